"""Fitting polynomials to a log density, as far out as it is sound."""

import math
from typing import NamedTuple

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Interval
from pyrw.laws.numerics import EPSILON
from pyrw.laws.quadrature import FAR
from pyrw.laws.tabulation.pieces import Fit, Pieces, constant_series, misfit
from pyrw.laws.tabulation.sources import NOISE_GAIN, Source, TabulationError
from pyrw.laws.tabulation.survey import Survey

_NOISE_LIMIT = 1e-8
"""A tail that is noisier than this has given out."""
_LOG_DEEP = -40.0
"""Below this log probability a tail is well on its final course, and any noise ends it."""

_MAX_PIECES = 20_000
_NARROWEST = 1e-4  # relative to the local scale; a piece this short that does not fit has a kink
LOG_STEPS = np.array([1.0, 2, 4, 7, 11, 17, 27, 43, 75, 140, 270, 460, 660])


class Outcome(NamedTuple):
    fit: Fit
    kinked: Pieces


def closest_approach(anchor: Array | float) -> Array:
    """Closer to an anchor than this, floats are too coarse to resolve anything."""
    return np.maximum(1e-11 * np.abs(anchor), 1 / FAR)


def lay_out(support: Interval, seen: Survey, anchors: Array, kinks: Array) -> Pieces:
    """First pieces, which grow longer towards each anchor and towards infinity."""
    lowest, highest = max(support[0], -FAR), min(support[1], FAR)
    gap = closest_approach(anchors)[:, None]
    reach = np.minimum(np.maximum(seen.width, np.abs(anchors - seen.centre)), highest - lowest)
    distances = reach[:, None] * np.exp(-LOG_STEPS)
    distances = np.column_stack([np.where(distances > 2 * gap, distances, gap), gap])
    outward = seen.width * np.exp(LOG_STEPS)
    optional = np.concatenate(
        [
            seen.edges,
            seen.centre - outward[: len(outward) * (lowest == -FAR)],
            seen.centre + outward[: len(outward) * (highest == FAR)],
            (anchors[1:] + anchors[:-1]) / 2,
        ]
    )
    around = anchors[:, None] + np.hstack([distances, -distances])
    needed = np.concatenate([around.ravel(), kinks, [lowest, highest]])
    optional = np.unique(optional)
    optional = optional[np.diff(optional, prepend=-math.inf) > 1e-9 * np.abs(optional)]
    crowded = np.isclose(optional[:, None], needed, rtol=1e-9, atol=0).any(axis=1)
    edges = np.unique(np.clip(np.append(needed, optional[~crowded]), lowest, highest))
    left, right = edges[:-1], edges[1:]
    middle = left / 2 + right / 2
    if anchors.size:
        anchor = anchors[np.searchsorted((anchors[1:] + anchors[:-1]) / 2, middle)]
        keep = np.abs(middle - anchor) > closest_approach(anchor)
    else:
        anchor = seen.centre + np.where(middle < seen.centre, seen.width, -seen.width)
        keep = left < right
    rising = anchor < middle
    return Pieces(np.where(rising, left, right), np.where(rising, right, left), anchor)[keep]


def fit_density(source: Source, pending: Pieces, seen: Survey, tolerance: float) -> Outcome:
    """Halve the pieces until each fits, is only noise, or has cornered a kink.

    Outside the bulk of the law, the first piece that is too noisy or has no density ends the fit.
    """
    accepted: list[Fit] = []
    kinked: list[Pieces] = []
    lowest, highest = -math.inf, math.inf
    parent_error, stalls = np.full(len(pending), math.inf), np.zeros(len(pending), dtype=int)
    while len(pending):
        values, noise = source.log_density(pending)
        finite = np.isfinite(values)
        whole, empty = finite.sum(axis=1) == finite.shape[1], finite.sum(axis=1) == 0
        series = pending.series_through(np.where(whole[:, None], values, 0.0))
        error = np.where(whole, misfit(series), math.inf)
        size = np.abs(np.where(finite, values, 0.0))
        rounding = tolerance + 4 * EPSILON * np.minimum(size.max(axis=1), 8 * size.min(axis=1) + 50)
        fits = error <= rounding + noise

        # A kink spoils one half of a piece. Noise spoils both, and halving does not reduce it.
        stalled = whole & ~fits & (error > parent_error / 8)
        stalled &= np.roll(whole & ~fits, len(pending) // 2)
        stalls = np.where(stalled, stalls + 1, 0)
        is_deep = values.max(axis=1) + np.log(pending.right - pending.left) < _LOG_DEEP
        limit = np.where(is_deep, 0.0, _NOISE_LIMIT) + 30 * rounding
        fits |= (stalls >= 2) & (error < limit)

        scale = np.minimum(np.abs(pending.offset), seen.width + np.abs(pending.near - seen.centre))
        width = pending.right - pending.left
        narrow = (width < _NARROWEST * scale) | (width < 1e-12 * np.abs(pending.near))
        exhausted = source.call.is_short_of_time or (
            2 * len(pending) + sum(map(len, accepted)) > _MAX_PIECES
        )
        lost = np.isnan(values)
        gave_out = (
            lost.all(axis=1)
            | (lost.any(axis=1) & (exhausted | (width < 0.05 * scale)))
            | (whole & (error > limit + noise) & (exhausted | (stalls >= 3) | (narrow & is_deep)))
        )
        highest = pending.left[gave_out & (pending.left >= seen.edges[-1])].min(initial=highest)
        lowest = pending.right[gave_out & (pending.right <= seen.edges[0])].max(initial=lowest)

        done = fits | empty | narrow | exhausted
        rough = done & ~fits & (error > 1e-3)
        series[rough] = constant_series(
            np.log(np.exp(np.fmax(values[rough], -math.inf)).mean(axis=1))
        )
        # Integration takes back what differentiation has added to the noise.
        lasting = np.where(error < noise, error * 3 / NOISE_GAIN, np.minimum(error, 1.0))
        accepted.append(Fit.on(pending, series, np.where(empty, 0.0, lasting))[done])
        kinked.append(pending[narrow & ~fits & ~empty])
        again = ~done & (pending.right > lowest) & (pending.left < highest)
        pending = pending[again].halves()
        parent_error, stalls = np.tile(error[again], 2), np.tile(stalls[again], 2)

    fit, suspects = Fit.joined(accepted), Pieces.joined(kinked)
    fit = fit[(fit.left >= lowest) & (fit.right <= highest)].in_order()
    alive = np.flatnonzero(fit.series[:, 0] > -math.inf)
    if not alive.size:
        raise TabulationError("has no density that could be fitted. Check its formula")
    fit = fit[alive[0] : alive[-1] + 1]
    return Outcome(fit, suspects[(suspects.left > fit.left[0]) & (suspects.right < fit.right[-1])])
