"""Bounds on the tail of the maximum, from bounds on its ladder odds, by rounding each height."""

import math

import numpy as np
from scipy import fft

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import EPSILON, Indices, quiet
from pyrw.solve.bracket.narrowing import Pair
from pyrw.solve.bracket.odds import Odds
from pyrw.solve.lattice.convolution import fft_convolve, fft_roundoff
from pyrw.solve.lattice.renewal import renew

_QUICK_PRODUCTS = 2e7
_MAX_PRODUCTS = 2e9
_LARGEST_EXPONENT = 650.0
_DAMPING = 10.0


def enclose_on_grid(odds: Odds, plus: Law | None, x: Array, points: int) -> Pair:
    """For M + plus, with plus >= 0. A lattice that is no finer than the grid needs no rounding."""
    top = float(x.max())
    exact = odds.span is not None and top < 2 * points * odds.span
    spacing = odds.span if exact and odds.span else max(top / points, 1e-300)
    index = (x / spacing).astype(np.intp)
    cells = np.arange(index.max() + 1.0)
    outwards = (0.5, 0.5) if exact else (1 + 1e-9, 0.0)
    bounds = []
    for side, function, offset in zip((-1, 1), (odds.lower, odds.upper), outwards, strict=True):
        levels = (cells + offset) * spacing * (1 - side * 4 * EPSILON)
        added = 0.0 if plus is None else _plus_tail(plus, levels, side)
        bounds.append(lattice_tail(function(levels), added, side, index))
    return bounds[0], bounds[1]


def _plus_tail(plus: Law, levels: Array, side: int) -> Array:
    last = plus.trusted_range[1]
    tail = plus.sf(np.minimum(levels, last)) * (1 + 10 * side * plus.tail_accuracy)
    return tail if side > 0 else tail * (levels <= last)


def lattice_tail(odds: Array, added: Array | float, side: int, index: Indices) -> Array:
    """A bound on Z at the indices, where (1 + K_0) Z = K + added + (-dK) * Z."""
    if side > 0 and not odds[0] < 1e14:
        return np.ones(index.size)
    odds = np.minimum.accumulate(odds) if side > 0 else np.maximum.accumulate(odds[::-1])[::-1]
    forcing = (odds + added) / (1 + odds[0])
    masses = np.r_[0.0, np.trim_zeros(-np.diff(odds), "b")] / (1 + odds[0])
    # Round-off in the masses and the sums acts like a relative change in each height's chance.
    rounding = 8 * EPSILON * (masses.size + 8) * min(odds.size, 1e3 * (1 + odds[0]))
    products = odds.size * min(masses.size, odds.size / 2)
    if products > _QUICK_PRODUCTS:
        tail, error = (part[index] for part in _by_fft(forcing, masses))
        if products > _MAX_PRODUCTS or np.all(error <= 0.05 * tail / odds.size):
            return np.clip((tail + side * error) * (1 + 8 * side * EPSILON * odds.size), 0.0, 1.0)
    tail = renew(forcing, masses)[index]
    return np.clip(tail * math.exp(side * rounding) + side * 1e-305, 0.0, 1.0)


def _by_fft(forcing: Array, masses: Array) -> Pair:
    """The solution under an exponential tilt that levels it, and a bound from its residual."""
    index = np.arange(forcing.size)
    with quiet():
        highest = min(
            _LARGEST_EXPONENT / forcing.size, float((-np.log(forcing[1:]) / index[1:]).min())
        )
    weights = np.exp(_largest_tilt(masses, max(highest, 0.0)) * index)
    forcing, masses = forcing * weights, masses * weights[: masses.size]
    # Damping keeps down what wraps around the circle.
    length = fft.next_fast_len(3 * forcing.size // 2, real=True)
    damping = np.exp(-_DAMPING / forcing.size * index)
    spectrum = fft.rfft(forcing * damping, length)
    spectrum /= 1 - fft.rfft(masses * damping[: masses.size], length)
    tail = fft.irfft(spectrum, length, overwrite_x=True)[: forcing.size] / damping
    residual = np.abs(forcing + fft_convolve(tail, masses)[: tail.size] - tail)
    residual += fft_roundoff(tail, masses) + 2e3 * EPSILON * (np.abs(tail) + forcing)
    # The tilted masses sum to at most 1, so no point is visited more than once on average.
    return tail / weights, 1.01 * np.cumsum(residual) / weights


def _largest_tilt(masses: Array, highest: float) -> float:
    """Nearly the largest tilt, up to `highest`, that leaves the total mass below 1."""
    block = max(masses.size // 4096, 1)
    blocks = np.pad(masses, (0, -masses.size % block)).reshape(-1, block).sum(axis=1)
    ends = np.arange(1, blocks.size + 1) * block - 1
    low, high = 0.0, highest
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if blocks @ np.exp(middle * ends) < 1 else (low, middle)
    return low
