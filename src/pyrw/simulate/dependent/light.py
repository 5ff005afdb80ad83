"""Importance sampling by exponential tilting, for draws with light or truncated tails."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pyrw._core import dependent as core
from pyrw._core import random
from pyrw._types import Array
from pyrw.laws.discrete import constant
from pyrw.laws.numerics import log_sum, quiet
from pyrw.laws.step import Step
from pyrw.simulate.blocks import Key
from pyrw.simulate.dependent.model import Model
from pyrw.simulate.dependent.tilts import tilted
from pyrw.simulate.samplers import Sampler, from_atoms
from pyrw.theory.linear_chernoff import Chernoff, Cumulants
from pyrw.theory.linear_system import Source, System

MAX_PLANNED_STEPS = 10_000_000

_LOG_TOLERABLE_SPREAD = math.log(30)
_LOG_LEFT_OUT = math.log(1e-8)
_NEARBY_TILTS = (0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 1.05, 1.1, 1.2, 1.4)


@dataclass(frozen=True, eq=False)
class ToPassage:
    """The change of measure (3.4) of Araman and Glynn: tilt the steps until the level is passed."""

    model: Model
    level: float
    log_normaliser: float
    log_scale: float
    cost: float

    @classmethod
    def of(cls, system: System, level: float) -> ToPassage | None:
        """None without a Lundberg root, or if what the tilt ignores would spread the weights."""
        lasting = [source for source in system.sources if source.limit]
        if system.dependence or not lasting:
            return None
        terms = [source.law.affine(source.limit) for source in lasting]
        if len(terms) == 1:
            step = Step(terms[0], constant(-system.drift))
        else:
            step = Step(terms[0].affine(1.0, system.drift), terms[1].affine(-1.0))
        beta = step.lundberg.beta
        if step.lundberg.kind != "cramer" or not beta < step.right_tail.rate:
            return None
        log_gain, log_spread = _effect_of_transients(system, beta)
        if not log_spread < _LOG_TOLERABLE_SPREAD:
            return None
        model, log_normalisers, _ = tilted(system, beta, by_lag=False)
        cost = len(system.sources) * max(level - log_gain / beta, 0.0) / step.tilted_mean(beta)
        log_scale = min(log_gain - beta * level, 0.0)
        return cls(model, level, float(log_normalisers[-1]), log_scale, cost)

    def scores(self, count: int, key: Key) -> tuple[Array, int]:
        log_ratios, steps = core.passages(self.model, key, self.level, self.log_normaliser, count)
        return random.exp(log_ratios - self.log_scale), steps * len(self.model.inputs)


@dataclass(frozen=True, eq=False)
class ToPlannedTime:
    """Draw a time t, tilt Y_t as a whole, and weigh the path against the mixture over all t.

    A path that passes the level at t has a large term for that t, so no weight is more than a few
    times the union bound, whatever the coefficients (Siegmund and Yakir, 2000).
    """

    model: Model
    level: float
    entry: Sampler
    offsets: Array
    log_inside: float
    log_scale: float

    @classmethod
    def of(cls, bound: Chernoff, level: float, steps: int) -> ToPlannedTime:
        """For a passage by time `steps`, on the event that no jump by then exceeds the bound's."""
        if steps > MAX_PLANNED_STEPS:
            raise ValueError(
                f"the level {level:g} takes paths of {steps:.3g} steps, above the limit of "
                f"{MAX_PLANNED_STEPS:,}. Use bounds(x), or give fewer steps."
            )
        tilt = bound.best_tilt(level)
        model, log_normalisers, log_inside = tilted(bound.system, tilt, jump=bound.jump)
        # Some times are chosen by this tilt's bound, and most by the best bound for each.
        own = bound.cumulants(tilt).up_to(steps)
        sharp = np.minimum(own - tilt * level, 0.0)
        for other in _finite_tilts_near(bound, tilt):
            sharp = np.minimum(sharp, bound.cumulants(other).up_to(steps) - other * level)
        log_bound = min(bound.log_bound(tilt, level), 0.0)
        untilted = 0.02 + 0.48 * math.exp(log_bound)
        by_time = 0.2 * np.exp(own - log_sum(own)) + 0.8 * np.exp(sharp - log_sum(sharp))
        chances = np.r_[untilted, (1 - untilted) * by_time]
        with quiet():
            offsets = np.log(chances) - np.r_[0.0, Cumulants.of(log_normalisers, 0.0).up_to(steps)]
        entry = from_atoms(np.arange(steps + 2.0), chances)
        return cls(model, level, entry, offsets, (steps + 1) * log_inside, log_bound)

    @property
    def cost(self) -> int:
        return (self.offsets.size - 1) * len(self.model.inputs)

    def scores(self, count: int, key: Key) -> tuple[Array, int]:
        log_ratios = core.planned(self.model, key, self.level, self.entry, self.offsets, count)
        return random.exp(log_ratios + (self.log_inside - self.log_scale)), count * self.cost


def cut_off(bound: Chernoff, level: float) -> tuple[int, float]:
    """A time after which a passage is all but impossible, and a bound on its chance."""
    tilt = bound.best_tilt(level)
    tilts = _finite_tilts_near(bound, tilt)
    allowed = min(bound.log_bound(tilt, level), 0.0) + _LOG_LEFT_OUT
    steps = 1
    while (late := min(bound.log_bound(t, level, steps + 1) for t in tilts)) > allowed:
        steps = math.ceil(1.1 * steps)
        if steps > MAX_PLANNED_STEPS:
            break
    if bound.steps is not None and bound.steps <= steps:
        return bound.steps, 0.0
    return steps, math.exp(min(late, 0.0))


def late_passages(bound: Chernoff, level: float) -> float | None:
    """A bound on the chance of a passage after the bound's last step, if that is negligible."""
    tilt = bound.best_tilt(level)
    first = 1 + (bound.steps or 0)
    tilts = _finite_tilts_near(bound, tilt)
    late = min(bound.cumulants(t).log_total(first, None) - t * level for t in tilts)
    return math.exp(late) if late < min(bound.log_bound(tilt, level), 0.0) + _LOG_LEFT_OUT else None


def _finite_tilts_near(bound: Chernoff, tilt: float) -> list[float]:
    tilts = [tilt * factor for factor in (1.0, *_NEARBY_TILTS)]
    return [other for other in tilts if math.isfinite(bound.cumulants(other).slope)]


def _effect_of_transients(system: System, beta: float) -> tuple[float, float]:
    """For the recent draws at a passage, the logs of the mean weight and of its relative square."""
    log_gain = log_spread = 0.0
    for source in system.sources:
        # A step counts only from the time after its draw, and that is no transient.
        weights = source.weights if source.weights[0] else source.weights[1:]
        once, twice = (
            Source(source.law, source.limit + power * (weights - source.limit)).log_mgfs(beta)
            for power in (1, 2)
        )
        if math.isinf(twice[-1]):
            return 0.0, math.inf
        gain = float((once - once[-1]).sum())
        log_gain += gain
        log_spread += float((twice - twice[-1]).sum()) - 2 * gain
    return log_gain, log_spread
