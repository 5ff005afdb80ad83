"""Small numerical tools: arithmetic on logarithms, searches, and ragged arrays."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrw._types import Array

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)
SMALLEST_TRUSTED = 1e-290
"""Below this a probability is about to lose digits to underflow."""

_SIGN_BIT = np.uint64(1 << 63)


def quiet() -> np.errstate:
    """Infinities and underflow are ordinary values when working with logarithms of tails."""
    return np.errstate(all="ignore")


def log_complement(log_p: Array) -> Array:
    """log(1 - p), from log p."""
    log_p = np.minimum(log_p, 0.0)
    return np.where(log_p > -math.log(2), np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))


def log_difference(larger: Array, smaller: Array) -> Array:
    """log(a - b), from log a and log b."""
    return np.where(larger > smaller, larger + log_complement(smaller - larger), -math.inf)


def log_abs_expm1(z: Array) -> Array:
    return np.maximum(z, 0.0) + np.log(-np.expm1(-np.abs(z)))


def softplus(z: Array) -> Array:
    """log(1 + exp(z)), several times faster than `np.logaddexp`."""
    return np.maximum(z, 0.0) + np.log1p(np.exp(-np.abs(z)))


def log_sum(terms: Array, axis: int = 0) -> Array:
    """log sum exp, without SciPy's import time and overhead."""
    peak = np.max(terms, axis=axis, keepdims=True, initial=-math.inf)
    peak = np.where(np.isfinite(peak), peak, 0.0)
    return np.log(np.exp(terms - peak).sum(axis=axis)) + np.squeeze(peak, axis)


def log_sum_by(owner: Indices, terms: Array, count: int) -> Array:
    """log sum exp of the terms of each owner, from 0 to count - 1."""
    peak = np.full(count, -math.inf)
    np.maximum.at(peak, owner, terms)
    peak[~np.isfinite(peak)] = 0.0
    return np.log(np.bincount(owner, np.exp(terms - peak[owner]), count)) + peak


def running_sum(terms: Array) -> Array:
    """Cumulative sums in blocks, so that rounding grows like sqrt(n) and not like n."""
    block = max(1, math.isqrt(terms.size))
    sums = np.pad(terms, (0, -terms.size % block)).reshape(-1, block).cumsum(axis=1)
    sums[1:] += np.cumsum(sums[:-1, -1])[:, None]
    return sums.ravel()[: terms.size]


def log_running_sum(first: float, log_terms: Array) -> Array:
    """Cumulative sums from `first` on, in logarithms only where they would underflow."""
    terms = np.append(first, log_terms)
    sums = running_sum(np.exp(terms))
    result = np.log(sums)
    lost = int(np.searchsorted(sums, SMALLEST_TRUSTED))
    result[:lost] = np.logaddexp.accumulate(terms[:lost])
    return result


def ragged_ranges(start: Indices, stop: Indices) -> tuple[Indices, Indices]:
    """All of range(start[i], stop[i]) end to end, as the pairs (i, value)."""
    counts = np.maximum(stop - start, 0)
    owner = np.repeat(np.arange(counts.size), counts)
    return owner, np.arange(owner.size) + (start - (np.cumsum(counts) - counts))[owner]


def in_chunks(function: Callable[[Array], Array], x: Array, size: int) -> Array:
    if x.size <= size:
        return function(x)
    return np.concatenate([function(x[start : start + size]) for start in range(0, x.size, size)])


def first_true(
    predicate: Callable[[Indices, Array], Mask],
    count: int,
    lowest: float,
    highest: float,
    *,
    batch: int = 256,
) -> Array:
    """For each i, the least float from lowest to highest where predicate(i, x) has turned true.

    The search is over the floats' ranks, so it needs no scale and lands exactly on a jump.
    About `batch` points are tried at a time.
    """
    low = np.full(count, _rank(lowest) - np.uint64(1))
    high = np.full(count, _rank(highest))
    ways = int(np.clip(batch // count, 2, 64))
    multiples = np.arange(1, ways, dtype=np.uint64)
    rows = np.arange(count)
    while (high - low).max() > 1:
        stride = np.maximum((high - low) // np.uint64(ways), np.uint64(1))
        trials = np.minimum(low[:, None] + stride[:, None] * multiples, high[:, None])
        misses = (~predicate(rows[:, None], _unrank(trials)) & (trials < high[:, None])).sum(axis=1)
        ladder = np.column_stack([low, trials, high])
        low, high = ladder[rows, misses], ladder[rows, misses + 1]
    return _unrank(high) + 0.0


def _rank(x: float) -> np.uint64:
    bits = np.float64(x).view(np.uint64)
    return ~bits if bits & _SIGN_BIT else bits | _SIGN_BIT


def _unrank(rank: NDArray[np.uint64]) -> Array:
    return np.where(rank & _SIGN_BIT, rank ^ _SIGN_BIT, ~rank).view(np.float64)
