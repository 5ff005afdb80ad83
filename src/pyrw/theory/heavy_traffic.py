"""The limits of the tail of the maximum as the drift goes to 0."""

import math
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Array, Values
from pyrw.laws.base import Law
from pyrw.laws.step import Step
from pyrw.theory._knowledge import known_law
from pyrw.theory._mittag_leffler import mittag_leffler
from pyrw.theory._overshoot import limiting_overshoot
from pyrw.theory.regime import as_tail, round_down_to_lattice

_MAX_SKEW_TERM = 0.25
"""Past this, the expansion of the rate in the drift is no guide, and is left out."""


def heavy_traffic(step: Step, x: ArrayLike) -> Values:
    """The heavy-traffic approximation to P(M > x), for a = -E X near 0.

    With a finite variance it is exp(-rate (x + rho)), the corrected diffusion of Siegmund (1979).
    With a right tail of index r < 2 it is the Mittag-Leffler law E_(r-1)(-a / (Gamma(2 - r) G(x))).
    """
    levels = _checks.levels("x", x)
    step.require_negative_drift()
    right, left = step.right_tail.index, step.left_tail.index
    if step.can_rise and math.isinf(step.mean()):
        raise ValueError(
            f"heavy traffic needs a drift near 0, but that of {step!r} is minus infinity. "
            f"Use maximum() or bounds()."
        )
    if right == left < 2:
        raise ValueError(
            f"both tails of {step!r} have the index {right:g}, so the heavy-traffic limit is the "
            f"maximum of a two-sided stable process, which has no closed form. Use maximum()."
        )
    return as_tail(step, partial(_stable if right < min(left, 2) else _exponential, step), levels)


def _stable(step: Step, x: Array) -> Array:
    order = step.right_tail.index - 1
    return mittag_leffler(order, -step.mean() / (math.gamma(1 - order) * step.stop_loss(x)))


def _exponential(step: Step, x: Array) -> Array:
    rate, shift = _rate_and_shift(step)
    # Far from heavy traffic the correction is too strong: P(M > 0) is at least P(X > 0).
    factor = max(math.exp(-rate * shift), float(step.sf(0.0)))
    return factor * np.exp(-rate * round_down_to_lattice(x, step.span))


@lru_cache(maxsize=2)
def _rate_and_shift(step: Step) -> tuple[float, float]:
    a, variance, index = -step.mean(), step.var(), min(step.right_tail.index, step.left_tail.index)
    if step.lundberg.kind == "cramer":
        return step.lundberg.beta, limiting_overshoot(step) if index > 2 else 0.0
    if index <= 2:
        return _capped_rate(step), 0.0
    rate = 2 * a / variance
    if index > 3:
        # The next term of the root of the cumulant function, which need not exist for this.
        skew_term = rate * (_third_cumulant(step.up) - _third_cumulant(step.down)) / (3 * variance)
        if abs(skew_term) <= _MAX_SKEW_TERM:
            return rate / (1 + skew_term), limiting_overshoot(step)
    return rate, 0.0


def _third_cumulant(law: Law) -> float:
    centred = law.affine(1.0, -law.mean())
    return centred.absolute_moment(3, lower=0.0) - centred.absolute_moment(3, upper=0.0)


def _capped_rate(step: Step) -> float:
    """For an infinite variance: the root s of E psi(min(s X, 1)) = a s, psi(v) = e^v - 1 - v."""
    known = known_law(step)
    right, left = known.right, known.left
    rates = 1 / left.nodes[1:]
    rises = right.exponential_excess(rates, ceiling=1.0).sum(axis=1)
    falls = left.exponential_excess(-rates).sum(axis=1)
    slopes = (rises + falls) / rates + left.high_stop_loss[-1]
    # The slopes fall with the rate, until rounding takes over.
    last = int(np.argmax(slopes < known.speed)) or rates.size - 1
    near = [last, last - 1]
    return math.exp(np.interp(known.speed, slopes[near], np.log(rates[near])))
