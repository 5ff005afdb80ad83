"""One step of the walk, as an operator on piecewise tails."""

import math
from dataclasses import dataclass

import numpy as np

from pyrw._types import Array
from pyrw.solve.balance.atom_pairs import GriddedSum
from pyrw.solve.balance.terms import Term
from pyrw.solve.panels.kernel import Kernel
from pyrw.solve.panels.law_tables import LawTables, Needs
from pyrw.solve.panels.piecewise import Mesh, Piecewise, chebyshev_points, to_coefficients


@dataclass(frozen=True)
class TailSpace:
    """Tails that are 1 on a first panel, free on a grid's panels, and exponential on a last one.

    A tail is the vector of its coefficients that are in use: 1, then the free ones, then one more.
    """

    mesh: Mesh
    terms: int

    @staticmethod
    def around(inner: Mesh, terms: int, extent: float, end: float, end_rate: float) -> "TailSpace":
        mesh = Mesh(
            np.concatenate([inner.edges[:1] - 2 * extent, inner.edges, [end]]),
            np.concatenate([[0.0], inner.log_scales, inner.log_ends[-1:]]),
            np.concatenate([[0.0], inner.rates, [end_rate]]),
        )
        return TailSpace(mesh, terms)

    def points(self, t: Array) -> Array:
        """The points t of each free panel, and the start of the last panel."""
        return np.append(self.mesh.points(t)[1:-1], self.mesh.edges[-2])

    def matrix(
        self,
        kernel: Kernel,
        x: Array,
        logs: Array,
        *,
        falls: bool = False,
        starts: Array | None = None,
    ) -> Array:
        full = kernel.matrix(self.mesh, self.terms, x, logs, falls=falls, starts=starts)
        full[:, self.terms - 1] = full[:, 0]
        return full[:, self.terms - 1 : full.shape[1] - self.terms + 1]

    def interpolate(self, values: Array) -> Array:
        """Rows of coefficients, from rows of weighted values at the Chebyshev points."""
        result = np.zeros((values.shape[0] + 1, values.shape[1]))
        panels = values[:-1].reshape(-1, self.terms, values.shape[1])
        result[1:-1] = (to_coefficients(self.terms).T @ panels).reshape(-1, values.shape[1])
        result[0, 0], result[-1] = 1.0, values[-1]
        return result

    def function(self, vector: Array) -> Piecewise:
        padding = np.zeros(self.terms - 1)
        flat = np.concatenate([vector[:1], padding, vector[1:], padding])
        return Piecewise(self.mesh, flat.reshape(-1, self.terms))


@dataclass(frozen=True)
class TermTables:
    weight: float
    outer: LawTables
    inner: LawTables | None

    @staticmethod
    def of(term: Term, needs: Needs) -> "TermTables":
        inner = None if term.inner is None else LawTables(term.inner, needs)
        exact = term.outer.true_logsf if isinstance(term.outer, GriddedSum) else None
        return TermTables(term.weight, LawTables(term.outer, needs, exact), inner)

    @property
    def both(self) -> list[LawTables]:
        return [self.outer] if self.inner is None else [self.outer, self.inner]


class Stepping:
    """Matrices that take a tail Z to E Z(x - X), and to its flux E int_{x-X}^{x} Z(y) dy."""

    def __init__(self, terms: list[TermTables], space: TailSpace, middles: list[TailSpace]) -> None:
        self._space = space
        self._terms = terms
        spaces = iter(middles)
        self._lifts: list[tuple[TailSpace, Array] | None] = []
        for term in terms:
            if term.inner is None:
                self._lifts.append(None)
                continue
            middle = next(spaces)
            x = middle.points(chebyshev_points(middle.terms))
            values = space.matrix(term.inner.tail, x, middle.mesh.log_weight(x), falls=True)
            self._lifts.append((middle, middle.interpolate(flushed(values))))

    def flux(self, x: Array, logs: Array) -> Array:
        result = self._through_outer(x, logs, falls=False)
        for term in self._terms:
            if term.inner is not None:
                result += term.weight * self._space.matrix(term.inner.flux, x, logs)
            for tables in term.both:
                result[:, 0] += np.exp(math.log(term.weight) + tables.log_remainder - logs)
        return result

    def step(self, x: Array, logs: Array) -> Array:
        return self._through_outer(x, logs, falls=True)

    def middles(self, vector: Array) -> list[Piecewise | None]:
        """For each term, the tail after its inner law, if it has one."""
        return [lift and lift[0].function(lift[1] @ vector) for lift in self._lifts]

    def _through_outer(self, x: Array, logs: Array, *, falls: bool) -> Array:
        matrices = []
        for term, lift in zip(self._terms, self._lifts, strict=True):
            kernel = term.outer.tail if falls else term.outer.flux
            matrix = (lift[0] if lift else self._space).matrix(kernel, x, logs, falls=falls)
            matrices.append(term.weight * (flushed(matrix) @ lift[1] if lift else matrix))
        return sum(matrices[1:], matrices[0])


def flushed(matrix: Array) -> Array:
    """Zero the entries that cannot count, whose products would be slow subnormal numbers."""
    sizes = np.abs(matrix)
    matrix[sizes < 1e-60 * sizes.max(axis=1, keepdims=True)] = 0.0
    return matrix
