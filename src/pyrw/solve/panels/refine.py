"""Solving on ever finer meshes, until two orders of approximation agree."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import EPSILON
from pyrw.solve.panels.cuts import cuts_for, tidy
from pyrw.solve.panels.piecewise import Mesh, Piecewise, panel_of, to_values

CHECKED = np.array([-1.0, -0.8, -0.45, 0.03, 0.47, 0.82, 1 - 1e-9])
"""The points of each panel at which two solutions are compared."""
MARGIN = 2.0
"""The error is put at this many times their difference."""

_MAX_ROUNDS = 30
_MAX_WORK = 2.0  # in solves of the largest size
_SENSIBLE = 0.03  # a series this rough still shows the size of the function


@dataclass(frozen=True)
class Grid:
    """The panels of one unknown function, and a guess at its size on them."""

    mesh: Mesh
    log_guess: Callable[[Array], Array]
    influence: Callable[[Array, Array], Array]
    """From the ends of panels, the share of an error on each that reaches the result."""
    kinks: Sequence[Array] = ()
    may_vanish: bool = False

    @property
    def edges(self) -> Array:
        return self.mesh.edges

    def without_last_panel(self) -> Grid:
        return replace(self, mesh=self.mesh.part(0, self.mesh.size - 1))

    def roughness(self, function: Piecewise) -> Array:
        """The last terms of each panel's series, relative to the function."""
        values = function.coefficients @ to_values(function.terms)
        last_terms = np.abs(function.coefficients[:, -2:]).sum(axis=1)
        rounding = 16 * EPSILON * (8 + np.abs(self.mesh.log_ends)) * np.abs(values).max(axis=1)
        last_terms = np.where(last_terms < rounding, 0.0, last_terms)
        if self.may_vanish:
            size = np.maximum(np.abs(values).min(axis=1), 0.05 * np.abs(values).max(axis=1))
            return last_terms / np.maximum(size, 1e-300)
        size = values.min(axis=1)
        return np.where(size > 0, last_terms / size, math.inf)

    def harm(self, function: Piecewise, faint: float) -> Array:
        """The roughness that reaches the result. A log below `faint` counts for that much less."""
        # Where a positive function seems to be far below its weight, it has not been found yet.
        size = np.fmax(np.abs(function.coefficients).sum(axis=1), 1e-300 if self.may_vanish else 1)
        largest = np.maximum(self.mesh.log_scales, self.mesh.log_ends) + np.log(size)
        share = self.influence(self.edges[:-1], self.edges[1:])
        share *= np.exp(np.minimum(largest - faint, 0.0))
        return np.fmin(self.roughness(function), 1 + 1e9 * share) * share

    def refined(self, function: Piecewise, excess: Array) -> Grid:
        """Cut the panels whose excess is above 1, and take the weights from the solution."""
        cuts = [
            cut
            for i in np.flatnonzero(excess > 1)
            for cut in cuts_for(
                self.edges[i], self.edges[i + 1], function.coefficients[i], excess[i], self.kinks
            )
        ]
        edges = tidy(np.r_[self.edges, cuts], self.edges[0], self.edges[-1])
        values = function.coefficients @ to_values(function.terms)
        steady = np.abs(values).min(axis=1) > 1e-3 * np.abs(values).max(axis=1)
        sensible = (self.roughness(function) < _SENSIBLE) & (steady | (not self.may_vanish))

        def log_size(x: Array) -> Array:
            logs = function.mesh.log_weight(x) + np.log(np.abs(function.series(x)))
            known = sensible[panel_of(self.edges, x)] & np.isfinite(logs)
            if known.all():
                return logs
            guess = self.log_guess(x)
            return guess + (np.interp(x, x[known], (logs - guess)[known]) if known.any() else 0)

        return replace(self, mesh=Mesh.following(edges, log_size))


class Solution(Protocol):
    @property
    def functions(self) -> list[Piecewise]:
        """One for each grid."""


S = TypeVar("S", bound=Solution)


class Problem(Protocol[S]):
    def faint(self, grids: list[Grid]) -> float:
        """The log of the smallest value that the result has to resolve."""

    def solve(self, grids: list[Grid], terms: int) -> S: ...

    def check(self, grids: list[Grid], solution: S, terms: int) -> Array:
        """Relative errors by panel, from solving again with this lower number of terms."""


@dataclass(frozen=True)
class Refined(Generic[S]):
    solution: S
    grids: list[Grid]
    errors: Array
    threshold: float
    """The roughness that proved small enough."""


def terms_for(rtol: float) -> int:
    return int(np.clip(round(3 - 1.6 * math.log10(rtol)), 8, 15))


def refine(
    problem: Problem[S],
    grids: list[Grid],
    rtol: float,
    *,
    max_unknowns: int,
    threshold: float | None = None,
) -> Refined[S]:
    """The best solution that the limits on size and work allow."""
    terms = terms_for(rtol)
    # Only the first grid's unknowns enter the linear system, so the others may be finer.
    limits = [max_unknowns // terms, *[3 * max_unknowns // (2 * terms)] * (len(grids) - 1)]
    threshold = threshold or 0.25 * rtol
    best: Refined[S] | None = None
    work = 0.0
    for round_ in range(1, _MAX_ROUNDS + 1):
        solution = problem.solve(grids, terms)
        faint = problem.faint(grids)
        harms = [grid.harm(f, faint) for grid, f in zip(grids, solution.functions, strict=True)]
        worst = max(float(harm.max()) for harm in harms)
        sizes = np.array([harm.size for harm in harms])
        work += (sizes.max() / limits[0]) ** 2
        exhausted = (sizes / limits).max() > 0.93 or work > _MAX_WORK or round_ == _MAX_ROUNDS
        if worst <= threshold or exhausted:
            errors = problem.check(grids, solution, terms - 2)
            # Two lost solutions may agree, so an unresolved panel taints all later ones.
            for grid, harm in zip(grids, harms, strict=True):
                if (lost := harm > _SENSIBLE).any():
                    tainted = grids[0].edges[1 : errors.size + 1] > grid.edges[lost.argmax()]
                    errors[tainted] = np.maximum(errors[tainted], min(harm.max(), 1.0))
            error = float(errors.max())
            first = int(np.argmax(errors > 0.8 * rtol))
            # An error that starts all at once on a smooth panel is something that it cannot see.
            blind = first > 0 and errors[first] > 30 * max(harms[0][first], errors[:first].max())
            stalled = best is not None and error > 0.7 * best.errors.max() and worst < 1e-3 * error
            if best is None or blind or error < best.errors.max():
                best = Refined(solution, grids, errors, threshold)
            if error <= 0.8 * rtol or exhausted or (not blind and (stalled or worst < 1e-14)):
                break
            if blind:
                harms[0][first] = math.inf
            else:
                threshold = worst / min(max(1.5 * error / rtol, 2.0), 30.0)
        parts = zip(grids, solution.functions, harms, limits, strict=True)
        grids = [grid.refined(f, _affordable(h / threshold, most)) for grid, f, h, most in parts]
    assert best is not None
    return best


def _affordable(excess: Array, max_panels: int) -> Array:
    """The excess, scaled down if need be so that only the worst panels are cut."""
    room = max((max_panels - excess.size) // 2, 1)
    if (excess > 1).sum() <= room:
        return excess
    order = np.argsort(-excess, kind="stable")
    result = np.zeros_like(excess)
    result[order[:room]] = np.fmax(excess / max(excess[order[room]], 1.0), 2.0)[order[:room]]
    return result
