"""Bounds that write the maximum as a geometric sum: (6) of Kugler and Wachtel, (16) of Zachary.

Let q = P(M = 0). By duality and Wald's identity, the ascending ladder height has the tail
q E[E tau_(X - x); X > x], which is at most q K(x) for K = (G + overshoot * P(X > x)) / a. The
renewal equation then reads P(M > x) <= E[K(x - M); M <= x], in which q has cancelled. So M is below
the geometric sum whose ladder tail is K / (1 + K(0)). With no overshoot, it is above that sum.
"""

from collections.abc import Callable

import numpy as np

from pyrw._types import Array, Values
from pyrw.solve.lattice.renewal import renew
from pyrw.theory import _inequalities as inequalities
from pyrw.theory._found import Found, best
from pyrw.theory._knowledge import Knowledge, KnownLaw
from pyrw.theory._moment_searches import shifted_moments

MESH = np.linspace(0, 1, 1025)

_SLOWDOWNS = np.array([0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7])  # epsilon / a
_HEADROOMS = 2.0 ** -np.arange(1.5, 20, 0.5)  # R / x
_RENEWALS = np.arange(1, 9)


def upper(known: Knowledge, x: Array) -> Found:
    no_rise = 1 / (1 + ladder_odds(known, np.zeros(1)))
    return Found(upper_on_mesh(known, x)[:, -1], {"q": no_rise})


def lower(known: KnownLaw, x: Array) -> Found:
    return Found(lower_on_mesh(known, x)[:, -1])


def upper_on_mesh(known: Knowledge, x: Array) -> Array:
    """Upper bounds on the tail at x * MESH, with a row for each x."""
    odds = ladder_odds(known, x[:, None] * MESH)
    return _tails_of_sums(odds / (1 + odds[:, :1]))


def lower_on_mesh(known: KnownLaw, x: Array) -> Array:
    # Heights are rounded down. Those that become 0 drop out, which leaves a geometric sum.
    heights = x[:, None] * (MESH + MESH[1])
    overshoot = known.exact_overshoot or 0.0
    odds = known.right.least_stop_loss(heights) + overshoot * known.right.least_sf(heights)
    odds /= known.speed * (1 + 3 * known.slack)
    return _tails_of_sums(odds / (1 + odds[:, :1]))


def ladder_odds(known: Knowledge, x: Array) -> Array:
    """K(x)."""
    return known.descent.ladder_odds(known.stop_loss(x), known.sf(x))


def far_tail(known: Knowledge, x: float) -> float:
    """A crude bound on P(M > x): there are over n ladder heights, or one is above x / n."""
    n = np.ceil(700 * (1 + ladder_odds(known, np.zeros(1))))
    return min(float(ladder_odds(known, x / n)[0]) + 1e-300, 1.0)


def _tails_of_sums(ladder_tails: Array) -> Array:
    """The tail of the geometric sum for each row, the tail of a defective law on the integers."""
    tails = np.minimum.accumulate(ladder_tails, axis=1)
    masses = -np.diff(tails, axis=1, prepend=tails[:, :1])
    return np.array([renew(*row) for row in zip(tails, masses, strict=True)])


def zachary(known: Knowledge, x: Array, epsilon: Values, headroom: Values, gamma: Values) -> Array:
    """(16) with R = headroom, for 1-D levels."""
    reach, tail = _renewal(known, x, epsilon, headroom, gamma)
    sums = _tails_of_sums(tail(np.maximum(reach, 0.0) * MESH[:, None]).T)[:, -1]
    return np.where((reach >= 0) & (gamma < 1), sums / (1 - gamma), np.inf)


def zachary_search(known: Knowledge, x: Array) -> Found:
    levels = x[:, None, None]
    epsilon, headroom = known.speed * _SLOWDOWNS[:, None], levels * _HEADROOMS
    gamma = crossing_chance(known, epsilon, headroom)
    reach, tail = _renewal(known, levels, epsilon, headroom, gamma)

    # To rank the candidates, let all renewals but one take the height at which (11) meets gamma.
    usual = headroom + known.speed - epsilon
    counts = _RENEWALS[:, None, None, None]
    terms = counts * gamma ** (counts - 1) * tail(reach - (counts - 1) * usual)
    guess = terms.sum(axis=0) + gamma ** (_RENEWALS[-1] + 1) / (1 - gamma)
    won = best("upper", guess, epsilon=epsilon, R=headroom, gamma=gamma).parameters
    return Found(zachary(known, x, *won.values()), won)


def crossing_chance(known: Knowledge, epsilon: Values, headroom: Values) -> Array:
    """A bound on gamma: the chance that the walk with drift -epsilon ever passes the headroom."""
    epsilon, headroom = np.expand_dims(epsilon, -1), np.expand_dims(headroom, -1)
    t, moments = shifted_moments(known, known.speed - epsilon)
    return np.fmin(inequalities.markov(headroom, epsilon, t, moments).min(axis=-1), 1.0)


def _renewal(
    known: Knowledge, x: Array, epsilon: Values, headroom: Values, gamma: Values
) -> tuple[Array, Callable[[Array], Array]]:
    """The level that the renewals must pass, and (11), the tail of what each one adds."""
    slope = known.speed - epsilon

    def tail(height: Array) -> Array:
        return np.minimum(gamma, known.stop_loss(height - headroom - slope) / slope)

    # The paper has x - R + slope, but a renewal may itself be the maximum.
    return x - np.maximum(headroom - slope, 0.0), tail
