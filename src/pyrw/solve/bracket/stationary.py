"""An enclosure of the tail of the maximum over all time."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.discrete import constant
from pyrw.laws.layer import Layer
from pyrw.laws.numerics import quiet
from pyrw.laws.step import Step
from pyrw.solve.bracket.compound import enclose_on_grid, lattice_tail
from pyrw.solve.bracket.cramer import CramerWindow
from pyrw.solve.bracket.graded_odds import graded_odds
from pyrw.solve.bracket.lattice_odds import lattice_odds
from pyrw.solve.bracket.narrowing import RARE, Effort, Pair, intersect, log_width, narrow
from pyrw.solve.bracket.odds import Odds, odds_with_exponential_down
from pyrw.solve.lattice.step import lattice_index

_EFFORT = Effort(first=2048, most=2**20, total=2**21, order=1.0)
_ODDS_SHARE = 0.4  # of the width; the rest is for rounding the ladder heights
_DEEPEST = 30.0  # in e-folds of the tail; deeper levels do not set the tolerance
_LOWEST_SHARE = 1e-9
_FURTHEST = 1e60  # in typical sizes


def enclose(step: Step, x: Array, rtol: float, plus: Law | None = None) -> Pair:
    """A lower and an upper bound on P(M + plus > x), for a step with negative drift.

    They are at most `rtol` apart in relative terms where a few seconds allow it.
    """
    with quiet():
        if plus is None:
            return _enclose(step, x, rtol, None)
        # The part of `plus` below its start is moved up to it, which changes little.
        start = max(
            plus.support[0], float(plus.ppf(_LOWEST_SHARE * (plus.support[0] == -math.inf)))
        )
        lower, upper = _enclose(step, x - start, rtol, plus.affine(1.0, -start))
        return lower * (1 - 2 * _LOWEST_SHARE * (start > plus.support[0])), upper


def _enclose(step: Step, x: Array, rtol: float, plus: Law | None) -> Pair:
    if not step.can_rise:
        return tail_bounds(plus or constant(0.0), x)
    if step.mean() == -math.inf:
        return _by_capping(step, x, rtol, plus)
    span = step.span if plus is None or _shares_lattice(plus, step.span) else None
    if span:
        x = span * (lattice_index(x, span) + 0.5)
    lower, upper = _first_bounds(step, x, plus)
    rows = (x >= 0) & (x < _FURTHEST * step.typical_size) & (upper > 1e-290)
    if rows.any():
        known = lower[rows], upper[rows]
        lower[rows], upper[rows] = _refine(step, x[rows], known, rtol, plus, span)
    return lower, upper


def _refine(
    step: Step, x: Array, known: Pair, rtol: float, plus: Law | None, span: float | None
) -> Pair:
    window = None if span or plus else CramerWindow.of(step, rtol)
    if window is not None and (
        x.max() < 1.2 * window.levels[-1] or window.beta * window.levels[-1] > 30
    ):
        window = None
    far = x > (math.inf if window is None else window.levels[-1])
    levels = x if window is None else np.r_[x[~far], window.levels[-1]]
    odds = _odds(step, levels, rtol, span)
    on_grid = partial(enclose_on_grid, odds, plus)
    lower, upper = known
    if window is not None:
        levels = np.r_[0.0, window.levels]
        inside = narrow(levels, _first_bounds(step, levels, None), 0.85 * rtol, _EFFORT, on_grid)
        extended = window.extend(x[far], (inside[0][1:], inside[1][1:]), inside[1][0])
        lower[far], upper[far] = intersect((lower[far], upper[far]), extended)
        # Levels within the window's reach get its bounds at the neighbouring levels to start from.
        after = np.searchsorted(levels, x[~far])
        nearby = inside[0][after], inside[1][after - (levels[after] > x[~far])]
        lower[~far], upper[~far] = intersect((lower[~far], upper[~far]), nearby)
    return narrow(x, (lower, upper), rtol, _EFFORT, on_grid)


def _odds(step: Step, x: Array, rtol: float, span: float | None) -> Odds:
    """Tight enough for these levels: an error in the odds is magnified by about -log tail."""
    top = max(float(x.max()), step.typical_size)
    depths = step.lundberg.beta * x
    depth = max(depths[depths < _DEEPEST].max(initial=0.0) + 2, 4.0)
    if depths.min() >= _DEEPEST:
        depth = _DEEPEST
    tolerance = min(_ODDS_SHARE * rtol / depth, 0.02)
    floor = (
        max(
            float(step.stop_loss(top)) / -step.mean(),
            math.exp(-step.lundberg.beta * top - 6) * (step.lundberg.kind == "cramer"),
            1e-22,
        )
        / 4
    )
    if step.down.exponential_rate is not None and step.up.support[0] >= 0:
        return odds_with_exponential_down(step, top, tolerance / 8, 1e-4 * rtol * floor)
    if step.atom_mass == 1 and (odds := lattice_odds(step, tolerance)) is not None:
        return odds if span else Odds(odds.lower, odds.upper)
    odds = graded_odds(step, top, tolerance, floor)
    width = _width_from_odds(odds, x) if not (step.lundberg.beta or odds.is_tightest) else 0.0
    if 1.3 * _ODDS_SHARE * rtol < width < 1:
        odds = graded_odds(step, top, tolerance * _ODDS_SHARE * rtol / width, floor)
    return odds


def _width_from_odds(odds: Odds, x: Array) -> float:
    """Roughly how wide the bracket would be on an endlessly fine grid."""
    widths = [0.0]
    for level in np.geomspace(max(x.min(), 1e-9 * x.max(), 1e-300), max(x.max(), 1e-300), 12):
        grid, last = (np.arange(1024) + 0.5) * level / 1024, np.array([1023])
        lower, upper = (
            lattice_tail(side(grid), 0.0, -1, last) for side in (odds.lower, odds.upper)
        )
        widths.append(float(log_width((lower, upper))[0]) * (upper[0] > RARE))
    return max(widths)


def tail_bounds(law: Law, x: Array) -> Pair:
    """P(Y > x), with what is in doubt about the law's own tail."""
    last, accuracy = law.trusted_range[1], 10 * law.tail_accuracy
    tail = law.sf(np.minimum(x, last))
    upper = np.minimum(tail * (1 + accuracy) + 5e-324 * (x < law.support[1]), 1.0)
    return np.where(x < law.support[0], 1.0, tail * (1 - accuracy) * (x <= last)), upper


def _first_bounds(step: Step, x: Array, plus: Law | None) -> Pair:
    """One step from below, and Lundberg's inequality from above."""
    beta = step.lundberg.beta * (1 - 1e-6)
    factor = 0.0 if plus is None else float(np.logaddexp(plus.log_mgf(beta), plus.logcdf(0.0)))
    upper = np.exp(np.fmin(factor - beta * x, 0.0))
    lower = np.zeros(x.size) if x.size > 64 else tail_bounds(step, x)[0]
    if plus is not None:
        return np.where(x < 0, tail_bounds(plus, x)[0], lower), np.maximum(upper, 5e-324)
    return np.where(x < 0, 1.0, lower), np.maximum(upper, 5e-324)


def _shares_lattice(plus: Law, span: float | None) -> bool:
    own = plus.span
    return (
        bool(span)
        and own is not None
        and span is not None
        and abs(own / span - round(own / span)) < 1e-9
    )


def _by_capping(step: Step, x: Array, rtol: float, plus: Law | None) -> Pair:
    """Where `down` has no mean. Its cap matters only to paths that climb back from that deep."""
    shift = step.down.support[0]
    if not math.isfinite(shift) or step.up.left_tail.index <= 1:
        return _first_bounds(step, x, plus)
    up, down = step.up.affine(1.0, -shift), step.down.affine(1.0, -shift)
    cap = 4 * max(float(x.max()), step.typical_size)
    cap += 60 / step.lundberg.beta if step.lundberg.beta else 1e5 * cap
    cap = step.span * math.ceil(cap / step.span) if step.span else cap
    capped = Step(up, Layer(down, limit=cap))
    if capped.mean() >= 0:
        return _first_bounds(step, x, plus)
    lower, upper = _enclose(capped, np.append(x, cap / 2), rtol, plus)
    return np.maximum(lower[:-1] - upper[-1] - tail_bounds(up, np.array([cap / 2]))[1], 0.0), upper[
        :-1
    ]
