"""The balance equation for Z(x) = P(M > x), collocated on panels.

Z(x) = E Z(x - X) for x >= 0 also holds for Z + c (1 - Z), so it has to be pinned at infinity.
Its integral from x to infinity does not: E int_{x-X}^{x} Z(y) dy = 0. That form is local, and
loses no digits on panels far wider than a step. It is imposed at each panel's left Radau points.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.solve.balance.grids import Layout
from pyrw.solve.balance.outline import Lift
from pyrw.solve.balance.stepping import Stepping, TailSpace, TermTables, flushed
from pyrw.solve.panels.law_tables import LawTables, Needs
from pyrw.solve.panels.piecewise import Piecewise, points_in, radau_points
from pyrw.solve.panels.refine import CHECKED, MARGIN, Grid


@dataclass(frozen=True)
class Balanced:
    """A solution: the tail, and for each term of the step the tail after its inner law."""

    tail: Piecewise
    middles: list[Piecewise | None]
    others: tuple[Piecewise, ...] = ()
    checked: list[Array] = field(default_factory=list)
    """Once it has been checked, the log of its result at the checked points."""

    @property
    def functions(self) -> list[Piecewise]:
        found = [self.tail, *filter(None, self.middles), *self.others]
        return [function.part(1, function.mesh.size - 1) for function in found]


class Balance:
    """The equation on one layout. The result is the tail of M, or of M + plus."""

    def __init__(self, layout: Layout, needs: Needs, plus: Law | None) -> None:
        self.layout = layout
        self.needs = needs
        self.terms = [TermTables.of(term, needs) for term in layout.outline.terms]
        self.plus = None if plus is None else LawTables(plus, needs)
        self.shift = 0.0 if plus is None else start_of(plus)
        """Features of the result lie this far above those of the tail."""

    def faint(self, grids: list[Grid]) -> float:
        return float(grids[0].mesh.log_weight(np.array([self.layout.reach]))[0])

    def solve(self, grids: list[Grid], terms: int) -> Balanced:
        layout = self.layout
        space, *others = (
            TailSpace.around(grid.mesh, terms, self.needs.extent, layout.end, layout.end_rate)
            for grid in grids
        )
        stepping = Stepping(self.terms, space, others)
        x = space.points(radau_points(terms))
        return self._solve(space, stepping, x, others)

    def _solve(
        self, space: TailSpace, stepping: Stepping, x: Array, others: list[TailSpace]
    ) -> Balanced:
        vector = null_vector(stepping.flux(x, space.mesh.log_weight(x)))
        return Balanced(space.function(vector), stepping.middles(vector))

    def check(self, grids: list[Grid], solution: Balanced, terms: int) -> Array:
        # The second solution also ends sooner, so that the effect of the end is seen.
        has_buffer = grids[0].edges[-1] > self.layout.reach
        rough = self.solve([g.without_last_panel() for g in grids] if has_buffer else grids, terms)
        x = self.checked_points(grids[0])
        solution.checked.append(self.log_result(solution, x.ravel()))
        difference = solution.checked[0] - self.log_result(rough, x.ravel())
        errors = np.nan_to_num(np.abs(np.expm1(difference)), nan=1e3, posinf=1e3)
        errors = MARGIN * errors.reshape(x.shape).max(axis=1)
        # Into a singularity at the origin, errors fall slowly with the number of terms.
        first = np.abs(solution.tail.coefficients[1])
        errors[0] *= 8 if first[-2:].sum() > 0.2 * first[-6:-4].sum() else 1
        return np.maximum(errors, np.maximum.accumulate(self._dropped_ripple(grids[0], solution)))

    def _dropped_ripple(self, grid: Grid, solution: Balanced) -> Array:
        """A panel many steps wide cannot see a ripple that reaches it, and goes on smoothly.

        Both solutions do so alike. But one exact step still carries the ripple past its edge.
        """
        edges = grid.edges[grid.edges <= self.layout.reach]
        x = edges[:-1]
        if self.plus is None:
            stepped = solution.checked[0][:: CHECKED.size]
        else:
            logs = solution.tail.mesh.log_weight(x)
            stepped = logs + np.log(self._stepped(solution, x, logs))
        gaps = np.nan_to_num(np.abs(stepped - solution.tail.log(x)))
        unexplained = gaps > 30 * grid.roughness(solution.functions[0])[: x.size]
        wide = np.diff(edges) > 8 * self.layout.outline.finest
        return np.where(unexplained & wide, np.minimum(24 * gaps, 1.0), 0.0)

    def checked_points(self, grid: Grid) -> Array:
        edges = grid.edges[grid.edges <= self.layout.reach] + self.shift
        return points_in(edges[:-1], edges[1:], CHECKED)

    def log_result(self, solution: Balanced, x: Array) -> Array:
        """The result by one exact step from the solution, which smooths out its errors."""
        weight = solution.tail.mesh.log_weight
        if self.plus is None:
            logs = weight(x)
            return logs + np.log(self._stepped(solution, x, logs))
        logs = np.maximum(self._lift(weight, x), self.plus.law.logsf(x))
        return logs + np.log(self.plus.average(solution.tail, x, logs))

    @cached_property
    def _lift(self) -> Lift:
        assert self.plus is not None
        return Lift(self.plus.law)

    def _stepped(self, solution: Balanced, x: Array, logs: Array) -> Array:
        total = np.zeros_like(x)
        for term, middle in zip(self.terms, solution.middles, strict=True):
            if middle is None:
                total += term.weight * term.outer.average(solution.tail, x, logs)
            else:
                total += term.weight * term.outer.tail.apply(middle, x, logs, falls=True)
        return total


def start_of(law: Law) -> float:
    """Where a law's mass begins in earnest."""
    lowest, early = law.support[0], float(law.ppf(0.01))
    return lowest if early - lowest <= law.typical_size else early


def null_vector(matrix: Array) -> Array:
    """The vector that starts with 1 and that the matrix takes to 0."""
    matrix = flushed(np.nan_to_num(matrix, posinf=1e300, neginf=-1e300))
    matrix /= np.maximum(np.abs(matrix[:, 1:]).max(axis=1, keepdims=True), 1e-300)
    try:
        return np.r_[1.0, np.linalg.solve(matrix[:, 1:], -matrix[:, 0])]
    except np.linalg.LinAlgError:
        return np.r_[1.0, np.full(len(matrix), np.nan)]
