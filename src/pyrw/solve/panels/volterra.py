"""The renewal equation Z = forcing + mass * (Z * law), collocated on panels.

With T the law's tail, its integral is (1 - mass) int Z + mass * (Z * T) = int forcing. That form
loses no digits on wide panels, and keeps the mean of data. It is imposed from the start of each
panel to its right Radau points.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyrw._types import Array
from pyrw.solve.panels.kernel import Kernel
from pyrw.solve.panels.piecewise import Piecewise, constant_piece, panel_of, radau_points
from pyrw.solve.panels.refine import CHECKED, MARGIN, Grid


@dataclass(frozen=True)
class Renewed:
    function: Piecewise

    @property
    def functions(self) -> list[Piecewise]:
        return [self.function]


@dataclass(frozen=True)
class Volterra:
    tail: Kernel
    """P(Y > s) for s >= 0, and 0 below."""
    mass: float
    forcing: list[Piecewise]
    """These add up to the forcing."""
    result: Callable[[Piecewise, Array], Array]
    """What is wanted of a solution, at some points."""

    def faint(self, grids: list[Grid]) -> float:
        return -math.inf

    def solve(self, grids: list[Grid], terms: int) -> Renewed:
        mesh = grids[0].mesh
        x = mesh.points(-radau_points(terms)[::-1])
        x[:, -1] = mesh.edges[1:]
        x, starts = x.ravel(), np.repeat(mesh.edges[:-1], terms)
        logs = mesh.log_weight(x)
        matrix = self.mass * self.tail.matrix(mesh, terms, x, logs)
        at_starts = np.repeat(np.arange(terms - 1, x.size - 1, terms), terms)
        matrix[terms:] -= np.exp(logs[at_starts] - logs[terms:])[:, None] * matrix[at_starts]
        integral = Kernel([constant_piece(0.0, 2 * mesh.edges[-1], 1.0, terms=1)])
        if self.mass != 1:
            matrix += (1 - self.mass) * integral.matrix(mesh, terms, x, logs, starts=starts)
        forced = sum(integral.apply(part, x, logs, starts=starts) for part in self.forcing)
        sizes = np.abs(matrix).max(axis=1)
        coefficients = np.linalg.solve(matrix / sizes[:, None], forced / sizes)
        return Renewed(Piecewise(mesh, coefficients.reshape(-1, terms)))

    def check(self, grids: list[Grid], solution: Renewed, terms: int) -> Array:
        x = grids[0].mesh.points(CHECKED)
        fine, rough = (
            self.result(each.function, x.ravel()).reshape(x.shape)
            for each in (solution, self.solve(grids, terms))
        )
        size = np.maximum(np.abs(fine), near_zero(solution.function, x.ravel()).reshape(x.shape))
        return np.nan_to_num(MARGIN * (np.abs(fine - rough) / size).max(axis=1), nan=1e3)


def near_zero(function: Piecewise, x: Array) -> Array:
    """The size that errors are measured against where the function passes through 0."""
    sizes = np.abs(function.coefficients).sum(axis=1)[panel_of(function.mesh.edges, x)]
    return np.maximum(1e-3 * sizes * np.exp(function.mesh.log_weight(x)), 1e-300)
