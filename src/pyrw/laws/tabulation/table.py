"""A law held as a table, and the making of one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Family, Interval, Tail
from pyrw.laws.continuous import Continuous
from pyrw.laws.families.standard import spell
from pyrw.laws.numerics import quiet, softplus
from pyrw.laws.tabulation.ends import Cap, finish_end
from pyrw.laws.tabulation.fitting import closest_approach, fit_density, lay_out
from pyrw.laws.tabulation.pieces import Fit, Pieces, constant_series
from pyrw.laws.tabulation.sources import Source, TabulationError
from pyrw.laws.tabulation.survey import Survey, locate_kinks, survey, true_support
from pyrw.laws.tabulation.tails import integrate_density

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
    is_vetted: bool = field(default=False, kw_only=True)
    """Whether the support is right, and the mass lies in one stretch."""


def tabulate(source: Source, support: Interval, known: Knowledge, label: str) -> Tabulated:
    with quiet():
        try:
            law = _attempt(source, support, known, label, thorough=False)
            if known.is_vetted or abs(law.total - 1) < _MASS_TO_LOOK_AGAIN:
                return _checked(law)
            if source.call.is_slow:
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
    return Tabulated(*_fit_with_kinks(source, support, known, seen), seen, support, known, label)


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
        if not (len(kinked) and passes_left) or source.call.is_slow:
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
    return _bridged(fit), np.union1d(anchors, kinks)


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


class Tabulated(Continuous):
    """It keeps only numbers, so it is quick and picklable whatever it was made from."""

    def __init__(
        self,
        fit: Fit,
        breakpoints: Array,
        seen: Survey,
        support: Interval,
        known: Knowledge,
        label: str,
    ) -> None:
        self._support, self._breakpoints = support, breakpoints
        self._family, self._label = known.family, label
        left = finish_end(fit, seen, support[0], -1, known.left)
        right = finish_end(fit, seen, support[1], 1, known.right)
        self._tails = left.tail, right.tail
        self._trusted_range = left.trusted_to, right.trusted_to
        fit = self._density = Fit.joined([*left.extension, fit, *right.extension]).in_order()
        self._caps = Cap.beyond(fit, 0, fit.left[0]), Cap.beyond(fit, -1, fit.right[-1])
        self._log_odds, self._log_total, error = integrate_density(
            fit, self._caps[0].log_mass, self._caps[1].log_mass, support
        )
        self.total = float(np.exp(self._log_total))
        doubt = left.doubtful_mass + right.doubtful_mass
        self._accuracy = max(1e-13, error, abs(self._log_total), doubt)

    def __repr__(self) -> str:
        return self._label

    def _describe(self, scale: float, shift: float) -> str:
        if self._family:
            return spell(self._family.name, self._family.shapes, shift, scale)
        return super()._describe(scale, shift)

    @property
    def support(self) -> Interval:
        return self._support

    @property
    def left_tail(self) -> Tail:
        return self._tails[0]

    @property
    def right_tail(self) -> Tail:
        return self._tails[1]

    def _with_caps(self, table: Fit, x: Array, beyond: Callable[[Cap, int, Array], Array]) -> Array:
        result = table(x)
        for cap, side in zip(self._caps, (-1, 1), strict=True):
            outside = x < cap.edge if side < 0 else x > cap.edge
            if outside.any():
                result[outside] = beyond(cap, side, x[outside])
        return result

    def _logpdf(self, x: Array) -> Array:
        return self._with_caps(self._density, x, lambda cap, _, y: cap.logpdf(y)) - self._log_total

    def _logit(self, x: Array) -> Array:
        def beyond(cap: Cap, side: int, y: Array) -> Array:
            log_tail = cap.log_tail(y) - self._log_total
            return side * (np.log1p(-np.exp(log_tail)) - log_tail)

        return self._with_caps(self._log_odds, x, beyond)

    def _logsf(self, x: Array) -> Array:
        return 0.0 - softplus(self._logit(x))

    def _logcdf(self, x: Array) -> Array:
        return 0.0 - softplus(-self._logit(x))

    @property
    def breakpoints(self) -> Array:
        return self._breakpoints

    @property
    def _grid(self) -> Array:
        odds = self._log_odds
        return np.union1d(odds.point(odds.rows, np.linspace(-1, 1, 7)), super()._grid)

    @cached_property
    def _mesh(self) -> Array:
        # Away from 0, the pieces that close in on an anchor are too fine to help.
        edges = self._density.far
        return np.union1d(super()._mesh, edges[np.abs(self._density.offset) > 1e-4 * np.abs(edges)])

    @property
    def family(self) -> Family | None:
        return self._family

    @property
    def tail_accuracy(self) -> float:
        return self._accuracy

    @property
    def trusted_range(self) -> Interval:
        return self._trusted_range
