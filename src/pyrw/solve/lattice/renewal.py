"""The renewal equation on the integers: Z[n] = forcing[n] + sum of masses[k] Z[n - k]."""

import math

import numpy as np

from pyrw._core import renewal as kernel
from pyrw._types import Array
from pyrw.solve.lattice.convolution import fft_convolve

_MAX_DIRECT_PRODUCTS = 1e9


def renew(forcing: Array, masses: Array) -> Array:
    """Z, as long as `forcing`. masses[0] is the mass at 0, and must be below 1.

    Positive terms only, so each value is right in relative terms however small it is.
    """
    return kernel.renew(forcing, masses[: forcing.size + 1])


def renew_by_fft(forcing: Array, masses: Array) -> Array:
    """Z in time n log n, with errors that are small only beside its largest value."""
    series = -masses[: forcing.size]
    series[0] += 1
    return fft_convolve(forcing, _reciprocal(series, forcing.size))[: forcing.size]


def renew_level(forcing: Array, masses: Array) -> Array:
    """Z by the quicker route, for a solution that neither grows nor decays much."""
    if forcing.size * min(masses.size, forcing.size / 2) <= _MAX_DIRECT_PRODUCTS:
        return renew(forcing, masses)
    return np.maximum(renew_by_fft(forcing, masses), 0.0)


def renewal_masses(masses: Array, size: int) -> Array:
    """The expected number of renewals at each of 0, ..., size - 1, with the one at the start."""
    return renew_level(np.eye(1, size)[0], masses)


def sums_from(terms: Array, decay: float = 0.0) -> Array:
    """The sum of terms[k + j] exp(-decay j) over j >= 0, for each k."""
    return renew(terms[::-1], np.array([0.0, math.exp(-decay)]))[::-1]


def _reciprocal(series: Array, size: int) -> Array:
    """The first terms of 1 / series, by Newton's method."""
    if size <= 2048:
        masses = -series[:size] / series[0]
        masses[0] = 0.0
        return renew(np.eye(1, size)[0] / series[0], masses)
    head = _reciprocal(series, (size + 1) // 2)
    padded = np.pad(series[:size], (0, max(size - series.size, 0)))
    residual = fft_convolve(padded, head)[head.size : size]
    return np.concatenate([head, -fft_convolve(head, residual)[: residual.size]])
