"""Half of a quantile function as Chebyshev pieces, in the form that the core samples from."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from pyrw._core.random import CHEBYSHEV_TERMS
from pyrw._errors import warn
from pyrw._types import Array

# A depth d stands for the tail probability 2^-d. No run can meet one below 2^-128.
_FIRST_EDGES = np.array([1.0, 2, 3, 5, 8, 12, 16, 24, 32, 48, 64, 96, 128])
_NODES = chebyshev.chebpts2(CHEBYSHEV_TERMS)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, CHEBYSHEV_TERMS - 1))
_NEGLIGIBLE_DEPTH = 40
"""Past this, what half an octave cannot resolve is noise, and too rare to matter."""
_LARGEST = 1e300
_MOST_PIECES = 50_000
_NOTICEABLE_ERROR = 1e-6


def quantile_pieces(quantile: Callable[[Array], Array], accuracy: float) -> Array:
    """Rows of (first depth, last depth, least value, greatest value, coefficients...).

    `quantile` takes tail probabilities up to 1/2. A piece is split until the relative error of
    the tail probability is below `accuracy`, which closes in on any kink or gap.
    """
    start, end = _FIRST_EDGES[:-1], _FIRST_EDGES[1:]
    finished: list[Array] = []
    while start.size:
        rows, error = _fit(quantile, start, end)
        # Far out, an error that moves less than 1e-15 of probability may be larger.
        allowed = np.maximum(accuracy, np.minimum(1e-15 * np.exp2(start), 1e-3))
        done = (error <= allowed) | ((start >= _NEGLIGIBLE_DEPTH) & (end - start <= 0.5))
        if sum(map(len, finished)) + 2 * start.size > _MOST_PIECES:
            _warn_if_rough(float(np.max(error * np.exp2(-start))))
            done[:] = True
        finished.append(rows[done])
        start, end = _split(start[~done], end[~done])
    pieces = np.concatenate(finished)
    return pieces[np.argsort(pieces[:, 0])]


def _split(start: Array, end: Array) -> tuple[Array, Array]:
    """Halves, or eighths when closing in on a few kinks: each call of a quantile costs time."""
    parts = 8 if start.size <= 8 and np.all(end - start <= 0.25) else 2
    edges = np.linspace(start, end, parts + 1)
    return edges[:-1].ravel(), edges[1:].ravel()


def _fit(quantile: Callable[[Array], Array], start: Array, end: Array) -> tuple[Array, Array]:
    """The pieces, and the error of each as a shift in depth."""
    depths = start[:, None] + (end - start)[:, None] * (_NODES + 1) / 2
    values = np.reshape(quantile(np.exp2(-depths).ravel()), depths.shape)
    if np.isnan(values).any():
        probability = 2.0 ** -depths[np.isnan(values)].min()
        raise ValueError(f"The law cannot be sampled: its quantile at {probability:.3g} is NaN.")
    values = np.clip(values, -_LARGEST, _LARGEST)
    # Summed by NumPy, because a matrix product rounds differently from one processor to the next.
    coefficients = np.sum((values - values[:, :1])[:, None, :] * _TO_COEFFICIENTS, axis=2)
    coefficients[:, 0] += values[:, 0]

    rounding = 2e-15 * np.abs(values).min(axis=1) + 1e-300
    miss = np.maximum(np.abs(coefficients[:, -2:]).sum(axis=1) - rounding, 0)
    with np.errstate(over="ignore"):
        slope = np.min(np.abs(np.diff(values)) / np.diff(depths), axis=1)
        error = np.minimum(miss / np.maximum(slope, rounding), end - start)
    bounds = [start, end, values.min(axis=1), values.max(axis=1)]
    return np.column_stack([*bounds, coefficients]), error


def _warn_if_rough(error: float) -> None:
    if error > _NOTICEABLE_ERROR:
        warn(
            f"The law's quantile function is too rough to tabulate fully: the probabilities "
            f"of the draws may be off by {error:.1g}."
        )
