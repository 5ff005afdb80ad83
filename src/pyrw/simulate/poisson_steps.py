"""The quantiles of a whole step up - down, for exponential `down`: one draw where there were two.

With rate r, either tail g of the step is that of `up` averaged ahead: g(x) = E g_up(x + down). So
it follows by a backward recursion on a grid, and its slope is r (g - g_up) exactly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from pyrw._types import Array
from pyrw.laws.base import Law

TOLERANCE = 2e-8
"""The relative error of a tail probability."""

_PER_OCTAVE = 32
_NODES = (1 - np.cos(np.linspace(0, np.pi, 5))) / 2
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))


@dataclass(frozen=True)
class Quantiles:
    """Cubic Hermite interpolation of the level, in the logarithm of one tail's probability."""

    log_tail: Array
    level: Array
    slope: Array

    def __call__(self, tail: Array) -> Array:
        log_tail = np.log(tail)
        i = np.clip(np.searchsorted(self.log_tail, log_tail) - 1, 0, self.level.size - 2)
        width, rise = self.log_tail[i + 1] - self.log_tail[i], self.level[i + 1] - self.level[i]
        t = np.clip((log_tail - self.log_tail[i]) / width, 0, 1)
        # Slopes within these limits keep the cubic monotone, however noisy they are.
        first, last = (np.clip(self.slope[j] * width / rise, 0, 3) - 1 for j in (i, i + 1))
        return self.level[i] + rise * t * (1 + (1 - t) * (first * (1 - t) - last * t))

    def is_accurate(self, share: float) -> bool:
        """Judged by every other node, which makes the error 16 times larger."""
        coarse = Quantiles(self.log_tail[::2], self.level[::2], self.slope[::2])
        tail, level, slope = (a[1:-1:2] for a in (np.exp(self.log_tail), self.level, self.slope))
        error = np.abs((coarse(tail) - level) / slope) / 16
        return bool(np.all((error <= TOLERANCE) | (tail < 1e-12) | (tail > share)))


def applies_to(up: Law) -> bool:
    """Whether `up` starts somewhere, and is smooth from there on."""
    lowest, highest = up.support
    if up.family is None or up.atom_mass or lowest == -math.inf or highest < math.inf:
        return False
    return not np.any(up.breakpoints > lowest) and up.tail_accuracy <= 1e-12


def step_quantiles(up: Law, rate: float, lower_share: float) -> tuple[Quantiles, Quantiles] | None:
    """The step's `ppf` and `isf`, for the lower share and the rest. None if they are too rough."""
    lowest = up.support[0]
    tails = np.exp2(-np.arange(_PER_OCTAVE, 140 * _PER_OCTAVE) / _PER_OCTAVE)
    near = np.exp2(-np.arange(16 * _PER_OCTAVE) / _PER_OCTAVE)
    offsets = np.concatenate([np.arange(-100.0, -1), -near, np.linspace(0, 1, 4 * _PER_OCTAVE)])
    grid = np.concatenate([lowest + offsets / rate, up.ppf(tails[tails > 1e-9]), up.isf(tails)])
    grid = np.unique(grid[grid < 1e250 / rate])
    with np.errstate(all="ignore"):
        points = grid[:-1, None] + np.diff(grid)[:, None] * _NODES
        weights, decay = _weights(rate * np.diff(grid))
        sides = [_side(grid, rate, weights, decay, tail(points)) for tail in (up.cdf, up.sf)]
        lower, upper = sides
        accurate = lower.is_accurate(lower_share) and upper.is_accurate(1 - lower_share)
        return (lower, upper) if accurate else None


def _weights(width: Array) -> tuple[Array, Array]:
    """For each cell, the rule for a polynomial against r exp(-r y), and the mass that passes it."""
    moments = [math.factorial(k) * gammainc(k + 1, width) / width**k for k in range(_NODES.size)]
    weights = sum(
        np.outer(np.nan_to_num(m), row) for m, row in zip(moments, _TO_POWERS, strict=True)
    )
    return np.asarray(weights), np.exp(-width)


def _side(grid: Array, rate: float, weights: Array, decay: Array, up_tail: Array) -> Quantiles:
    tail = np.append((weights * up_tail).sum(axis=1), up_tail[-1, -1])
    # tail[j] += decay[j] * tail[j + 1] from the right, as a scan of doubling reach.
    carried, reach = np.append(decay, 0.0), 1
    while reach < tail.size:
        tail[:-reach] += carried[:-reach] * tail[reach:]
        carried[:-reach] = carried[:-reach] * carried[reach:]
        reach *= 2
    slope = tail[:-1] / (rate * (tail[:-1] - up_tail[:, 0]))
    # In rising order, and without nodes so close that rounding would show.
    log_tail = np.log(np.maximum(tail[:-1], 1e-300))
    _, kept = np.unique(np.rint(log_tail * 2**16), return_index=True)
    return Quantiles(log_tail[kept], grid[kept], np.nan_to_num(slope[kept]))
