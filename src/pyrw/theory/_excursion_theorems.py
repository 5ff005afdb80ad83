"""The bounds of Kugler and Wachtel on M_tau, the maximum up to the first fall by z."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Array, Values
from pyrw.theory import _inequalities as inequalities
from pyrw.theory import _reader as reader
from pyrw.theory._knowledge import KnownLaw
from pyrw.theory._passage_times import passage_time
from pyrw.theory._reader import HasStep


def lemma_11(walk: HasStep, x: ArrayLike, *, z: float, y: float, h: float | None = None) -> Values:
    """(25): P(M_tau > x) <= E tau_z (P(X > y) + (P(X > y) + a h) / (exp(h x) - 1)).

    It holds for any h > 0 with E[exp(h X); X <= y] <= 1. By default h is the largest one.

    >>> import pyrw
    >>> print(f"{lemma_11(pyrw.Walk('lomax(3, scale=1.5)', 1), 1000, z=10, y=900):.1e}")
    2.1e-07
    """
    known, levels, y = reader.known_of(walk), reader.finite_levels(x), _checks.positive("y", y)
    if h is None:
        h = _largest_rate(known, y)
    else:
        h = _checks.positive("h", h)
        holds = known.step.log_mgf(h, upper=y) <= 0
        reader.require("Lemma 11", {"E[exp(h X); X <= y] <= 1": holds}, levels)
    return _by_rate(known, levels, y, h, passage_time(walk, z))


def theorem_1(
    walk: HasStep, x: ArrayLike, *, z: float, y: float, t: float, truncated: bool = False
) -> Values:
    """(10), for 1 < t <= 2 and y <= x. With u = a y^(t-1) / E |X|^t, which must be e - 1 or more,

        P(M_tau > x) <= E tau_z (a log(1 + u) / y * u^(-x/y) + (1 + u^(-x/y)) P(X > y)).

    With `truncated` (Remark 2), both moments in u are over |X| <= y, and u need only be positive.

    >>> import pyrw
    >>> print(f"{theorem_1(pyrw.Walk('lomax(3, scale=1.5)', 1), 1000, z=10, y=300, t=2):.1e}")
    5.9e-06
    """
    known, levels, y = reader.known_of(walk), reader.finite_levels(x), _checks.positive("y", y)
    t = reader.order(t, 1, 2)
    if truncated:
        step, bottom = known.step, math.nextafter(-y, -math.inf)
        falls, rises = step.absolute_moment(1, bottom, 0.0), reader.moment(known, 1, 0.0, y)
        u = (falls * (1 - known.slack) - rises) * y ** (t - 1) / reader.moment(known, t, bottom, y)
        large = {"E[X; |X| <= y] < 0": u > 0}
    else:
        u = known.speed * y ** (t - 1) / reader.moment(known, t)
        large = {"y^(t-1) >= (e - 1) E|X|^t / a": u >= math.e - 1}
    reader.require("Theorem 1", {**large, "y <= x": y <= levels}, levels)
    return _by_moment(known, levels, y, u, passage_time(walk, z))


def theorem_3(
    walk: HasStep,
    x: ArrayLike,
    *,
    z: float,
    y: float,
    t: float,
    alpha: float,
    truncated: bool = False,
) -> Values:
    """(11) or (13), for t > 2, whichever the condition (12) selects.

    Let h = 2 alpha a / (e^t E X^2) and u = (1 - alpha) a y^(t-1) / E max(X, 0)^t. If h is below
    log(1 + u) / y, this is Lemma 11 with that h. Otherwise it is the formula of `theorem_1` with
    this u, and needs y <= x. With `truncated` (Remark 4), both moments are over X <= y.

    >>> import pyrw
    >>> walk = pyrw.Walk("lomax(3, scale=1.5)", 1)
    >>> print(f"{theorem_3(walk, 1000, z=10, y=500, t=2.5, alpha=0.7):.1e}")
    7.2e-06
    """
    known, levels, y = reader.known_of(walk), reader.finite_levels(x), _checks.positive("y", y)
    t, alpha = reader.order(t, 2), _checks.fraction("alpha", alpha)
    top = y if truncated else math.inf
    h = inequalities.diffusive_rate(known.speed, t, reader.moment(known, 2, upper=top), alpha)
    log_u = inequalities.log_ratio(
        (1 - alpha) * known.speed, y, t, reader.moment(known, t, 0.0, top)
    )
    if h * y <= np.logaddexp(0, log_u):
        return _by_rate(known, levels, y, h, passage_time(walk, z))
    reader.require("Theorem 3 (ii)", {"y <= x": y <= levels}, levels)
    return _by_moment(known, levels, y, math.exp(min(float(log_u), 700)), passage_time(walk, z))


def _by_rate(known: KnownLaw, x: Array, y: float, h: float, time: float) -> Values:
    with np.errstate(all="ignore"):
        bound = inequalities.lemma_11(x, h, known.speed, known.step.sf(y))
        return reader.finished(known, x, time * bound)


def _by_moment(known: KnownLaw, x: Array, y: float, u: float, time: float) -> Values:
    # The factor a is Wald's E S_tau / E tau, so it is the full drift even where u is truncated.
    with np.errstate(all="ignore"):
        bound = inequalities.excursion_by_moment(x, y, u, known.speed, float(known.step.sf(y)))
        return reader.finished(known, x, time * bound)


def _largest_rate(known: KnownLaw, y: float) -> float:
    """The root of E[exp(h X); X <= y] = 1, from below."""
    from scipy.optimize import brentq

    def slope(log_h: float) -> float:
        return known.step.log_mgf(math.exp(log_h), upper=y) / math.exp(log_h)

    if known.step.absolute_moment(0, 0.0, y) == 0:  # no root, and every h will do
        return 700 / y
    low = high = -math.log(y)
    while slope(low) >= 0:
        low, high = low - 2, low
    while slope(high) < 0:
        low, high = high, high + 2
    return math.exp(brentq(slope, low, high, xtol=1e-10)) * (1 - 4 * known.slack)
