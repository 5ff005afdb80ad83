"""Inverting a Laplace transform in time by an alternating series (Abate and Whitt 1995)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.solve.finite.moments import Numbers
from pyrw.solve.lattice.rounding import spread

LENGTHS = (24, 32, 48, 64, 96, 128, 192, 256)
"""The numbers of terms at which a series may be stopped."""
FIRST_DAMPING = 12.0
_GRID = 2**15
_LONGEST = 4096


@dataclass(frozen=True)
class Clock:
    """The horizon. If all gaps are multiples of a `tick`, the series is a finite sum."""

    time: float
    tick: float

    @classmethod
    def of(cls, gaps: Law, horizon: float) -> "Clock":
        tick = gaps.span
        if not tick or horizon > 1e9 * tick:
            return cls(horizon, 0.0)
        return cls(tick * math.floor(horizon / tick * (1 + 1e-12)), tick)

    @property
    def length(self) -> float:
        return round(self.time / self.tick) + 1 if self.tick else math.inf

    def rates(self, damping: float, start: int, stop: int) -> Numbers:
        return (damping + 1j * math.pi * np.arange(start, min(stop, self.length))) / self.time

    def factors(self, rates: Numbers) -> Numbers:
        """What turns E exp(-rate epoch) into a term of the series for P(epoch <= time)."""
        integral = -self.tick / np.expm1(-rates * self.tick) if self.tick else 1 / rates
        return np.exp(rates * self.time).real * integral / self.time

    def weights(self, count: int) -> Array:
        """Euler's means over the second half of the terms, unless the sum is complete."""
        weights = np.ones(int(min(count, self.length)))
        if count >= self.length:
            weights[-1] = 0.5
        else:
            order = min(count // 2, 512)
            binomial = np.array([math.comb(order, k) / 2**order for k in range(order + 1)])
            weights[-order - 1 :] = np.cumsum(binomial[::-1])[::-1]
        weights[0] = 0.5
        return weights


def expected_claims(gaps: Law, clock: Clock) -> tuple[float, Array]:
    """The expected number of claims, and how much of it each of `LENGTHS` or more terms miss.

    Regular gaps put terms far out in the series, after it seems to have converged. This series
    is cheap enough to follow that far.
    """
    size = 2 * int(clock.length - 1) if clock.length <= _GRID else 2 * _GRID
    masses = spread(gaps, 2 * clock.time / size, 0, size).values
    decay = -2 * FIRST_DAMPING / size * np.arange(size + 1)
    discounted = masses * np.exp(decay)
    rates = clock.rates(FIRST_DAMPING, 0, _LONGEST)
    # 1 less the transform, by parts, since it is tiny when there are many claims.
    tails = np.cumsum(masses[::-1])[-2::-1] * np.exp(decay[:-1])
    shortfall = -np.expm1(-2 * clock.time / size * rates) * fft.rfft(tails)[: rates.size]
    terms = (clock.factors(rates) * fft.rfft(discounted[:-1])[: rates.size] / shortfall).real
    sums = np.array([terms[:count] @ clock.weights(count) for count in (*LENGTHS, _LONGEST)])
    count = max(float(sums[-1]), float(gaps.cdf(clock.time)))
    missed = np.abs(sums[:-1] - sums[-1]) / count
    return count, np.maximum.accumulate(missed[::-1])[::-1]
