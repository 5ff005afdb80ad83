"""The law of the maximum over a finite horizon, solved as deep into its tail as is asked for."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import Mask, quiet
from pyrw.solve.distribution import SolvedLaw
from pyrw.solve.finite.mesh import goal_for
from pyrw.solve.finite.process import Goal, Process
from pyrw.solve.finite.profile import MAX_UNKNOWNS, Profile, solve_profile
from pyrw.solve.functionals import invert_tail, tail_integrals

_FLOORS = (1e-10, 1e-24, 1e-55, 1e-130, 1e-290)
_OCTAVES = (16, 32, 56, 80, 100)
_LOG_VANISHING = -760.0


class HorizonMaximum(SolvedLaw):
    """Each level is read off the first of a series of ever deeper profiles that covers it."""

    def __init__(self, process: Process, rtol: float) -> None:
        super().__init__(
            title=process.title,
            rtol=rtol,
            scale=process.step.typical_size,
            highest=process.highest,
            moment_index=process.step.right_tail.index,
        )
        self._process = process
        rising = min(float(process.step.sf(0.0)) * math.sqrt(process.count), 1.0)
        self._floors = [max(floor * rising, _FLOORS[-1]) for floor in _FLOORS]
        self._profiles: dict[int, Profile] = {}

    def _profile(self, depth: int) -> Profile:
        if depth not in self._profiles:
            goal = goal_for(self._process, self._floors[depth], _OCTAVES[depth], self._rtol)
            self._profiles[depth] = self._solve(goal, depth)
        return self._profiles[depth]

    def _solve(self, goal: Goal, depth: int) -> Profile:
        """Start from the mesh that served the shallower levels."""
        start = None
        if depth:
            last = self._profile(depth - 1)
            start = last.edges[last.edges <= last.covered]
            start = start if start.size * goal.order <= MAX_UNKNOWNS else None
        return solve_profile(self._process, goal, start)

    def _log_tail(self, x: Array) -> tuple[Array, Array]:
        return self._log_tail_down_to(len(_FLOORS) - 1, x)

    def _log_tail_down_to(
        self, deepest: int, x: Array, *, smoothed: bool = False
    ) -> tuple[Array, Array]:
        log_tail, error = np.zeros(x.size), np.full(x.size, math.inf)
        pending = np.arange(x.size)
        for depth in range(deepest + 1):
            profile = self._profile(depth)
            inside = x[pending] < profile.covered
            logs, errors = np.empty((2, pending.size))
            logs[inside], errors[inside] = self._read(profile, x[pending[inside]], smoothed)
            if not inside.all():
                logs[~inside], errors[~inside] = self._extrapolate(profile, x[pending[~inside]])
            better = errors <= error[pending]
            log_tail[pending[better]], error[pending[better]] = logs[better], errors[better]
            beyond = ~inside | (logs < math.log(profile.floor))
            pending = pending[beyond & (error[pending] > self._rtol)]
            if pending.size:
                pending = pending[~self._vanishes(x[pending])]
            if not pending.size or self._is_lost(profile):
                break
        return log_tail, error

    def _read(self, profile: Profile, x: Array, smoothed: bool = False) -> tuple[Array, Array]:
        tail, error = profile.tail(x, smoothed=smoothed)
        tail = np.maximum(tail, np.maximum(1e-3 * error, 1e-307))
        return np.minimum(np.log(tail), self._process.log_bound(x)), error / tail

    def _is_lost(self, profile: Profile) -> bool:
        """Whether the mesh is too coarse already for a deeper one to be worth its time."""
        inside = profile.edges[1:] <= profile.covered
        means = np.maximum(profile.coefficients[inside, 0], profile.floor)
        return bool(np.any(profile.errors[inside] > 0.3 * means))

    def _vanishes(self, x: Array) -> Mask:
        """Whether the tail surely underflows."""
        process = self._process
        if process.chernoff[0].size:
            return process.log_bound(x) < _LOG_VANISHING
        share = x / (8 * (process.count + 1))
        return np.sum([term.sf(share / 2) for term in process.terms], 0) * process.count < 1e-323

    def _extrapolate(self, profile: Profile, x: Array) -> tuple[Array, Array]:
        """A heavy tail becomes a multiple of the step's. A light one follows its Chernoff bound."""
        process = self._process
        anchors = profile.covered * np.array([0.25, 1 - 1e-9])
        known, errors = self._read(profile, anchors)
        with quiet():
            if process.chernoff[0].size:
                guess = process.log_bound(x) + (known - process.log_bound(anchors))[1]
                return np.maximum(guess, -1e300), np.full(x.size, 3.0)
            term = max(process.terms, key=lambda law: float(law.logsf(anchors[1])))
            factors = known - term.logsf(anchors)
            gap = abs(factors[1] - factors[0]) / min(4**term.right_tail.index - 1, 1.0)
            error = np.nan_to_num(gap, nan=1e3) + errors[1]
            return term.logsf(x) + np.nan_to_num(factors[1], posinf=0.0), np.full(x.size, error)

    def _quantiles(self, log_p: Array) -> Array:
        depth = min(sum(log_p.min() < math.log(floor) for floor in self._floors), len(_FLOORS) - 1)
        while True:
            log_tail = partial(self._bounded_log_tail, depth, False)
            levels = invert_tail(log_tail, log_p, self._scale, 0.0, self._highest)
            far = levels[np.isfinite(levels) & (levels >= self._profile(depth).covered)]
            if depth == len(_FLOORS) - 1 or np.all(log_tail(far)[1] <= self._rtol):
                return levels
            depth += 1

    def _tail_integrals(self, x: Array, power: int) -> tuple[Array, Array]:
        depth = 0
        while True:
            log_tail = partial(self._bounded_log_tail, depth, True)
            values, error = tail_integrals(
                log_tail, x, power, self._scale, self._highest, self._rtol
            )
            # A deeper profile helps only if the error comes from beyond this one.
            edge = np.maximum(x, self._profile(depth).covered)
            if (
                error.max() <= self._rtol
                or depth == len(_FLOORS) - 1
                or edge.min() >= self._highest
            ):
                return values, error
            beyond, doubt = tail_integrals(
                log_tail, edge, 1, self._scale, self._highest, self._rtol
            )
            if power == 1 and np.all(beyond * doubt <= self._rtol * values):
                return values, error
            if power == 2 and np.all(100 * edge * beyond * doubt <= self._rtol * values):
                return values, error
            depth += 1

    def _bounded_log_tail(self, depth: int, smoothed: bool, x: Array) -> tuple[Array, Array]:
        """For any x >= 0, from the profiles down to `depth`."""
        log_tail, error = np.full(x.size, -math.inf), np.zeros(x.size)
        inside = x < self._highest
        log_tail[inside], error[inside] = self._log_tail_down_to(
            depth, x[inside], smoothed=smoothed
        )
        return log_tail, error

    def _enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        return self._process.enclose(x, rtol)
