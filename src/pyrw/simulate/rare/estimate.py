"""P(M > x) by simulation: which estimator suits which walk."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Seed
from pyrw.laws.step import Step
from pyrw.simulate.rare.conditional import conditional
from pyrw.simulate.rare.driver import Plan, Scheme, estimate_levels
from pyrw.simulate.rare.guide import guide_for, solved_tail, solved_value
from pyrw.simulate.rare.guided import guided
from pyrw.simulate.rare.parts import clear_of_ties, ladder_parts, step_parts, step_scale
from pyrw.simulate.rare.split import tilting_or_jump
from pyrw.simulate.rare.tilted import tilted_drift, tilting
from pyrw.simulate.results import Estimate

_LONG_HORIZON = 1000


def estimate(
    step: Step,
    x: ArrayLike,
    *,
    steps: int | None = None,
    rtol: float = 0.01,
    rng: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    budget: float | None = None,
) -> Estimate:
    """Estimate the chance that the walk passes each level, within `steps` steps if given."""
    at_level = partial(_plan, step, checked_horizon(step, steps))
    return estimate_levels(
        x, at_level, rtol=rtol, rng=rng, workers=workers, executor=executor, budget=budget
    )


def checked_horizon(step: Step, steps: int | None) -> float:
    if steps is not None:
        return float(_checks.count("steps", steps))
    step.require_negative_drift("For the maximum over a number of steps, give steps=.")
    return math.inf


def _plan(step: Step, steps: float, level: float) -> Plan:
    if level < 0:
        return 1.0
    if not can_pass(step, steps, level):
        return 0.0
    if clear_of_ties(step, level) < steps * step.support[0]:
        return 1.0
    return schemes(step, steps, level, every_step=False)


def can_pass(step: Step, steps: float, level: float) -> bool:
    """Whether P(M > level) is above 0, for a level of 0 or more."""
    if level == math.inf or not step.can_rise or not steps:
        return False
    return clear_of_ties(step, level) < steps * step.support[1]


def schemes(step: Step, steps: float, level: float, *, every_step: bool) -> Iterator[Scheme]:
    """The most promising first. With `every_step`, none skips a step of the walk."""
    level = clear_of_ties(step, level)
    if steps == math.inf:
        return _for_all_time(step, level, every_step)
    return _within(step, steps, level, every_step)


def _for_all_time(step: Step, level: float, every_step: bool) -> Iterator[Scheme]:
    ladder = None if every_step else ladder_parts(step)
    if step.lundberg.kind == "cramer":
        yield tilting(ladder or step_parts(step), step.lundberg.beta, level, math.inf)
    elif ladder and (scheme := conditional(ladder[1], level)):
        yield scheme
    yield _guided(step, math.inf, level, every_step)


def _within(step: Step, steps: float, level: float, every_step: bool) -> Iterator[Scheme]:
    """A horizon that most passages meet anyway is best served by the schemes for all time."""
    parts, sinks = step_parts(step), _sinks(step)
    guided_first = False
    if sinks and step.lundberg.kind == "cramer":
        beta = step.lundberg.beta
        if steps * tilted_drift(parts, beta) >= level:
            yield tilting(parts, beta, level, steps)
    elif guided_first := sinks and steps > max(_LONG_HORIZON, level / -step.mean() / 30):
        yield _guided(step, steps, level, every_step)
    yield _split(step, steps, level)
    if sinks and not guided_first:
        yield _guided(step, steps, level, every_step)


def _sinks(step: Step) -> bool:
    try:
        step.require_negative_drift()
    except ValueError:
        return False
    return True


@lru_cache(maxsize=4)
def _split(step: Step, steps: float, level: float) -> Scheme:
    return tilting_or_jump(step_parts(step), level, steps, step_scale(step))


@lru_cache(maxsize=4)
def _guided(step: Step, steps: float, level: float, every_step: bool) -> Scheme:
    ladder = None if every_step or steps < math.inf else ladder_parts(step)
    guide = guide_for(step, level, solved_tail(step), falls=not ladder)
    leaps = not (ladder or every_step)
    scheme = guided(ladder or step_parts(step), guide, level, steps, step_scale(step), leaps=leaps)
    return scheme if steps < math.inf else replace(scheme, expected=solved_value(step, level))
