"""Where to put the edges of panels."""

import math
from collections.abc import Sequence

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import EPSILON

_MAX_CUTS_AT_KINKS = 3


def doubling(start: float, first_width: float, end: float) -> Array:
    """Edges from `start` towards `end`, at distances that double. `end` is not among them."""
    length = abs(end - start)
    count = max(math.ceil(math.log2(max(length / first_width, 1.0)) - 0.5), 0)
    distances = first_width * 2.0 ** np.arange(-1, count)
    distances[0] = 0.0
    return start + math.copysign(1.0, end - start) * distances


def tidy(edges: Array, low: float, high: float) -> Array:
    """The edges in order from `low` to `high`, without panels that rounding would swamp."""
    points = np.sort(np.append(edges, low))
    inner, slack = points[1:], 256 * EPSILON * np.abs(points[1:])
    apart = (inner - np.maximum(points[:-1], low) > slack) & (high - inner > slack)
    return np.concatenate([[low], inner[apart], [high]])


def cuts_for(
    left: float, right: float, series: Array, excess: float, kinks: Sequence[Array] = ()
) -> list[float]:
    """Where to cut a panel whose series is `excess` times too rough.

    `kinks` are sorted points where the function is known not to be smooth, the strongest first.
    """
    width = right - left
    for points in kinks:
        inside = points[
            slice(*np.searchsorted(points, [left + 1e-9 * width, right - 1e-9 * width]))
        ]
        if inside.size > _MAX_CUTS_AT_KINKS:
            targets = left + width * _even_shares(excess, order=3)
            nearest = inside[np.minimum(np.searchsorted(inside, targets), inside.size - 1)]
            return list(np.where(np.abs(nearest - targets) < width / 8, nearest, targets))
        if inside.size:
            lopsided = np.diff(inside, prepend=left, append=right).max() > 0.8 * width
            return [*inside, left + width / 2] if lopsided else list(inside)
    return list(left + width * _shares(series, excess))


def _even_shares(excess: float, order: int) -> Array:
    parts = max(math.ceil(min(excess ** (1 / order), 4)), 2)
    return np.linspace(0.0, 1.0, parts + 1)[1:-1]


def _shares(series: Array, excess: float) -> Array:
    if excess > 1e12:
        return _even_shares(excess, order=1)
    sizes = np.abs(series)
    if sizes[-2:].sum() < 0.01 * sizes[-6:-4].sum():
        return _even_shares(excess, order=9)
    # Trouble at the left end makes the last terms alternate. At the right end they keep their sign.
    changes = series[-4:-1] * series[-3:] < 0
    graded = np.array([3.0**-k for k in range(1, 2 + min(int(math.log(excess, 10)), 5))])
    if changes.all():
        return graded
    return _even_shares(excess, order=3) if changes.any() else 1 - graded
