"""The union bound P(max Y_t > x) <= sum over t of E exp(tilt * (Y_t - x))."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import log_sum
from pyrw.theory.linear_system import System

_GOLDEN = (math.sqrt(5) - 1) / 2
_TILT_RTOL = 1e-4
_MAX_SEARCHES = 16


@dataclass(frozen=True, eq=False)
class Cumulants:
    """log E exp(tilt * Y_t): `head` for the first times, and from there a line."""

    head: Array
    slope: float

    @classmethod
    def of(cls, by_lag: Array, drift: float) -> Cumulants:
        """From the log transform of the draws at each lag, and what each step adds besides."""
        return cls(np.cumsum(by_lag) + drift * np.arange(by_lag.size), float(by_lag[-1]) + drift)

    def up_to(self, last: int) -> Array:
        line = self.head[-1] + self.slope * np.arange(1, last + 2 - self.head.size)
        return np.r_[self.head[: last + 1], line]

    def log_total(self, first: int, last: int | None) -> float:
        """log of the sum of the transforms from time `first` to `last`, or for ever."""
        start = max(first, self.head.size)
        count = math.inf if last is None else last + 1 - start
        terms = self.head[first : None if last is None else last + 1]
        if math.isinf(self.slope) or (self.slope >= 0 and last is None):
            return math.inf
        if count > 0:
            at_start = self.head[-1] + self.slope * (start + 1 - self.head.size)
            terms = np.r_[terms, at_start + _log_geometric_sum(self.slope, count)]
        return float(log_sum(terms)) if terms.size else -math.inf


class Chernoff:
    """The bound up to time `steps`, on the event that no draw is a jump larger than `jump`."""

    def __init__(self, system: System, steps: int | None, jump: float = math.inf) -> None:
        self.system, self.steps, self.jump = system, steps, jump
        self.tried: dict[float, Cumulants] = {}

    def cumulants(self, tilt: float) -> Cumulants:
        if tilt not in self.tried:
            parts = [source.log_mgfs(tilt, self.jump) for source in self.system.sources]
            self.tried[tilt] = Cumulants.of(self.system.by_lag(parts), tilt * self.system.drift)
        return self.tried[tilt]

    def log_bound(self, tilt: float, level: float, first: int = 0) -> float:
        return self.cumulants(tilt).log_total(first, self.steps) - tilt * level

    def best_tilt(self, level: float) -> float:
        """By golden section: the bound is log-convex, and infinite for too large a tilt."""
        size = self.system.size
        largest = 1e4 / size if math.isinf(self.jump) else 1e3 / self.jump
        low, high = math.log(1e-9 / (abs(level) + size)), math.log(largest)
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        while high - low > _TILT_RTOL:
            if self.log_bound(math.exp(left), level) <= self.log_bound(math.exp(right), level):
                high, right, left = right, left, right - _GOLDEN * (right - low)
            else:
                low, left, right = left, right, left + _GOLDEN * (high - left)
        return min(self.tried, key=lambda tilt: self.log_bound(tilt, level))

    def bounds(self, levels: Array) -> tuple[Array, Array]:
        """The bound at each finite level, and its tilt. Many levels share a few searches."""
        distinct = np.unique(levels)
        chosen = np.linspace(0, distinct.size - 1, min(distinct.size, _MAX_SEARCHES))
        for level in distinct[chosen.astype(int)]:
            self.best_tilt(float(level))
        best, tilts = np.zeros_like(levels), np.zeros_like(levels)
        for tilt in self.tried:
            value = self.log_bound(tilt, 0.0) - tilt * levels
            tilts[value < best] = tilt
            best = np.minimum(best, value)
        return np.exp(best), tilts


def _log_geometric_sum(log_ratio: float, count: float) -> float:
    if log_ratio == 0:
        return math.log(count)
    fall = -abs(log_ratio)
    largest = (count - 1) * log_ratio if log_ratio > 0 else 0.0
    return largest + math.log(math.expm1(count * fall) / math.expm1(fall))
