"""P(max Y_t > x) by simulation: which estimator suits which system, and what it leaves out."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._errors import warn
from pyrw._types import Seed
from pyrw.simulate.blocks import Key
from pyrw.simulate.dependent.heavy import LargestJump, Outlook, big_jumps
from pyrw.simulate.dependent.light import ToPassage, ToPlannedTime, cut_off, late_passages
from pyrw.simulate.dependent.results import BoundedEstimate
from pyrw.simulate.rare.driver import DEFAULT_BUDGET, Plan, Scheme, estimate_levels
from pyrw.simulate.rare.tabulate import ACCURACY
from pyrw.simulate.rare.tally import Tally
from pyrw.theory.linear_chernoff import Chernoff
from pyrw.theory.linear_system import System

LateBound: TypeAlias = Callable[[float, int], float]
"""From a level and a time to a bound on the chance of exceeding the level after that time."""

_ROUNDING = 1e-10
_LOG_UNDERFLOW = -745.0
_COMMON = 0.02  # a chance that needs no tilting
_NEGLIGIBLE = 1e-6
_LONGEST_PATH = 1 / 8  # of the budget
_SECOND_STREAM = 2**62


@dataclass(frozen=True, eq=False)
class _Block:
    """Adds up independent parts of a score, each with its factor."""

    parts: list[tuple[float, ToPassage | ToPlannedTime | LargestJump]]
    constant: float = 0.0

    def __call__(self, count: int, most_draws: int, key: Key) -> Tally:
        total, draws = np.full(count, self.constant), 0
        for stream, (factor, part) in enumerate(self.parts):
            scores, used = part.scores(count, (key[0], key[1], key[2] + stream * _SECOND_STREAM))
            total += factor * scores
            draws += used
        return Tally.of(total, draws)

    def scheme(self, method: str, log_scale: float) -> Scheme:
        cost = sum(part.cost for _, part in self.parts)
        return Scheme(method, self, log_scale, accuracy=ACCURACY, least_cost=cost)


class _Planned(NamedTuple):
    plan: Plan
    bias: float = 0.0


def estimate(
    system: System,
    x: ArrayLike,
    *,
    late_bound: LateBound,
    steps: int | None,
    rtol: float,
    rng: Seed,
    workers: int | None,
    executor: Any,
    budget: float | None,
) -> BoundedEstimate:
    levels = _checks.levels("x", x)
    steps = None if steps is None else _checks.count("steps", steps)
    biases: dict[float, float] = {}

    def plan(level: float) -> Plan:
        planned, biases[level] = _plan(system, level, steps, late_bound, budget or DEFAULT_BUDGET)
        return planned

    found = estimate_levels(
        levels, plan, rtol=rtol, rng=rng, workers=workers, executor=executor, budget=budget
    )
    bias = np.reshape([biases[level] for level in levels.ravel().tolist()], levels.shape)
    notable = (bias > rtol * found.value) & (found.value > 0)
    if notable.any():
        level, share = levels[notable].flat[0], (bias[notable] / np.array(found.value)[notable])[0]
        warn(
            f"at x = {level:g}, the cut-off in time may bias the estimate by up to {share:.2g} of "
            f"its value, above rtol = {rtol:g}. The interval includes that. A larger budget= moves "
            f"the cut-off further out."
        )
    return BoundedEstimate.of(found, bias)


def _plan(
    system: System, level: float, steps: int | None, late_bound: LateBound, budget: float
) -> _Planned:
    if math.isinf(level):
        return _Planned(float(level < 0))
    if level < system.lowest_start:
        return _Planned(1.0)
    # A sum that equals the level up to round-off has not passed it.
    clear = level + _ROUNDING * (abs(level) + system.size)
    if clear >= system.highest(steps):
        return _Planned(0.0)
    if system.is_heavy:
        return _for_heavy_tails(system, clear, steps, late_bound, budget)
    return _for_light_tails(system, clear, steps)


def _for_light_tails(system: System, level: float, steps: int | None) -> _Planned:
    bound = Chernoff(system, steps)
    if bound.log_bound(bound.best_tilt(level), level) < _LOG_UNDERFLOW:
        return _Planned(0.0)
    # A horizon that nearly every passage meets is as good as none.
    late = 0.0 if steps is None else late_passages(bound, level)
    if late is not None and (passage := ToPassage.of(system, level)):
        scheme = _Block([(1.0, passage)]).scheme("exponential tilting", passage.log_scale)
        return _Planned([scheme], late)
    last, bias = cut_off(bound, level)
    planned = ToPlannedTime.of(bound, level, last)
    method = "exponential tilting to a random time"
    return _Planned([_Block([(1.0, planned)]).scheme(method, planned.log_scale)], bias)


def _for_heavy_tails(
    system: System, level: float, steps: int | None, late_bound: LateBound, budget: float
) -> _Planned:
    outlook = Outlook.of(system, level, endless=steps is None)
    ends = [outlook.first_range() if steps is None else min(outlook.first_range(), steps)]
    longest = min(_LONGEST_PATH * budget / len(system.sources), 2**40)
    while ends[-1] != steps and 2 * ends[-1] <= longest:
        ends.append(2 * ends[-1] if steps is None else min(2 * ends[-1], steps))
    remainder = bias = 0.0
    if ends[-1] != steps:
        # The first-order formula stands in for the rest, and a bound says how wrong that can be.
        late = late_bound(level, ends[-1])
        remainder = outlook.total_after(ends[-1]) - (outlook.total_after(steps) if steps else 0.0)
        remainder = min(remainder, late)
        bias = max(remainder, late - remainder)

    scale = min(max(big_jumps(outlook, ends[0]), 1e-300), 1.0)
    small = _without_big_jumps(outlook, level, ends[0], scale) if scale < _COMMON else None
    jumps = LargestJump.of(outlook, level, ends, -math.inf if small is None else small.jump)
    method = "conditioning on all but the largest jump"
    gradual = 0.0 if small is None else _chance(small, level)
    if small is None or gradual <= _NEGLIGIBLE * scale:
        block = _Block([(1 / scale, jumps)], remainder / scale)
        return _Planned([block.scheme(method, math.log(scale))], bias + gradual)
    planned, scale = ToPlannedTime.of(small, level, ends[0]), max(scale, gradual)
    block = _Block([(1 / scale, jumps), (gradual / scale, planned)], remainder / scale)
    return _Planned([block.scheme(f"{method}, and tilting", math.log(scale))], bias)


def _without_big_jumps(outlook: Outlook, level: float, until: int, scale: float) -> Chernoff | None:
    """Where to draw the line between big jumps, and a gradual climb that only tilting would find.

    If a moderate line makes the climb negligible, nothing needs tilting. Otherwise the line is as
    high as it can be while the bound on the climb, which limits the weights, stays near the answer.
    """
    system = outlook.system
    lines = outlook.distance * 2.0 ** -np.arange(40)
    crossings = (until + 1) * sum(source.jump_tail(lines) for source in system.sources)
    candidates = [Chernoff(system, until, line) for line in lines[crossings < 2 * _COMMON].tolist()]
    if not candidates:
        return None
    for bound in candidates[2:4]:
        if _chance(bound, level) <= _NEGLIGIBLE * scale:
            return bound
    allowed = max(scale, 8 * _chance(candidates[-1], level))
    return next(bound for bound in candidates if _chance(bound, level) <= allowed)


def _chance(bound: Chernoff, level: float) -> float:
    return math.exp(min(bound.log_bound(bound.best_tilt(level), level), 0.0))
