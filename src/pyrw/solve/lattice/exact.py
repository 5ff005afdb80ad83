"""The Wiener-Hopf factors of a walk on the integers with finitely many atoms."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from pyrw._types import Array
from pyrw.laws.numerics import log_sum, quiet
from pyrw.solve.lattice.convolution import correlate_positive
from pyrw.solve.lattice.renewal import renewal_masses, sums_from

_MAX_TRANSFORM = 2**22
_MAX_SWEEPS = 12


class TooFineError(ValueError):
    """The lattice has too many points to solve on."""


def lattice_ladders(values: ArrayLike, probs: ArrayLike) -> tuple[Array, Array]:
    """The masses of the strict ascending and the weak descending ladder heights.

    Entry k of the first is the mass at k, and entry k of the second is the mass at -k. The drift
    must be negative. Both come from sums of positive terms, so small masses keep their digits.
    """
    points = np.rint(values).astype(np.int64)
    start = min(int(points.min()), 0)
    masses = np.bincount(points - start, np.asarray(probs, dtype=float), 1 - start).astype(float)
    descending = descending_ladder(start, masses)
    falls, rises = masses[-start::-1], np.r_[0.0, masses[1 - start :]]
    # Each ladder law is the other's renewal measure applied to the step.
    for _ in range(_MAX_SWEEPS):
        ascending = correlate_positive(renewal_masses(descending, rises.size), rises)
        ascending[0] = 0.0
        previous = descending
        descending = correlate_positive(renewal_masses(ascending, falls.size), falls)
        descending /= descending.sum()
        if np.allclose(descending, previous, rtol=1e-12, atol=1e-300):
            break
    return ascending, descending


def descending_ladder(start: int, masses: Array, aliasing: float = 1e-14) -> Array:
    """The weak descending ladder masses of the step with P(X = start + k) = masses[k]."""
    masses = np.pad(masses, (0, max(1 - start - masses.size, 0)))
    falls = masses[-start::-1]
    rises = np.trim_zeros(masses[1 - start :], "b")
    if rises.size:
        ascending = _ascending_by_transform(np.trim_zeros(falls, "b"), rises, aliasing)
        falls = correlate_positive(renewal_masses(ascending, falls.size), falls)
    return falls / falls.sum()


def _ascending_by_transform(falls: Array, rises: Array, aliasing: float) -> Array:
    """Split log(1 - E z^X) by FFT. The masses are right in absolute terms only.

    The roots at 1 and exp(beta) are divided out first. That leaves positive coefficients, and a
    positive real part on the circle halfway between the roots, so the logarithm has no jump.
    """
    at_least, below = sums_from(rises), sums_from(falls)[1:]
    beta = lundberg_root(at_least, below)
    with quiet():
        heights = np.arange(1, rises.size + 1)
        right = sums_from(np.exp(np.log(at_least) + beta * heights))
        right *= np.exp(-beta / 2 * (heights - 1))
    left = sums_from(below, beta) * np.exp(-beta / 2 * np.arange(below.size))
    with quiet():
        half_tilted = np.exp(
            np.log(np.r_[falls[::-1], rises]) + beta / 2 * np.arange(1 - falls.size, rises.size + 1)
        )
    quotient = np.r_[left[:0:-1], right]
    length = 1 << (2 * half_tilted.size + 64).bit_length()
    while True:
        if length > _MAX_TRANSFORM:
            raise TooFineError(f"a step on {half_tilted.size:,} points is too fine to solve.")
        angles = np.arange(length // 2 + 1) * (math.pi / length)
        divisor = math.expm1(-beta / 2) ** 2 + 4 * math.exp(-beta / 2) * np.sin(angles) ** 2
        # Away from the roots, dividing the transform loses fewer digits than dividing the series.
        values = np.where(
            divisor * np.linalg.norm(quotient) > 1,
            (1 - _transform(half_tilted, 1 - falls.size, length)) / divisor,
            _transform(quotient, 1 - left.size, length),
        )
        cepstrum = fft.irfft(np.log(values), length)
        if np.abs(cepstrum[7 * length // 16 : 9 * length // 16]).max() < aliasing:
            break
        length *= 2
    cepstrum[0] = cepstrum[length // 2 :] = 0.0
    factor = fft.irfft(np.exp(fft.rfft(cepstrum)), length)[: rises.size]
    factor *= np.exp(-beta / 2 * np.arange(rises.size))
    ascending = math.exp(-beta) * factor - np.append(factor[1:], 0.0)
    return np.concatenate([[0.0], np.maximum(ascending, 0.0)])


def _transform(series: Array, start: int, length: int) -> Array:
    return fft.rfft(np.roll(np.pad(series, (0, length - series.size)), start))


def lundberg_root(at_least: Array, below: Array) -> float:
    """The beta > 0 with E exp(beta X) = 1, from P(X >= k + 1) and P(X < -k) for k = 0, 1, ...

    Summed by parts, the equation has no root at 0 to cancel against.
    """
    if at_least.sum() >= below.sum():
        raise TooFineError("a lattice walk needs a negative drift, on the points that are kept.")
    heights, depths = np.arange(1.0, at_least.size + 1), np.arange(float(below.size))
    with quiet():
        log_up, log_down = np.log(at_least), np.log(below)
    low, high = 0.0, float(((math.log(below.sum()) - log_up) / heights).min())
    beta = high
    for _ in range(200):
        up, down = log_up + beta * heights, log_down - beta * depths
        log_rise, log_fall = float(log_sum(up)), float(log_sum(down))
        excess = log_rise - log_fall
        change = excess / (np.exp(up - log_rise) @ heights + np.exp(down - log_fall) @ depths)
        if abs(excess) < 1e-13:
            return float(beta - change)
        low, high = (low, beta) if excess > 0 else (beta, high)
        beta = beta - change if low < beta - change < high else (low + high) / 2
    return float(beta)
