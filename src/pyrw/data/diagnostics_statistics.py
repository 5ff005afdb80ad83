"""Tests of independence on ranks, which need no moments and so suit heavy tails.

They run on every file, so they do without scipy.stats, which takes a second to import.
"""

import math

import numpy as np

from pyrw._types import Array


def rank_scores(values: Array) -> Array:
    """Mid-ranks with mean 0 and sum of squares 1. All 0 if the values are all equal."""
    _, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return _standardised((np.cumsum(sizes) - (sizes + values.size) / 2)[group])


def trend(scores: Array) -> tuple[float, int]:
    """The p-value of no change in level, and the length of the part before the likeliest change.

    Spearman's test is best for a steady trend, and Pettitt's (1979) for a step or a hump.
    """
    bridge = np.abs(np.cumsum(scores[:-1]))
    split = int(np.argmax(bridge))
    pettitt = 2 * math.exp(-2 * bridge[split] ** 2)
    positions = np.linspace(-1.0, 1.0, scores.size, dtype=np.float64)
    spearman, _ = correlation(scores, _standardised(positions))
    return min(1.0, 2 * pettitt, 2 * spearman), split + 1


def serial_dependence(scores: Array) -> tuple[float, float, int]:
    """The Ljung-Box (1978) test: its p-value, and the strongest correlation with its lag."""
    size = scores.size
    lags = np.arange(1, 2 * min(5, max(1, size // 40)) + 1)
    correlations = np.array([_dot(scores[lag:], scores[:-lag]) for lag in lags])
    statistic = size * (size + 2) * np.sum(correlations**2 / (size - lags))
    strongest = int(np.argmax(np.abs(correlations)))
    return chi_square_tail(statistic, lags.size), correlations[strongest], int(lags[strongest])


def correlation(first: Array, second: Array) -> tuple[float, float]:
    """Spearman's test on two rows of scores: its two-sided p-value, and the correlation."""
    value = _dot(first, second)
    return math.erfc(abs(value) * math.sqrt((first.size - 1) / 2)), value


def overdispersion(counts: Array) -> tuple[float, float]:
    """Whether counts vary more than Poisson counts would: a p-value, and variance over mean.

    Neighbours are compared in pairs, so that a slow trend is not taken for clustering.
    """
    first, second = counts[: counts.size // 4 * 4].reshape(-1, 2).T
    statistic = float(np.sum((first - second) ** 2 / np.maximum(first + second, 1)))
    return chi_square_tail(statistic, first.size), statistic / first.size


def chi_square_tail(statistic: float, degrees: int) -> float:
    """The tail for an even number of degrees of freedom, where it is a Poisson sum."""
    half = statistic / 2
    if half <= 0:
        return 1.0
    terms = (k * math.log(half) - half - math.lgamma(k + 1) for k in range(degrees // 2))
    return min(1.0, sum(map(math.exp, terms)))


def _standardised(centred: Array) -> Array:
    return centred / (math.sqrt(_dot(centred, centred)) or 1.0)


def _dot(first: Array, second: Array) -> float:
    # Not BLAS, whose threads cost more than the sum and change its last bits.
    return float(np.einsum("i,i", first, second))
