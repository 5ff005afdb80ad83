"""The tail over a finite horizon as piecewise polynomials, on a mesh that adapts to it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from pyrw._types import Array
from pyrw.laws.numerics import Indices, Mask
from pyrw.solve.finite import mesh
from pyrw.solve.finite.process import Goal, Process, Solution

MAX_UNKNOWNS = 2400
_BUDGET = 4e10  # multiplications, for each 1e-6 of the tolerance's sixth root
_ASSEMBLY_COST = 2500.0  # per entry of a matrix, in multiplications of a matrix product
_MAX_ROUNDS = 14
_SAFETY = 2.0
_ROUNDOFF = 1e-12
_PROBES = -np.cos(np.linspace(0, np.pi, 33))


@dataclass(frozen=True)
class Profile:
    """On a rough panel, `weight` times the first step's tail is taken exactly, not projected."""

    process: Process
    edges: Array
    coefficients: Array
    rough: Mask
    weight: float
    first_step: Array
    errors: Array
    """Absolute, for each panel."""
    floor: float
    covered: float
    """The levels below this are the ones that the mesh was fitted to."""

    def tail(self, x: Array, *, smoothed: bool = False) -> tuple[Array, Array]:
        """The tail and its absolute error. `smoothed` is quicker, and has the same integrals."""
        panel = np.clip(np.searchsorted(self.edges, x, "right") - 1, 0, self.errors.size - 1)
        position = 2 * (x - self.edges[panel]) / np.diff(self.edges)[panel] - 1
        values = _evaluate(self.coefficients, panel, position)
        rough = self.rough[panel]
        if rough.any() and not smoothed:
            projected = _evaluate(self.first_step, panel[rough], position[rough])
            values[rough] += self.weight * (self.process.first_step_tail(x[rough]) - projected)
        return values, self.errors[panel]


def _evaluate(coefficients: Array, panel: Indices, position: Array) -> Array:
    result = np.empty(panel.size)
    for start in range(0, panel.size, 1 << 15):
        rows = slice(start, start + (1 << 15))
        result[rows] = legendre.legval(position[rows], coefficients[panel[rows]].T, tensor=False)
    return result


def solve_profile(process: Process, goal: Goal, start: Array | None = None) -> Profile:
    """Refine until two degrees of polynomial agree, or the budget of work is spent."""
    edges = mesh.first_edges(process, goal, MAX_UNKNOWNS // goal.order)
    if process.stand_in is not None:
        start = solve_profile(process.stand_in, goal, start).edges
    if start is not None:
        edges = np.r_[start, edges[edges > start[-1] * 1.001]]
    shifts = process.shifts(goal)
    kinks = np.r_[0.0, mesh.kinks_of(process)]
    budget = _BUDGET * (1e-6 / goal.rtol) ** (1 / 6) * max(np.log10(goal.floor) / -25, 1.0)
    for _ in range(_MAX_ROUNDS):
        fit = _Fit(process, goal, edges, *process.solve(shifts, edges, goal))
        budget -= _cost(process, (edges.size - 1) * goal.order)
        sizes = range(edges.size, MAX_UNKNOWNS // goal.order + 1)
        room = sum(_cost(process, size * goal.order) <= budget for size in sizes)
        finer = fit.refined(kinks, room)
        if finer.size == edges.size:
            break
        edges = finer
    return fit.profile()


def _cost(process: Process, size: int) -> float:
    return size**2 * (size * process.products(size) + _ASSEMBLY_COST)


class _Fit:
    """How well one mesh did, panel by panel."""

    def __init__(
        self, process: Process, goal: Goal, edges: Array, fine: Solution, coarse: Solution
    ) -> None:
        self._process, self._goal, self._edges, self._fine = process, goal, edges, fine
        self._probe = legendre.legvander(_PROBES, goal.order - 1).T
        self._tail, self._first = self._rows(fine.tail), self._rows(fine.first_step)
        remainder = self._tail - fine.first_step_weight * self._first
        plain = (self._tail - self._rows(coarse.tail)) @ self._probe
        first_gap = (self._first - self._rows(coarse.first_step)) @ self._probe
        corrected = plain - fine.first_step_weight * first_gap

        values = self._tail @ self._probe
        self._least = np.maximum(values.min(axis=1), 0.0)
        plain_error, corrected_error = np.abs(plain).max(axis=1), np.abs(corrected).max(axis=1)
        misfit = self._first_step_misfit()
        plain_error = np.maximum(plain_error, misfit)
        self._rough = (corrected_error < plain_error) & (
            plain_error > 0.05 * goal.rtol * self._least
        )
        self._gap = np.where(self._rough[:, None], corrected, plain)
        safety = _SAFETY * (1 + (process.step.atom_mass > 0))
        self._errors = safety * np.where(self._rough, corrected_error, plain_error)
        self._own = safety * self._last_terms(np.where(self._rough[:, None], remainder, self._tail))
        self._largest = np.abs(values).max(axis=1)

        # The mesh answers for the levels up to the first panel that is surely below the floor.
        below = (values[:, 0] + self._errors < goal.floor) | (edges[1:] > goal.reach * (1 + 1e-9))
        below[0] = False
        self._wanted = np.cumsum(below) == 0
        self._allowed = goal.rtol * np.maximum(self._least, goal.floor)

    def _rows(self, flat: Array) -> Array:
        rows = flat.reshape(self._edges.size - 1, -1)
        return np.pad(rows, ((0, 0), (0, self._goal.order - rows.shape[1])))

    def _last_terms(self, rows: Array) -> Array:
        return np.abs(rows[:, -2:]).sum(axis=1)

    def _first_step_misfit(self) -> Array:
        """A layer too thin for either degree to notice still shows at the panel's edge."""
        exact = self._process.first_step_tail(self._edges[:-1])
        return self._fine.first_step_weight * np.abs(self._first @ self._probe[:, 0] - exact) / 2

    def refined(self, kinks: Array, room: int) -> Array:
        """The next mesh, with at most `room` more panels."""
        edges, widths = self._edges, np.diff(self._edges)
        excess = np.where(self._wanted, self._errors / self._allowed, 0.0)
        if excess.max() <= 0.9 or not room:
            return edges
        # An error that a panel's own last terms do not explain was carried in from elsewhere.
        own = np.where(edges[1:] <= self._goal.reach * (1 + 1e-9), self._own / self._allowed, 0.0)
        priority = np.where(own > 0.45, own, 0.0)
        carried = (excess > 0.9) & (excess > 2 * np.maximum(own, np.maximum.accumulate(own) / 10))
        if carried.any() or not priority.any():
            suspects = self._suspects(int(np.flatnonzero(excess > 0.9)[-1]))
            priority = np.maximum(priority, suspects)
        priority[widths < 1e-9 * np.maximum(edges[1:], self._process.step.typical_size)] = 0.0

        ends = np.abs(self._gap[:, [0, -1]])
        towards = 1 * ((ends[:, 1] > 2 * ends[:, 0]) & np.isin(edges[1:], kinks))
        towards -= 1 * ((ends[:, 0] > 2 * ends[:, 1]) & np.isin(edges[:-1], kinks))
        depth = np.log2(np.maximum(priority, 1.0))
        # Halving gains far fewer digits where the tail has kinks.
        equal = 1 + (depth > np.where(self._rough, 2.5, 12))
        parts = np.where(towards, np.clip(np.ceil(depth / 2), 1, 6), equal)
        parts = np.where(priority > 0, parts, 0).astype(int)
        order = np.argsort(-priority)
        added = np.cumsum(np.where(towards, parts, 2**parts - 1)[order])
        parts[order[added > room]] = 0
        return mesh.split(edges, parts, towards)

    def _suspects(self, last: int) -> Array:
        """1 for the panels that may have spoilt the tail on the panels up to `last`."""
        widths = np.diff(self._edges)
        scale = np.maximum(self._largest, self._goal.floor)
        stages = np.zeros(widths.size)
        for stage in self._fine.stages:
            rows = self._rows(stage)
            size = np.maximum(np.abs(rows[:, 0]), scale)
            stages = np.maximum(stages, self._last_terms(rows) / size)
        slope = np.log(scale[last] / max(self._least[last], 1e-4 * scale[last])) / widths[last]
        too_wide = (widths * slope > self._goal.order) & (np.arange(widths.size) <= last)
        unresolved = self._wanted & (stages >= 0.05 * stages[self._wanted].max())
        return 1.0 * (too_wide if too_wide.any() else unresolved)

    def profile(self) -> Profile:
        step = self._process.step
        top = self._edges[-1]
        # Paths that fall past the top of the mesh were dropped.
        escape = (
            self._process.count * float(step.cdf(-top / 2))
            if self._goal.reach < self._goal.top
            else 0.0
        )
        errors = self._errors + self._fine.error + _ROUNDOFF * self._largest
        errors += min(escape, 1.0) * self._largest[-1]
        return Profile(
            self._process,
            self._edges,
            self._tail,
            self._rough,
            self._fine.first_step_weight,
            self._first,
            errors,
            self._goal.floor,
            float(self._edges[np.count_nonzero(self._wanted)]),
        )
