"""Making the table of a law."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Family, Interval, Tail
from pyrw.laws.numerics import quiet
from pyrw.laws.tabulation.ends import Cap, finish_end
from pyrw.laws.tabulation.fitting import closest_approach, fit_density, lay_out
from pyrw.laws.tabulation.law import Tabulated
from pyrw.laws.tabulation.pieces import Fit, Pieces, constant_series
from pyrw.laws.tabulation.sources import Source, TabulationError
from pyrw.laws.tabulation.survey import Survey, locate_kinks, survey, true_support

_MAX_ANCHORS = 200
_MASS_TO_LOOK_AGAIN = 1e-9
_MASS_TO_REFUSE = 1e-3


@dataclass(frozen=True)
class Knowledge:
    """What is known of a law without looking at its numbers."""

    left: Tail | None = None
    right: Tail | None = None
    kinks: tuple[float, ...] = ()
    poles: tuple[float, ...] = ()
    """Inner points where the density may behave like a power."""
    tolerance: float = 3e-14
    family: Family | None = None
    is_vetted: bool = False
    """Whether the support is right, and the mass lies in one stretch."""


def tabulate(source: Source, support: Interval, known: Knowledge, label: str) -> Tabulated:
    with quiet():
        try:
            law = _attempt(source, support, known, label, thorough=False)
            is_whole = abs(law.total - 1) < _MASS_TO_LOOK_AGAIN
            if is_whole or known.is_vetted or source.call.is_slow:
                return _checked(law)
        except TabulationError:
            if source.call.is_slow:
                raise
        return _checked(_attempt(source, support, known, label, thorough=True))


def _checked(law: Tabulated) -> Tabulated:
    if not abs(law.total - 1) < _MASS_TO_REFUSE:
        raise TabulationError(
            f"has a density that integrates to {law.total:.6g}, not 1. Check its formula and its "
            f"support. A law with atoms or very narrow peaks can be given as a pyrw.Mixture"
        )
    return law


def _attempt(
    source: Source, support: Interval, known: Knowledge, label: str, *, thorough: bool
) -> Tabulated:
    seen = survey(source, support, thorough=thorough)
    if not known.is_vetted:
        support = true_support(source, support, seen)
    fit, found = _fit_with_kinks(source, support, known, seen)
    breakpoints = _breakpoints(fit, found, support, known, seen.width)
    ends = [
        finish_end(fit, source, seen, breakpoints, support[0], -1, known.left),
        finish_end(fit, source, seen, breakpoints, support[1], 1, known.right),
    ]
    return Tabulated(_bridged(fit), ends, breakpoints, known.family, label)


def _fit_with_kinks(
    source: Source, support: Interval, known: Knowledge, seen: Survey
) -> tuple[Fit, Array]:
    """A kink that is found becomes an edge, and if that does not cure it, an anchor."""

    def inside(points: tuple[float, ...]) -> list[float]:
        return [point for point in points if support[0] < point < support[1]]

    anchors = np.unique([*filter(math.isfinite, support), *inside(known.poles)])
    kinks = np.unique(inside(known.kinks))
    for passes_left in range(3, -1, -1):
        pieces = lay_out(support, seen, anchors, kinks)
        fit, kinked = fit_density(source, pieces, seen, known.tolerance)
        if not (len(kinked) and passes_left) or not source.call.has_time_to_start_again:
            break
        at_kink = np.isin(kinked.left, kinks) | np.isin(kinked.right, kinks)
        poles = np.intersect1d(kinks, np.append(kinked.left, kinked.right))
        left, right = _stretches(kinked[~at_kink])
        fresh = np.searchsorted(poles, left - (right - left)) == np.searchsorted(
            poles, right + (right - left)
        )
        if anchors.size + poles.size <= _MAX_ANCHORS:
            anchors, kinks = np.union1d(anchors, poles), np.setdiff1d(kinks, poles)
        if fresh.any():
            found = locate_kinks(source, left[fresh], right[fresh], seen.width)
            kinks = np.union1d(kinks, np.setdiff1d(inside(tuple(found)), anchors))
    return fit, np.union1d(anchors, kinks)


def _breakpoints(
    fit: Fit, found: Array, support: Interval, known: Knowledge, width: float
) -> Array:
    """The ends, the poles, and the edges where the two pieces disagree.

    A suspect may have been only a sharp bend, and a kink that fell on an edge spoiled no piece.
    """
    rows, edges = np.arange(len(fit) - 1)[:, None], fit.right[:-1]
    lengths = fit.right - fit.left
    shortest = np.minimum(lengths[:-1], lengths[1:])
    x = edges[:, None] + shortest[:, None] * np.array([-1e-3, 1e-3])
    before, after = (np.fmax(fit.at(i, fit.position(i, x)), -1e9) for i in (rows, rows + 1))
    allowed = 1e-7 + 1e-10 * np.abs(before).max(axis=1) + 1e4 * (fit.error[:-1] + fit.error[1:])
    differs = np.abs(before - after).max(axis=1) > allowed
    is_candidate = np.isin(edges, found) | ((shortest > 1e-3 * width) & (not known.is_vetted))
    is_underflow = np.maximum(before, after).max(axis=1) < -500
    kinks = edges[differs & is_candidate & ~is_underflow & (edges == fit.left[1:])]
    poles = np.intersect1d(found, fit.anchor)
    declared = np.intersect1d(found, [*support, *known.kinks, *known.poles])
    return np.unique(np.concatenate([kinks, poles, declared]))


def _stretches(pieces: Pieces) -> tuple[Array, Array]:
    """Pieces that lie close together, joined."""
    left, right = np.sort(pieces.left), np.sort(pieces.right)
    starts = np.append(True, left[1:] - right[:-1] > 2 * (right - left)[1:])[: left.size]
    return left[starts], right[np.roll(starts, -1)]


def _bridged(fit: Fit) -> Fit:
    """Fill the tiny holes on each side of an inner anchor, with their mass spread evenly."""
    bridges = [fit]
    for before in np.flatnonzero(fit.right[:-1] < fit.left[1:]):
        for piece in (int(before), int(before) + 1):
            near, anchor = fit.near[[piece]], fit.anchor[[piece]]
            value = fit.series[piece, :1]
            if value[0] > -math.inf:
                cap = Cap.beyond(fit, piece, float(near[0]))
                value = np.array([cap.log_density - math.log(max(cap.slope + 1, 1e-3))])
            behind = anchor - np.sign(near - anchor) * closest_approach(anchor)
            bridges.append(Fit(anchor, near, behind, constant_series(value), fit.error[[piece]]))
    return Fit.joined(bridges).in_order()
