"""How far capacity must exceed the mean demand: a premium over claims, or a speed over work."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from pyrw.laws.base import Law
from pyrw.laws.spliced import ParetoTail

if TYPE_CHECKING:
    from pyrw.solve.distribution import SolvedLaw

_ROUNDING = 1e-15
_FIRST_MARGIN = 0.25
_LARGEST_MARGIN = 1e9
_REACH = math.log(_LARGEST_MARGIN)
_ROUGH_RTOL = 1e-2
"""Most of the search is done at this tolerance, where a solution is ten times as quick."""


def covers_the_mean(margin: float) -> bool:
    """Whether a relative margin is above 0 by more than the rounding of two means."""
    return margin > _ROUNDING


def why_no_mean(law: Law) -> str:
    if isinstance(law, ParetoTail):
        return (
            f"the tail fitted above {law.threshold:g} has shape {law.shape:.3g}, and a mean needs "
            f"a shape below 1; another threshold may give one"
        )
    return f"the tail falls like x^-{law.right_tail.index:.3g}, and a mean needs a power above 1"


def least_factor(
    law_at: Callable[[float, float], SolvedLaw],
    level: float,
    probability: float,
    *,
    floor: float,
    rtol: float,
    name: str,
) -> float:
    """The least factor above `floor` at which the tail at `level` is at most `probability`.

    `law_at(factor, rtol)` solves the model, and its tail must fall as the factor grows. The result
    always meets the target, also where the tail jumps past it.
    """
    search = _Search(law_at, level, probability, floor, max(rtol, _ROUGH_RTOL))
    found = search.root(start=math.log(1 + _FIRST_MARGIN - floor), slope=1.0)
    if rtol < _ROUGH_RTOL and found is not None:
        slope = search.slope(found)
        search = _Search(law_at, level, probability, floor, rtol)
        found = search.root(start=found, slope=slope)
    if found is None:
        raise ValueError(
            f"no {name} meets probability = {probability:g}: even at {_LARGEST_MARGIN:.0e} times "
            f"the mean demand, the chance of exceeding {level:g} is {search.last_tail:.3g}. "
            f"Ask for a higher probability or level."
        )
    search.best_law.sf(level)  # warns if the solver missed its tolerance here
    return 0.0 if found == -_REACH and not floor else floor + math.exp(found)


class _Search:
    """A search over the logarithm of the margin, at one tolerance of the solver."""

    best_law: SolvedLaw
    last_tail: float

    def __init__(
        self,
        law_at: Callable[[float, float], SolvedLaw],
        level: float,
        probability: float,
        floor: float,
        rtol: float,
    ) -> None:
        self._law_at, self._level, self._floor, self._rtol = law_at, level, floor, rtol
        self._tolerance = rtol / 4 * min(1.0, -math.log(probability))
        # Aim just inside the target, so that all within the tolerance meet it.
        self._aim = -math.log(probability) + self._tolerance
        self._surpluses: dict[float, float] = {}
        self._best = math.inf

    def root(self, *, start: float, slope: float) -> float | None:
        """The least log margin that meets the target: by secants, then Brent's method."""
        from scipy.optimize import brentq

        near, shortest, longest = start, 0.0, 1.0
        while (surplus := self._surplus(near)) != 0:
            stride = math.copysign(min(max(abs(surplus) / slope, shortest), longest), -surplus)
            far = min(max(near + stride, -_REACH), _REACH)
            if far == near:
                break
            if surplus * self._surplus(far) <= 0:
                brentq(self._surplus, near, far, xtol=self._rtol / 100)
                break
            slope = max((self._surplus(far) - surplus) / (far - near), 1e-9)
            # Where the tail is flat or noisy, secants must not creep.
            shortest = 0.0 if self._surplus(far) / surplus < 0.5 else 2 * abs(stride)
            near, longest = far, min(2 * longest, 100 * abs(stride))
        return self._best if math.isfinite(self._best) else None

    def slope(self, at: float) -> float:
        """The slope of the surplus, from the trial nearest to the given one."""
        other = min(set(self._surpluses) - {at}, key=lambda t: abs(t - at), default=None)
        if other is None:
            return 1.0
        return max((self._surplus(other) - self._surplus(at)) / (other - at), 1e-9)

    def _surplus(self, log_margin: float) -> float:
        """log(log P / log target), which for a light tail is nearly a line of slope 1."""
        if log_margin not in self._surpluses:
            law = self._law_at(self._floor + math.exp(log_margin), self._rtol)
            depth = -float(law._evaluate(np.array([self._level]))[0][0])
            hit = abs(depth - self._aim) <= self._tolerance
            surplus = 0.0 if hit else math.log(min(max(depth / self._aim, 1e-9), 1e3))
            self._surpluses[log_margin], self.last_tail = surplus, math.exp(-depth)
            if surplus >= 0 and log_margin < self._best:
                self._best, self.best_law = log_margin, law
        return self._surpluses[log_margin]
