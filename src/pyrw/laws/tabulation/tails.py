"""From a table of the log density to a table of both tails, as log(cdf / sf)."""

from typing import NamedTuple

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Interval
from pyrw.laws.numerics import EPSILON, SMALLEST_TRUSTED, Indices, log_running_sum
from pyrw.laws.quadrature import Panels, integrate
from pyrw.laws.tabulation.pieces import NODES, Fit, misfit

_EDGES = np.concatenate([[-1.0], NODES, [1.0]])
_TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(NODES, NODES.size - 1)).T
_MAX_HALVINGS = 24


class Integrated(NamedTuple):
    log_odds: Fit
    log_total: float
    error: float
    """The most that the errors of the density can do to a tail, relatively."""


def integrate_density(density: Fit, below: float, above: float, support: Interval) -> Integrated:
    """`below` and `above` are the log masses beyond the two ends of the table."""
    floors = np.log(np.where(np.isfinite(support), 1e-2, SMALLEST_TRUSTED))
    parts = _log_masses(density)
    masses = np.logaddexp.reduce(parts, axis=1)
    before, after = log_running_sum(below, masses), log_running_sum(above, masses[::-1])[::-1]
    # Towards a finite end, the rounding of x itself soon outweighs any relative error.
    tails = np.minimum(np.maximum(before[1:], floors[0]), np.maximum(after[:-1], floors[1]))
    error = float((density.error * np.exp(masses - tails)).max())
    log_total = float(np.logaddexp(before[-1], above))

    fitted: list[Fit] = []
    before, after = before[:-1], after[1:]
    for halvings_left in range(_MAX_HALVINGS, -1, -1):
        rising = density.far > density.near
        near, far = np.where(rising, before, after), np.where(rising, after, before)
        inward = np.logaddexp.accumulate(np.column_stack([near, parts[:, :-1]]), axis=1)[:, 1:]
        outward = np.logaddexp.accumulate(np.column_stack([far, parts[:, :0:-1]]), axis=1)[:, :0:-1]
        odds = np.where(rising[:, None], 1, -1) * (inward - outward)
        series = _series_through(odds)
        size = np.abs(odds).max(axis=1) + np.abs(density.series[:, 0].clip(-1e9))
        rough = (misfit(series) > 4e-15 + 8 * EPSILON * size) & (halvings_left > 0)
        fitted.append(Fit.on(density, series, misfit(series))[~rough])
        if not rough.any():
            break
        density = _halved(density[rough])
        parts = _log_masses(density)
        near_half, far_half = np.logaddexp.reduce(parts, axis=1).reshape(2, -1)
        near = np.append(near[rough], np.logaddexp(near[rough], near_half))
        far = np.append(np.logaddexp(far[rough], far_half), far[rough])
        rising = density.far > density.near
        before, after = np.where(rising, near, far), np.where(rising, far, near)
    return Integrated(Fit.joined(fitted).in_order(), log_total, error)


def _series_through(values: Array) -> Array:
    series = (values - values[:, :1]) @ _TO_SERIES
    series[:, 0] += values[:, 0]
    return series


def _log_masses(density: Fit) -> Array:
    """Between neighbouring nodes, in each piece's own variable, where nothing is rounded."""
    per_piece = _EDGES.size - 1

    def integrand(part: Indices, t: Array) -> Array:
        piece = part // per_piece
        return density.at(piece, t) + density.log_stretch(piece, t)

    count = len(density)
    owner = np.arange(count * per_piece)
    panels = Panels(owner, np.tile(_EDGES[:-1], count), np.tile(_EDGES[1:], count))
    return integrate(integrand, panels, owner.size).reshape(count, per_piece)


def _halved(density: Fit) -> Fit:
    halves = density.halves()
    parent = np.tile(np.arange(len(density)), 2)[:, None]
    start, stop = (density.position(parent, end[:, None]) for end in (halves.near, halves.far))
    values = density.at(parent, start + (stop - start) * (NODES + 1) / 2)
    return Fit.on(halves, _series_through(values), np.tile(density.error, 2))
