"""A bound on the tail of the maximum for those who know only the drift and one moment."""

import math
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._errors import DriftError
from pyrw._types import Array, Values
from pyrw.theory import _geometric, _moment_searches
from pyrw.theory._found import Found, NotApplicableError, outward, search_levels
from pyrw.theory._knowledge import KnownMoment

_SEARCHES = (
    _moment_searches.markov,
    _moment_searches.theorem_7_i,
    _moment_searches.theorem_7_ii,
    _geometric.upper,
)
_TOLERANCE = 1e-6  # for moments that agree but for their rounding


def moment_bound(
    x: ArrayLike, *, drift: float, order: float, moment: float, variance: float | None = None
) -> Values:
    """A proven upper bound on P(M > x) for every step X with this drift and E |X|^order = moment.

    `order` is any number above 1. The `variance` of X, if known, may make the bound smaller. The
    result is the least of Theorem 7 and the geometric sum (6) of Kugler and Wachtel (2011), and a
    Markov inequality for M. With t = order, it comes close to the best possible value as x grows:

        (t - 1)^(t - 1) / t^t * moment / (-drift * x^(t - 1)).

    >>> print(f"{moment_bound(1000, drift=-0.5, order=3, moment=10):.1e}")
    3.8e-06
    """
    levels = _checks.levels("x", x)
    drift = _checks.number("drift", drift)
    order = _checks.number("order", order)
    moment = _checks.positive("moment", moment)
    variance = (
        None if variance is None else _checks.non_negative("variance", variance, finite=False)
    )
    _require_possible(drift, order, moment, variance)

    # In units of the moment, its powers cannot overflow.
    unit = moment ** (1 / order)
    scaled_variance = None if variance is None else variance / unit / unit
    known = KnownMoment(min(-drift / unit, 1.0), order, 1.0, scaled_variance)
    flat = levels.ravel()
    result = np.where(flat < math.inf, 1.0, 0.0)
    inside = (flat >= 0) & (flat < math.inf)
    if inside.any():
        with np.errstate(all="ignore"):
            scaled = np.minimum(flat[inside] / unit, 1e300)
            found = search_levels("upper", partial(_least, known), scaled)
        result[inside] = outward("upper", found.value, known.slack)
    return _checks.shaped_like(levels, result)


def _least(known: KnownMoment, x: Array) -> Found:
    least = np.ones_like(x)
    for search in _SEARCHES:
        with suppress(NotApplicableError):
            least = np.fmin(least, search(known, x).value)
    return Found(least)


def _require_possible(drift: float, order: float, moment: float, variance: float | None) -> None:
    if drift >= 0:
        raise DriftError(f"drift is the mean step E X, and must be below 0, got {drift:g}.")
    if order <= 1:
        raise ValueError(f"order must be above 1, got {order:g}: a mean alone bounds no maximum.")
    norm = moment ** (1 / order)
    if norm < -drift * (1 - _TOLERANCE):
        raise ValueError(
            f"no step has moment {moment:g} and drift {drift:g}: E |X|^order is at least "
            f"|drift|^order. Give the moment of X itself, not a central one."
        )
    if variance is None:
        return
    ratio = math.hypot(math.sqrt(variance), drift) / norm
    if (order >= 2 and ratio > 1 + _TOLERANCE) or (order <= 2 and ratio < 1 - _TOLERANCE):
        relation = "equal to" if order == 2 else "at most" if order > 2 else "at least"
        raise ValueError(
            f"no step has variance {variance:g}, drift {drift:g} and moment {moment:g} of order "
            f"{order:g}: variance + drift^2 must be {relation} moment^(2 / order) = "
            f"{norm * norm:g}. Correct it, or leave the variance out."
        )
