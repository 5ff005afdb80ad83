"""Very many steps on a lattice, by polynomials on panels of its points.

The tail is then smooth along each class of points that the walk visits in turn, except near 0,
where the points are kept one by one.
"""

from __future__ import annotations

from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy import fft

from pyrw._types import Array
from pyrw.laws.numerics import EPSILON
from pyrw.solve.finite.powers import iterate
from pyrw.solve.lattice.renewal import sums_from
from pyrw.solve.lattice.rounding import Masses

_ORDER = 14
_MAX_UNKNOWNS = 2000
_MAX_WIDTH = 2**17
_MAX_TAPS = 400


def compressed_tail(
    step: Masses, steps: int, window: int, tilt: float
) -> tuple[Array, Array] | None:
    """The tail on the window and its absolute error, or None if too many panels are needed."""
    period = _period(step, steps) if step.values.size <= _MAX_TAPS else None
    if period is None:
        return None
    narrowest = _ORDER * period
    widest = max(period * int(min(4 / tilt, _MAX_WIDTH) / period), narrowest)
    edges, width = [0], narrowest
    while edges[-1] < window and len(edges) * narrowest <= _MAX_UNKNOWNS:
        edges.append(edges[-1] + width)
        if width < widest and edges[-1] >= max(2 * width, 4 * max(step.stop, -step.start)):
            width = min(2 * width, widest)
    if edges[-1] < window:
        return None
    fine, coarse = (_solve(step, steps, edges, period, order) for order in (_ORDER, _ORDER - 2))
    gaps = np.maximum.reduceat(np.abs(fine - coarse), edges[:-1])
    error = 2 * np.repeat(gaps, np.diff(edges)) + EPSILON * steps * np.abs(fine) + 1e-300
    return np.maximum(fine, 0.0)[:window], error[:window]


def _period(step: Masses, steps: int) -> int | None:
    """The number of classes, or None if the walk has not yet forgotten some other rhythm."""
    (frequent,) = np.nonzero(step.values * steps > 30)
    period = int(np.gcd.reduce(np.diff(frequent), initial=0))
    if not period:
        return None
    length = 64 * period * step.values.size
    turns = np.arange(length // 2 + 1) * period / length
    apart = np.abs(turns - np.rint(turns)) > period / (4 * np.ptp(frequent))
    return period if np.abs(fft.rfft(step.values, length))[apart].max() < 1 - 40 / steps else None


def _solve(step: Masses, steps: int, edges: list[int], period: int, order: int) -> Array:
    @cache
    def basis(width: int) -> Array:
        points = width // period
        if points <= _ORDER:
            return np.eye(width)
        orthonormal = np.linalg.qr(legendre.legvander(np.linspace(-1, 1, points), order - 1))[0]
        return np.kron(orthonormal, np.eye(period))

    @cache
    def block(target: int, source: int, offset: int) -> Array:
        """For panels of those widths, the target starting `offset` points after the source."""
        low = max(step.start - offset, 0)
        high = min(source + step.stop - offset, target)
        low, high = (0, target) if offset == 0 else (low, high)
        moved = np.zeros((high - low, basis(source).shape[1]))
        for index in np.flatnonzero(step.values).tolist():
            lag = offset - step.start - index
            first, last = max(low, -lag), min(high, source - lag)
            if first < last:
                moved[first - low : last - low] += (
                    step.values[index] * basis(source)[first + lag : last + lag]
                )
        return basis(target)[low:high].T @ (moved - basis(source) if offset == 0 else moved)

    panels = list(pairwise(edges))
    starts = np.cumsum([0] + [basis(right - left).shape[1] for left, right in panels])
    change = np.zeros((starts[-1], starts[-1]))
    for i, (left, right) in enumerate(panels):
        for j, (start, stop) in enumerate(panels):
            if i == j or (left < stop + step.stop - 1 and right > start + step.start):
                rows, columns = slice(*starts[i : i + 2]), slice(*starts[j : j + 2])
                change[rows, columns] = block(right - left, stop - start, left - start)
    tails = sums_from(np.pad(step.values, (max(step.start, 0), 1)))[1 + max(-step.start, 0) :]
    forcing = np.pad(tails, (0, starts[-1] - tails.size))
    state = iterate(change, forcing, steps, 1e-200)[-1]
    parts = np.split(state, starts[1:-1])
    return np.concatenate([basis(b - a) @ part for (a, b), part in zip(panels, parts, strict=True)])
