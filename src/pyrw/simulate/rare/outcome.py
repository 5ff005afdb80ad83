"""From tallies to an Estimate, with a warning wherever it cannot be trusted."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, field

import numpy as np

from pyrw._errors import warn
from pyrw.laws.numerics import Indices
from pyrw.simulate.rare.tally import Tally
from pyrw.simulate.results import Estimate

_FEW_SCORES = 30
_LARGE_SHARE = 0.2
_MORE_BUDGET = "Give a larger budget= or a looser rtol="


@dataclass(frozen=True)
class Outcome:
    """The estimate at one level."""

    level: float
    method: str
    value: float
    stderr: float = 0.0
    tally: Tally = field(default_factory=Tally)
    accuracy: float = 0.0
    effective_count: float = math.inf
    expected: float = math.nan

    @classmethod
    def exact(cls, level: float, value: float) -> Outcome:
        return cls(level, "exact", value)

    @classmethod
    def of(
        cls,
        level: float,
        method: str,
        tally: Tally,
        log_scale: float,
        accuracy: float,
        effective_count: float,
    ) -> Outcome:
        if not tally.mean > 0:
            value = 0.0 if tally.count else math.nan
            return cls(level, method, value, math.inf, tally, accuracy, 0.0)
        value = math.exp(min(log_scale + math.log(tally.mean), 700.0))
        # Scores that are nearly all alike cannot rule out one in `count` that is quite different.
        error = max(tally.stderr / tally.mean, 1 / tally.count, accuracy)
        stderr = value * error if error < math.inf else math.inf
        return cls(level, method, value, stderr, tally, accuracy, effective_count)

    @property
    def interval(self) -> tuple[float, float]:
        if self.stderr in (0, math.inf):
            return (self.value, self.value) if self.stderr == 0 else (0.0, 1.0)
        from scipy.special import stdtrit

        half = float(stdtrit(self.tally.count - 1, 0.975)) * self.stderr
        return max(self.value - half, 0.0), max(min(self.value + half, 1.0), self.value)

    def trouble(self, rtol: float) -> str:
        """What the user must be told, if anything."""
        tally, where = self.tally, f"the estimate at x = {self.level:g}"
        if self.method == "exact":
            return ""
        if self.value < sys.float_info.min and self.stderr < math.inf:
            return f"{where} is below the range of floats. For its logarithm, use maximum().logsf."
        if not tally.count:
            return f"{where} is NaN: its paths are too long for the budget. Give a larger budget=."
        if self.value == 0:
            return (
                f"{where} is 0 only because none of {tally.count} paths passed the level within "
                f"the budget. Give a larger budget=."
            )
        error = self.stderr / self.value
        reached = f"a relative standard error of {error:.2g}"
        share = tally.largest / (tally.count * tally.mean)
        if self.effective_count < _FEW_SCORES or share > _LARGE_SHARE:
            return (
                f"a few weights carry {where}: its {tally.count} samples were worth "
                f"{self.effective_count:.2g} equal ones, and one is {share:.0%} of the sum. "
                f"The value may be too low, and its relative error of {error:.2g} too small. "
                f"Give a larger budget=."
            )
        if tally.cut:
            return (
                f"{where} reached {reached}, but the budget ran out in the middle of a path. "
                f"Long paths are under-represented. {_MORE_BUDGET}."
            )
        # Weights that are huge but too rare to have been drawn show in no other way.
        if abs(self.value - self.expected) > 5 * self.stderr + 0.01 * self.expected:
            return (
                f"{where} is {self.value:.4g}, far from the solver's {self.expected:.4g}. Rare, "
                f"large weights may have been missed: check with maximum().bracket."
            )
        if error > rtol * (1 + 1e-9):
            if error <= self.accuracy * (1 + 1e-9):
                return f"{where} reached {reached}, not rtol = {rtol:g}: its tables allow no less."
            needed = tally.draws * (error / rtol) ** 2
            return (
                f"{where} reached {reached}, not rtol = {rtol:g}: that would take about "
                f"{needed:.1g} draws, which is past the budget. {_MORE_BUDGET}."
            )
        return ""


def combine(outcomes: list[Outcome], where: Indices, rtol: float) -> Estimate:
    """The Estimate whose entries are the outcomes numbered `where`."""
    troubles = [trouble for outcome in outcomes if (trouble := outcome.trouble(rtol))]
    if troubles:
        others = f" Levels with such trouble: {len(troubles)}." if len(troubles) > 1 else ""
        warn(troubles[-1] + others)
    rows = [(outcome.value, outcome.stderr, *outcome.interval) for outcome in outcomes]
    value, stderr, lower, upper = np.reshape(rows, (-1, 4)).T[:, where]
    methods = dict.fromkeys(outcome.method for outcome in outcomes if outcome.method != "exact")
    samples = sum(outcome.tally.count for outcome in outcomes)
    return Estimate(value, stderr, (lower, upper), "; ".join(methods) or "exact", samples)
