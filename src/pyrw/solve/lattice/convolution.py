"""Convolution of sequences, either quickly or with small terms kept right."""

import math

import numpy as np
from scipy import fft

from pyrw._types import Array
from pyrw.laws.numerics import EPSILON

_MAX_DIRECT_PRODUCTS = 1e9
_SPARSE_PENALTY = 8  # how much slower a loop of shifted additions is than one of dot products


def fft_convolve(first: Array, second: Array) -> Array:
    """The full convolution. Each term is right to within `fft_roundoff`."""
    size = first.size + second.size - 1
    if min(first.size, second.size) <= 64:
        return np.convolve(first, second)
    length = fft.next_fast_len(size, real=True)
    spectrum = fft.rfft(first, length)
    spectrum *= fft.rfft(second, length)
    return fft.irfft(spectrum, length, overwrite_x=True)[:size]


def fft_roundoff(first: Array, second: Array) -> float:
    """A bound on the error of each term of a convolution by FFT (Percival 2003)."""
    stages = math.log2(2 * (first.size + second.size))
    return 8 * EPSILON * (stages + 1) * float(np.linalg.norm(first) * np.linalg.norm(second))


def bounded_convolve(first: Array, second: Array) -> tuple[Array, Array]:
    """A lower and an upper bound on the full convolution of non-negative sequences."""
    shorter = min(first.size, second.size)
    if shorter <= 64 or first.size * second.size <= _MAX_DIRECT_PRODUCTS / 50:
        values = np.convolve(first, second)
        error = EPSILON * (shorter + 2) * values
    else:
        values, error = fft_convolve(first, second), np.array(fft_roundoff(first, second))
    return np.maximum(values - error, 0.0), values + error


def convolve_positive(first: Array, second: Array) -> Array:
    """The full convolution of non-negative sequences, with small terms right in relative terms.

    Where direct sums would take too long, only the small entries of both meet in an FFT.
    """
    if first.size * second.size <= _MAX_DIRECT_PRODUCTS / 50:
        return np.convolve(first, second)
    if np.count_nonzero(first) * second.size > np.count_nonzero(second) * first.size:
        first, second = second, first
    sparse_cost = _SPARSE_PENALTY * int(np.count_nonzero(first)) * second.size
    if first.size * second.size <= min(sparse_cost, _MAX_DIRECT_PRODUCTS):
        return np.convolve(first, second)
    result = np.zeros(first.size + second.size - 1)
    first = _add_largest_terms(first, second, result)
    if first.any():
        second = _add_largest_terms(second, first, result)
        result += np.maximum(fft_convolve(first, second), 0.0)
    return result


def _add_largest_terms(weights: Array, sequence: Array, total: Array) -> Array:
    """Add the shifts of `sequence` that carry the largest weights, and return the other weights."""
    count = int(_MAX_DIRECT_PRODUCTS / (2 * _SPARSE_PENALTY * sequence.size))
    largest = np.argsort(-weights)[: min(count, np.count_nonzero(weights))]
    for shift in largest:
        total[shift : shift + sequence.size] += weights[shift] * sequence
    rest = weights.copy()
    rest[largest] = 0.0
    return rest


def correlate_positive(weights: Array, sequence: Array) -> Array:
    """The sum of weights[j] * sequence[k + j], for each index k of the sequence."""
    return convolve_positive(weights[: sequence.size], sequence[::-1])[: sequence.size][::-1]
