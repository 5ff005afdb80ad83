"""The largest excess of claims over premiums up to a time."""

from __future__ import annotations

import math
from functools import cached_property
from typing import cast

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.discrete import constant
from pyrw.laws.step import Step
from pyrw.solve.distribution import SolvedLaw
from pyrw.solve.finite.exact import PositivePartOf
from pyrw.solve.finite.law import HorizonMaximum
from pyrw.solve.finite.powers import evolve, products_to_evolve
from pyrw.solve.finite.process import Goal, Process, Solution, value_at_zero
from pyrw.solve.finite.profile import Profile
from pyrw.solve.finite.seal import seal_profile
from pyrw.solve.finite.shift import Shift
from pyrw.solve.finite.slope import Slope
from pyrw.solve.finite.steps import finite_maximum

MAX_CLAIMS = 1e15
_FEW_CLAIMS = 20
_MAX_STAGES = 1500
_ON_TIME = 1 + 1e-12  # a claim at the horizon itself counts, whichever way it was rounded


def horizon_maximum(
    claims: Law, interarrival: Law, premium: float, horizon: float, rtol: float
) -> SolvedLaw:
    """The law of the largest claim surplus at the claims that come by the time `horizon`."""
    step = Step(claims, interarrival.affine(premium))
    soonest, latest = interarrival.support
    title = f"Largest claim surplus up to time {horizon:g}"
    if horizon == 0 or not step.can_rise or interarrival.cdf(horizon * _ON_TIME) == 0:
        return PositivePartOf(constant(0.0), title, rtol)
    usual_gap = min(interarrival.mean(), float(interarrival.isf(1e-9)))
    if horizon > MAX_CLAIMS * usual_gap:
        raise ValueError(
            f"horizon = {horizon:g} holds more than {MAX_CLAIMS:g} claims. "
            f"Leave it out, for ruin at any time."
        )
    if soonest == latest:
        law = finite_maximum(step, math.floor(horizon / soonest * _ON_TIME), rtol)
        law._title = title
        return law
    if interarrival.exponential_rate is not None:
        return _PoissonMaximum(PoissonClaims(step, interarrival, premium, horizon, title), rtol)
    from pyrw.solve.finite.renewal import RenewalClaims

    if not premium:
        # Time enters through the income, so keep some, but too little to show in any digit.
        premium = 1e-14 * claims.typical_size / horizon
        step = Step(claims, interarrival.affine(premium))
    return HorizonMaximum(RenewalClaims(step, interarrival, premium, horizon, title), rtol)


class _PoissonMaximum(HorizonMaximum):
    def _solve(self, goal: Goal, depth: int) -> Profile:
        return seal_profile(cast(PoissonClaims, self._process), goal) or super()._solve(goal, depth)


class Claims(Process):
    """Claims `step.up` that come after independent gaps, against a steady premium."""

    def __init__(self, step: Step, gaps: Law, premium: float, horizon: float, title: str) -> None:
        self.title, self.step = title, step
        self.gaps, self.premium, self.horizon = gaps, premium, horizon
        self.terms = step.up, step.down.affine(-1.0)
        soonest = gaps.support[0]
        most = math.floor(horizon / soonest * _ON_TIME) if soonest > 0 else math.inf
        self.highest = most * step.support[1]

    @property
    def end_shift(self) -> float:
        """A kink that starts at time 0 lasts for as long as no claim has come."""
        return self.premium * self.horizon if self.count < _FEW_CLAIMS else 0.0

    def enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        from pyrw.solve.bracket.horizon import enclose_horizon

        return enclose_horizon(self, x, rtol)


class PoissonClaims(Claims):
    """The tail follows a linear differential equation in the horizon."""

    def __init__(self, step: Step, gaps: Law, premium: float, horizon: float, title: str) -> None:
        super().__init__(step, gaps, premium, horizon, title)
        self.count = cast(float, gaps.exponential_rate) * horizon

    def log_growth(self, tilt: float) -> float:
        jumps = self.count * math.expm1(min(self.step.up.log_mgf(tilt), 700.0))
        return max(jumps - tilt * self.premium * self.horizon, 0.0) if jumps < 1e300 else math.inf

    def products(self, size: int) -> float:
        return 1.7 * products_to_evolve(size, self._usual_stages)

    @cached_property
    def _usual_stages(self) -> int:
        return self._stages(1e-10)

    def _stages(self, floor: float) -> int:
        """Enough to follow the growth of the deepest tail, and a bulk that drifts upwards."""
        gain = self.step.up.mean() - self.step.down.mean()
        claims = self.step.up
        spread = min(math.hypot(claims.std(), claims.mean()), 4 * self.step.typical_size)
        travel = math.sqrt(self.count) * min(max(gain / spread, 0.0), 1.0)
        growth = -math.log(floor)
        if self.chernoff[0].size:
            growth = self.log_growth(self.level_at(-growth)[1])
        return min(math.ceil(max(1.5 * growth, 16) + 8 * travel), _MAX_STAGES)

    def shifts(self, goal: Goal) -> list[Shift]:
        return [Shift(self.step.up, goal.top, goal.order)]

    def solve(self, shifts: list[Shift], edges: Array, goal: Goal) -> tuple[Solution, Solution]:
        claim, tail = shifts[0].change(edges), shifts[0].tail(edges)
        kept = goal.coarse_terms(edges.size - 1)
        stages = math.ceil(self._stages(goal.floor) * max(1e-6 / goal.rtol, 0.1) ** (1 / 8))
        return (
            self._run(claim, tail, edges, stages + stages // 4),
            self._run(claim[np.ix_(kept, kept)], tail[kept], edges, stages),
        )

    def _run(self, claim: Array, tail: Array, edges: Array, stages: int) -> Solution:
        """With time counted in claims, dT/dt = E T(x - Y) - T + (income per claim) dT/dx."""
        order = tail.size // (edges.size - 1)
        income = Slope(edges, self.step.down.mean(), order)
        *earlier, last = evolve(claim + income.matrix(), tail, self.count, stages)
        if self.count < _FEW_CLAIMS:
            first = evolve(income.matrix() - np.eye(tail.size), tail, self.count, stages)[-1]
        else:
            first = income.after_exponential_gap(tail)
        return Solution(last, first, 1 - value_at_zero(last, order), earlier)

    def first_step_tail(self, x: Array) -> Array:
        """The chance that the first claim comes in time, and ruins."""
        if self.count >= _FEW_CLAIMS:
            return self.step.sf(x)
        return sum(chance * step.sf(x) for chance, step in self._first_steps) + 0 * x

    @cached_property
    def _first_steps(self) -> list[tuple[float, Step]]:
        return [
            (chance, Step(self.step.up, gap.affine(self.premium)))
            for chance, gap in self.gaps._restricted(0.0, self.horizon)
        ]
