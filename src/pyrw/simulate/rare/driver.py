"""Running blocks of scores until the estimate meets its tolerance, or the budget is spent.

Every decision rests on the tallies alone, taken in the order of the blocks. So the result does not
depend on the number of workers, or on where they run.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Seed
from pyrw.simulate.blocks import Entropy, Key, Runner, entropy_from
from pyrw.simulate.rare.outcome import Outcome, combine
from pyrw.simulate.rare.tally import Tally
from pyrw.simulate.results import Estimate

DEFAULT_BUDGET = 6e8
"""Random draws for one call."""

_BLOCK_DRAWS = 2**19
_MOST_IN_BLOCK = 2**16
_UNNOTICED = 1e6  # draws
_QUICK = 4e7  # draws, which take about a second
_OUT_OF_REACH = 10  # budgets
_LOG_UNDERFLOW = -750.0
_PILOT_SHARE = 1 / 16  # of the budget
_PILOT_COUNT = 4096
_PILOT_EFFECTIVE = 20
_GOOD_WASTE = 10  # scores for each effective one
# Even a loose tolerance waits for this many effective scores, so that the mean is nearly normal.
_LEAST_EFFECTIVE = 500
_LEAST_EFFECTIVE_IF_COSTLY = 60


@dataclass(frozen=True)
class Scheme:
    """One way to draw independent scores whose mean is exp(-log_scale) times a probability."""

    method: str
    block: Callable[[int, int, Key], Tally]
    """Takes the number of scores, the most draws that it may use, and a key. Must pickle."""
    log_scale: float
    bounded: bool = False
    """Whether no score is above 1. That limits what the scores not yet seen can add."""
    accuracy: float = 0.0
    """The relative error that tables leave, however many scores are drawn."""
    least_cost: float = 0.0
    """Draws that a score is known to need, so that a hopeless run never starts."""
    expected: float = math.nan
    """What the solver says, if it steered the scheme. It is only ever used to warn."""

    def effective_count(self, tally: Tally) -> float:
        if self.bounded:
            return min(tally.effective_count, 20 * tally.count * tally.mean)
        return tally.effective_count


Plan: TypeAlias = float | Iterable[Scheme]
"""A probability that is known exactly, or schemes to try, the most promising first."""


def estimate_levels(
    x: ArrayLike,
    plan: Callable[[float], Plan],
    *,
    rtol: float,
    rng: Seed,
    workers: int | None,
    executor: Any,
    budget: float | None,
) -> Estimate:
    """Estimate a probability at each level, and warn about any that misses `rtol`."""
    levels = _checks.levels("x", x)
    rtol = _checks.fraction("rtol", rtol)
    left = DEFAULT_BUDGET if budget is None else _checked_budget(budget)
    distinct, where = np.unique(levels, return_inverse=True)
    outcomes = []
    with Runner(workers, executor, label="Estimating") as runner:
        run = Run(runner, entropy_from(rng), rtol, gives_up=budget is None)
        for done, level in enumerate(distinct.tolist()):
            planned = plan(level)
            if isinstance(planned, float):
                outcomes.append(Outcome.exact(level, planned))
                continue
            # Most levels need little, so each may take more than an equal share.
            allowance = max(left, 1.0) / math.sqrt(distinct.size - done)
            run.start(allowance, done / distinct.size, 1 / distinct.size)
            outcomes.append(run.estimate(level, planned))
            left -= allowance - run.left
    return combine(outcomes, where.reshape(levels.shape), rtol)


def _checked_budget(budget: float) -> float:
    draws = _checks.positive("budget", budget, finite=False)
    if draws < 1:
        raise ValueError(f"budget is a number of random draws, such as 1e9, got {draws:g}.")
    return min(draws, 2.0**62)


class Run:
    """The blocks of one call. No two of them share a key.

    A run that `gives_up` spends little of its budget on a tolerance far out of reach.
    """

    def __init__(
        self, runner: Runner, entropy: Entropy, rtol: float, *, gives_up: bool = False
    ) -> None:
        self._gives_up = gives_up
        self._runner = runner
        self._entropy = entropy
        self._rtol = rtol
        self._next_block = 0
        self.start(DEFAULT_BUDGET)

    def start(self, allowance: float, progress: float = 0.0, share: float = 1.0) -> None:
        """Begin a level, which is this share of the progress bar."""
        self.left = self._allowance = allowance
        self._progress = progress, share

    def estimate(self, level: float, schemes: Iterable[Scheme]) -> Outcome:
        scheme, pilot = self.choose(schemes)
        if scheme.log_scale < _LOG_UNDERFLOW:
            return Outcome(level, scheme.method, 0.0)
        # The pilot's scores are dropped: having chosen the scheme, they would flatter it.
        tally, known = Tally(), pilot
        while known.count and not tally.cut and self.left >= known.cost:
            wanted = self._scores_wanted(scheme, known)
            if tally.count >= wanted or self._is_hopeless(scheme, tally, wanted):
                break
            goal = min(1.1 * wanted if tally.count else wanted / 2, 8 * known.count)
            count = min(goal - tally.count, self.left / known.cost)
            known = tally = self._extend(scheme, tally, count, known.cost, self._allowance, wanted)
        if not tally.count:
            tally = pilot
        effective = scheme.effective_count(tally)
        found = Outcome.of(
            level, scheme.method, tally, scheme.log_scale, scheme.accuracy, effective
        )
        return replace(found, expected=scheme.expected)

    def _is_hopeless(self, scheme: Scheme, tally: Tally, wanted: float) -> bool:
        return (
            self._gives_up
            and wanted * tally.cost > _OUT_OF_REACH * self._allowance
            and tally.draws > _QUICK / 4
            and scheme.effective_count(tally) > _LEAST_EFFECTIVE
        )

    def choose(self, schemes: Iterable[Scheme]) -> tuple[Scheme, Tally]:
        """The first scheme that a pilot run shows to be quick, or else the quickest."""
        tried: list[tuple[bool, float, int, Scheme, Tally]] = []
        for scheme in schemes:
            if scheme.log_scale < _LOG_UNDERFLOW:
                return scheme, Tally()
            pilot = self._pilot(scheme)
            effective = scheme.effective_count(pilot)
            trusted = effective >= min(_PILOT_EFFECTIVE, pilot.count / _GOOD_WASTE) > 0
            work = pilot.cost * self._scores_wanted(scheme, pilot) if effective else math.inf
            if trusted and work <= _QUICK:
                return scheme, pilot
            tried.append((not trusted, work, len(tried), scheme, pilot))
        return min(tried)[3:]

    def _pilot(self, scheme: Scheme) -> Tally:
        tally, limit = Tally(), _PILOT_SHARE * self._allowance
        while (
            max(tally.draws, scheme.least_cost / 4) < limit
            and tally.count < _PILOT_COUNT
            and scheme.effective_count(tally) < _PILOT_EFFECTIVE
        ):
            count = min(max(4 * tally.count, 1), (limit - tally.draws) / tally.cost)
            tally = self._extend(scheme, tally, count, tally.cost, most_draws=4 * limit)
        return tally

    def _scores_wanted(self, scheme: Scheme, tally: Tally) -> float:
        effective = scheme.effective_count(tally)
        if not effective or tally.count < 2:
            return 16.0 * tally.count
        waste = tally.count / effective
        affordable = _QUICK / 2 / (waste * tally.cost)
        for_normality = waste * min(_LEAST_EFFECTIVE, max(affordable, _LEAST_EFFECTIVE_IF_COSTLY))
        rtol = max(self._rtol, scheme.accuracy)
        variance = (tally.stderr / tally.mean) ** 2 * tally.count
        # Until then an Outcome's error is that of a score not yet seen, and not the spread.
        for_spread = min(1 / max(variance, 1 / _MOST_IN_BLOCK), _UNNOTICED / tally.cost)
        return max(for_normality, for_spread, variance / rtol**2, 1 / rtol)

    def _extend(
        self,
        scheme: Scheme,
        tally: Tally,
        count: float,
        cost: float,
        most_draws: float,
        wanted: float = math.inf,
    ) -> Tally:
        """Add about `count` scores, in blocks of equal size."""
        blocks = math.ceil(count / min(max(_BLOCK_DRAWS / cost, 1), _MOST_IN_BLOCK))
        task = partial(scheme.block, math.ceil(count / blocks), math.ceil(most_draws))
        numbers = range(self._next_block, self._next_block + blocks)
        self._next_block = numbers.stop
        for result in self._runner.run(task, self._entropy, numbers, show_progress=False):
            tally += result
            self.left -= result.draws
            done = max(tally.count / wanted, 1 - self.left / self._allowance)
            self._runner.progress.show(self._progress[0] + self._progress[1] * min(done, 1.0))
            if self.left <= 0:
                break
        return tally
