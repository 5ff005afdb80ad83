"""The least capacity that meets a target, as a factor on the mean demand."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np

from pyrw._errors import DriftError
from pyrw.laws.base import Law
from pyrw.laws.discrete import Discrete
from pyrw.solve.distribution import SolvedLaw

_FIRST_MARGIN = 0.25
_LARGEST_MARGIN = 1e9
_REACH = math.log(_LARGEST_MARGIN)
_ROUGH_RTOL = 1e-2
"""Most of the search is done at this tolerance, where a solution is ten times as quick."""

_COARSE_LATTICE = 100
"""A lattice is coarse if the mean is within this many points of 0."""

_FEW_STEPS = 30
"""With no more values of the step than this, the tail moves in visible jumps."""

_JUMP_RESOLUTION = 1e-3


@dataclass(frozen=True)
class Target:
    """The tail of `law_at(factor, rtol)` at `level` must be at most `probability`.

    The tail falls as the factor grows from `floor`, which is 1 for all time and else 0.
    """

    law_at: Callable[[float, float], SolvedLaw]
    level: float
    probability: float
    floor: float
    name: str

    def least_factor(self, demand: Law, gaps: Law, rtol: float) -> float:
        """The result always meets the target, also where the tail jumps past it."""
        points = [law.mean() / law.span if law.span else math.inf for law in (demand, gaps)]
        if max(points) <= _COARSE_LATTICE:
            return self._least_fraction(points[1] / points[0], rtol)
        if _atom_count(demand) * _atom_count(gaps) <= _FEW_STEPS and demand.mean() > 0:
            return self._least_fraction(1.0, rtol)
        search = _Search(self, max(rtol, _ROUGH_RTOL))
        found = search.root(start=math.log(1 + _FIRST_MARGIN - self.floor), slope=1.0)
        if rtol < _ROUGH_RTOL:
            rough, search = search, _Search(self, rtol)
            found = search.root(start=found, slope=rough.slope(found))
        search.best_law.sf(self.level)  # warns if the solver missed its tolerance here
        return 0.0 if found == -_REACH and not self.floor else self.floor + math.exp(found)

    def _least_fraction(self, unit: float, rtol: float) -> float:
        """Bisect over simple fractions of `unit`, for a tail that jumps.

        They keep a lattice coarse, where the solver is exact and quick, and they hit its jumps.
        """

        def tail(factor: float) -> float:
            try:
                rough = self.law_at(factor, max(rtol, _ROUGH_RTOL))
            except DriftError:
                return 1.0
            value = math.exp(rough._evaluate(np.array([self.level]))[0][0])
            if abs(value - self.probability) > rough.error(self.level):
                return value
            return self.law_at(factor, rtol).sf(self.level)

        def simplest(low: float, high: float) -> float:
            return unit * _simplest_fraction(low / unit, high / unit)

        low, high = self.floor, simplest(1.1, 1.5)
        if low and tail(low) <= self.probability:
            return low
        while (reached := tail(high)) > self.probability:
            if high > _LARGEST_MARGIN:
                raise self.out_of_reach(reached)
            low, high = high, simplest(1.5 * high, 2.5 * high)
        while True:
            last = high - low <= _JUMP_RESOLUTION * max(high - self.floor, _FIRST_MARGIN)
            inset = (high - low) * (1e-6 if last else 0.25)
            middle = simplest(low + inset, high - inset)
            low, high = (low, middle) if tail(middle) <= self.probability else (middle, high)
            if last:
                return high

    def out_of_reach(self, reached: float) -> ValueError:
        return ValueError(
            f"no {self.name} meets probability = {self.probability:g}: even at "
            f"{_LARGEST_MARGIN:.0e} times the mean demand, the chance of exceeding {self.level:g} "
            f"is {reached:.3g}. Ask for a higher probability or level."
        )


def _atom_count(law: Law) -> float:
    is_finite = law.atom_mass == 1 and (law.sample is not None or isinstance(law, Discrete))
    return law.atoms()[0].size if is_finite else math.inf


def _simplest_fraction(low: float, high: float) -> float:
    """The fraction in [low, high] with the least denominator."""
    candidates = (math.ceil(low * denominator) / denominator for denominator in count(1))
    return next(fraction for fraction in candidates if fraction <= high)


class _Search:
    """A search over the logarithm of the margin, at one tolerance of the solver."""

    best_law: SolvedLaw

    def __init__(self, target: Target, rtol: float) -> None:
        self._target, self._rtol = target, rtol
        self._least_tail = 1.0
        self._surpluses: dict[float, float] = {}
        self._best = math.inf

    def root(self, *, start: float, slope: float) -> float:
        """The least log margin that meets the target: by secants, then Brent's method."""
        from scipy.optimize import brentq

        near, shortest, longest = start, 0.0, 1.0
        while (surplus := self._surplus(near)) != 0:
            stride = math.copysign(min(max(abs(surplus) / slope, shortest), longest), -surplus)
            far = min(max(near + stride, -_REACH), _REACH)
            if far == near:
                break
            if surplus * self._surplus(far) <= 0:
                brentq(self._surplus, near, far, xtol=self._rtol / 10)
                break
            slope = max((self._surplus(far) - surplus) / (far - near), 1e-9)
            # Where the tail is flat or noisy, secants must not creep.
            shortest = 0.0 if self._surplus(far) / surplus < 0.5 else 2 * abs(stride)
            near, longest = far, min(2 * longest, 100 * abs(stride))
        if math.isinf(self._best):
            raise self._target.out_of_reach(self._least_tail)
        return self._best

    def slope(self, at: float) -> float:
        """The slope of the surplus, from the trial nearest to the given one."""
        other = min(set(self._surpluses) - {at}, key=lambda t: abs(t - at), default=None)
        if other is None:
            return 1.0
        return max((self._surplus(other) - self._surplus(at)) / (other - at), 1e-9)

    def _surplus(self, log_margin: float) -> float:
        """log(log P / log target), which for a light tail is nearly a line of slope 1."""
        if log_margin not in self._surpluses:
            target = self._target
            law = target.law_at(target.floor + math.exp(log_margin), self._rtol)
            log_tail, error = (float(part[0]) for part in law._evaluate(np.array([target.level])))
            depth = -math.log(target.probability)
            # Aim inside the target, and no more finely than the solver can see.
            tolerance = max(self._rtol / 4 * min(1.0, depth), min(error, _ROUGH_RTOL) / 4)
            ratio = -log_tail / (depth + tolerance)
            hit = depth <= -log_tail <= depth + 2 * tolerance
            self._surpluses[log_margin] = 0.0 if hit else math.log(min(max(ratio, 1e-9), 1e3))
            self._least_tail = min(self._least_tail, math.exp(log_tail))
            if -log_tail >= depth and log_margin < self._best:
                self._best, self.best_law = log_margin, law
        return self._surpluses[log_margin]
