"""Bounds on the ladder odds of a step on a lattice, or of one rounded down and up to a lattice."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import EPSILON, quiet
from pyrw.laws.step import Step
from pyrw.solve.bracket.narrowing import Pair
from pyrw.solve.bracket.odds import Odds, drift_accuracy
from pyrw.solve.lattice.convolution import bounded_convolve
from pyrw.solve.lattice.exact import TooFineError, descending_ladder, lundberg_root
from pyrw.solve.lattice.renewal import renewal_masses, sums_from
from pyrw.solve.lattice.rounding import Masses, round_down, round_up
from pyrw.solve.lattice.step import IntegerLaw, lattice_index

_MAX_RANGE = 2**16
_MAX_WINDOW = 2**19
_UNBOUNDED_WINDOW = 2**13
_ALIASING = 1e-11


def lattice_odds(step: Step, tolerance: float) -> Odds | None:
    """For a purely discrete step. None if it is unbounded and not on a coarse lattice."""
    span, width = step.span, step.support[1] - step.support[0]
    if span and width <= _MAX_RANGE * span:
        lower, upper = _bounded(step, span, 0)
        return Odds(_staircase(lower, span), _staircase(upper, span), span)
    if math.isfinite(width):
        wanted = tolerance * -step.mean() / 2
        spacing = max(wanted, width / _MAX_RANGE, 24 / (step.lundberg.beta * _MAX_WINDOW))
        spacing = min(spacing, width / 64)
        lower, upper = _bounded(step, spacing, -1)[0], _bounded(step, spacing, 1)[1]
        return Odds(_staircase(lower, spacing, 1e-9), _staircase(upper, spacing, -1e-6))
    return _unbounded(step, span) if span and step.typical_size < 100 * span else None


def _staircase(odds: Array, spacing: float, nudge: float = 0.0) -> Callable[[Array], Array]:
    """The odds at any level. `nudge` says which stair a level on the very edge belongs to."""
    padded = np.append(odds, 0.0)

    def at(x: Array) -> Array:
        index = lattice_index(x + nudge * spacing, spacing)
        return padded[np.clip(index, 0, odds.size).astype(np.intp)]

    return at


def _bounded(step: Step, spacing: float, side: int) -> Pair:
    """The odds at the lattice points, for the step rounded down (-1), up (1), or not at all."""
    origin = float(step.up.ppf(0.5))
    terms = []
    for law in step.up.affine(1.0, -origin), step.down.affine(-1.0, origin):
        first, last = math.floor(law.support[0] / spacing), math.ceil(law.support[1] / spacing)
        law = law if side else law.affine(1.0, -spacing / 2)
        terms.append((round_down if side < 0 else round_up)(law, spacing, first, last))
    lower, upper = bounded_convolve(terms[0].values, terms[1].values)
    masses = Masses(terms[0].start + terms[1].start, (lower + upper) / 2)
    if masses.stop <= 1:
        return np.zeros(1), np.zeros(1)
    drift = -float(sum(term.values @ np.arange(term.start, term.stop) for term in terms))
    fall_time = _FallTime(masses, drift, float((upper - lower).sum()) + 1e-12)
    rises = [
        np.pad(part, (max(masses.start, 0), 0))[max(-masses.start, 0) :] for part in (lower, upper)
    ]
    return _odds(fall_time.bounded(), rises)


def _unbounded(step: Step, span: float) -> Odds:
    window = _UNBOUNDED_WINDOW
    with quiet():
        masses = np.exp(IntegerLaw(step, 0.0, span).log_masses(-2 * window, 2 * window))
    drift, accuracy = -step.mean() / span, 100 * step.tail_accuracy + drift_accuracy(step)
    beyond = float(step.affine(-1.0).stop_loss(2 * window * span)) / span
    fall_time = _FallTime(Masses(-2 * window, masses), drift, accuracy)
    overshoot, error = fall_time.checked(window, beyond)
    steps = (np.arange(overshoot.size) + overshoot) / drift
    near = _odds((steps[: 2 * window + 1],) * 2, [masses[2 * window :]] * 2)
    premium = float(step.stop_loss(2 * window * span)) / span / drift
    last_trusted = step.trusted_range[1]

    def bound(upper: bool, far_overshoot: float, x: Array) -> Array:
        odds = _staircase(near[upper][:window] + premium, span)(x)
        far = x >= window * span
        level = span * lattice_index(np.minimum(x[far], last_trusted), span)
        beyond = step.stop_loss(level) / span + far_overshoot * step.sf(level + span / 2)
        odds[far] = beyond / drift
        if upper:
            return (odds + 1e-300) / (1 - error) if error < 1 else np.full(x.size, math.inf)
        return odds / (1 + error) * (x <= last_trusted)

    least, most = overshoot[1:].min(), overshoot.max()
    return Odds(partial(bound, False, least), partial(bound, True, most), span)


def _odds(steps: Pair, rises: list[Array]) -> Pair:
    """K(k) is the sum of N(j) P(X = k + j)."""
    if not np.isfinite(steps[1]).all():
        return np.zeros(rises[0].size), np.full(rises[0].size, math.inf)
    lower, upper = (
        bounded_convolve(steps[side][: rises[side].size], rises[side][::-1])[side][
            : rises[side].size
        ][::-1]
        for side in (0, 1)
    )
    return lower, upper


class _FallTime:
    """N(y) = (y + overshoot) / drift for a walk on the integers, checked against its equation."""

    def __init__(self, masses: Masses, drift: float, doubt: float) -> None:
        self._masses, self._drift, self._doubt = masses, drift, doubt
        try:
            self._ladder = descending_ladder(*masses, aliasing=_ALIASING)
        except TooFineError:
            self._ladder = np.array([0.0, 1.0])

    def checked(self, window: int, beyond: float = 0.0) -> tuple[Array, float]:
        """Overshoots at 0, 1, ..., constant from `window` on, and the relative error of N."""
        overshoot, residual = self._residuals(window, 2 * window, beyond)
        start, masses = self._masses
        far_fall = masses[: max(-window - start + 1, 0)].sum() * np.ptp(overshoot)
        return overshoot, float(
            max(residual.max(), (far_fall + self._shortfall(2 * window)[-1] + beyond) / self._drift)
        )

    def bounded(self) -> Pair:
        """Bounds on N from 0 to the largest rise, for a step that was not clipped."""
        start, masses = self._masses
        size = self._masses.stop
        y = np.arange(size)
        if self._drift <= 0:
            return (y > 0).astype(float), np.full(size, math.inf)
        # Paths that climb out of the window are rare by Lundberg's bound, and overshoot by little.
        beta = 0.99 * lundberg_root(
            sums_from(masses[1 - start :]), sums_from(masses[-start::-1])[1:]
        )
        window = int(min(size + 24 / beta, _MAX_WINDOW + size))
        window = min(window, max(64 * masses.size, 4096))
        overshoot, residual = self._residuals(window, window - start, 0.0)
        candidates = [
            (residual.max(), 0.0),
            (
                residual[: window - size].max(),
                (np.abs(overshoot).max() - start) * np.exp(-beta * (window - size - y)),
            ),
        ]
        lower, upper = np.maximum(y / self._drift, 1.0), (y - start) / self._drift
        for error, escape in candidates:
            lower = np.maximum(lower, (y + overshoot[:size] - escape) / (self._drift * (1 + error)))
            if error < 1:
                upper = np.minimum(
                    upper, (y + overshoot[:size] + escape) / (self._drift * (1 - error))
                )
        return lower * (y > 0) * (1 - 1e-12), upper * (y > 0) * (1 + 1e-12)

    def _shortfall(self, last: int) -> Array:
        """E max(-X - y, 0) for y = 1, ..., last."""
        start, masses = self._masses
        premiums = sums_from(sums_from(masses[-start::-1]))[2:]
        return np.pad(premiums[:last], (0, max(last - premiums.size, 0)))

    def _residuals(self, window: int, last: int, beyond: float) -> tuple[Array, Array]:
        """The overshoots up to `last`, and the relative residual at each y from 1."""
        masses = self._masses.values
        depth = self._ladder @ np.arange(self._ladder.size)
        visits = renewal_masses(self._ladder, window)
        overshoot = np.r_[0.0, np.cumsum(depth * visits - 1)]
        extended = np.pad(
            np.maximum(overshoot, 0.0), (0, last - window + self._masses.stop), "edge"
        )
        rows = slice(self._masses.stop, self._masses.stop + last)
        lower, upper = (part[rows] for part in bounded_convolve(extended, masses[::-1]))
        shortfall = self._shortfall(last) + beyond
        residual = np.abs(extended[1 : last + 1] - (lower + upper) / 2 - shortfall) + upper - lower
        residual += (self._doubt + 64 * EPSILON) * (extended.max() + shortfall[0] + self._drift)
        return extended[: last + 1], residual / self._drift
