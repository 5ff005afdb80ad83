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

_FEWEST_POINTS = 3 * ORDER  # with fewer in a panel, interpolation saves nothing


def evaluate_series(coefficients: Array, panel: Indices, t: Array) -> Array:
    """Clenshaw's recurrence, with row `panel[i]` of the coefficients at t[i] in [-1, 1]."""
    columns = np.ascontiguousarray(coefficients.T)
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
    edges = np.unique(np.concatenate([[0, points.size], np.searchsorted(points, cuts)]))
    start, stop = edges[:-1], edges[1:]
    while (dense := stop - start >= _FEWEST_POINTS).any():
        start, stop = start[dense], stop[dense]
        half = points[stop - 1] / 2 - points[start] / 2
        middle = points[start] + half
        nodes = middle[:, None] + half[:, None] * NODES
        values = function(nodes.ravel()).reshape(nodes.shape)
        series = values @ TO_COEFFICIENTS
        allowed = 1e-13 + 16 * EPSILON * np.abs(values).min(axis=1)
        fits = np.abs(series[:, -3:]).max(axis=1) < allowed
        panel, index = ragged_ranges(start, np.where(fits, stop, start))
        t = (points[index] - middle[panel]) / half[panel]
        result[index] = evaluate_series(series, panel, t)
        start, stop = start[~fits], stop[~fits]
        split = (start + stop) // 2
        start, stop = np.concatenate([start, split]), np.concatenate([split, stop])
    left_over = np.isnan(result)
    if left_over.any():
        result[left_over] = function(points[left_over])
    return result[position]
