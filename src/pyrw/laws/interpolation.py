"""Chebyshev interpolation, to evaluate a costly smooth function at many points."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from pyrw._types import Array
from pyrw.laws.numerics import EPSILON, Indices, ragged_ranges

ORDER = 16
NODES = chebyshev.chebpts1(ORDER)
TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(NODES, ORDER - 1)).T
"""Values at the nodes, times this matrix, are Chebyshev coefficients."""

_CACHED_POINTS = 8192
_FEWEST_POINTS = 3 * ORDER  # with fewer in a panel, interpolation saves nothing


def evaluate_series(coefficients: Array, panel: Indices, t: Array) -> Array:
    """Clenshaw's recurrence, with row `panel[i]` of the coefficients at t[i] in [-1, 1]."""
    if len(t) > 1 and t.size > _CACHED_POINTS:
        rows = max(1, _CACHED_POINTS * len(t) // t.size)
        parts = (slice(start, start + rows) for start in range(0, len(t), rows))
        return np.concatenate([evaluate_series(coefficients, panel[i], t[i]) for i in parts])
    columns = coefficients.T
    twice = 2 * t
    current, previous = np.zeros_like(t) + columns[-1].take(panel), np.zeros_like(t)
    for column in columns[-2:0:-1]:
        np.subtract(column.take(panel), previous, out=previous)
        previous += twice * current
        current, previous = previous, current
    return columns[0].take(panel) + t * current - previous


def interpolated(function: Callable[[Array], Array], x: Array, cuts: Array) -> Array:
    """function(x), for the logarithm of something positive that is smooth between the cuts.

    Wherever points are dense and a polynomial fits to 1e-13, it stands in for the function.
    """
    if x.size < 4 * _FEWEST_POINTS:
        return function(x)
    points, position = np.unique(x, return_inverse=True)
    result = np.full(points.size, np.nan)
    edges = np.unique(
        np.concatenate(
            [[0, points.size], *(np.searchsorted(points, cuts, side) for side in ("left", "right"))]
        )
    )
    start, stop = edges[:-1], edges[1:]
    while (dense := stop - start >= _FEWEST_POINTS).any():
        start, stop = start[dense], stop[dense]
        stretch = _Stretches(points[start], points[stop - 1])
        rows = np.arange(start.size)
        nodes = stretch.point(rows[:, None], NODES)
        values = function(nodes.ravel()).reshape(nodes.shape)
        series = values @ TO_COEFFICIENTS
        allowed = 1e-13 + 16 * EPSILON * np.abs(values).min(axis=1)
        fits = np.abs(series[:, -3:]).max(axis=1) < allowed
        panel, index = ragged_ranges(start, np.where(fits, stop, start))
        result[index] = evaluate_series(series, panel, stretch.position(panel, points[index]))
        split = np.searchsorted(points, stretch.point(rows, np.zeros(rows.size)))
        split = np.clip(split, start + (stop - start) // 8, stop - (stop - start) // 8)[~fits]
        start, stop = np.append(start[~fits], split), np.append(split, stop[~fits])
    left_over = np.isnan(result)
    if left_over.any():
        result[left_over] = function(points[left_over])
    return result[position]


class _Stretches:
    """Intervals mapped onto [-1, 1]: through log |x| if they keep one sign, as that suits tails."""

    def __init__(self, left: Array, right: Array) -> None:
        self._near = np.where(right < 0, right, left)
        length = np.where(right < 0, left, right) - self._near
        one_sign = (left > 0) | (right < 0)
        self._offset = np.where(one_sign, self._near, 1e6 * length)
        self._half = np.log1p(length / self._offset) / 2

    def point(self, row: Indices, t: Array) -> Array:
        growth = np.expm1(self._half[row] * (t + 1))
        return np.nan_to_num(self._near[row] + self._offset[row] * growth)

    def position(self, row: Indices, x: Array) -> Array:
        return np.log1p((x - self._near[row]) / self._offset[row]) / self._half[row] - 1
