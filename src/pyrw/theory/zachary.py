"""The inequalities of Zachary, A note on Veraverbeke's theorem, with the paper's parameters.

Each function takes a `pyrw.Walk`, returns a proven bound on P(M > x), and raises ValueError if a
condition fails. Here a = -E X and G(x) = E max(X - x, 0), which is not capped at 1.
docs/methods.md lists where these differ from the printed paper.
`Walk.bounds` chooses the parameters for you.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Values
from pyrw.theory import _geometric as geometric
from pyrw.theory import _inequalities as inequalities
from pyrw.theory import _reader as reader
from pyrw.theory._found import Found, search_levels
from pyrw.theory._reader import HasStep

__all__ = ["lower_bound", "sharp_lower_bound", "upper_bound"]


def lower_bound(
    walk: HasStep, x: ArrayLike, *, epsilon: float, L: float, delta: float | None = None
) -> Values:
    """(8): P(M > x) >= (1 - delta) G(x + L) / (a + epsilon + G(x + L)).

    By default delta = variance / (variance + 4 epsilon L), for which Cantelli's inequality gives
    the paper's (7). Any other delta from 0 to 1 is safe too, by `sharp_lower_bound`.

    >>> import pyrw
    >>> print(f"{lower_bound(pyrw.Walk('lomax(3, scale=1.5)', 1), 1000, epsilon=0.05, L=80):.1e}")
    4.3e-06
    """
    known, levels = reader.known_of(walk), reader.finite_levels(x)
    epsilon, margin = _checks.non_negative("epsilon", epsilon), _checks.non_negative("L", L)
    if delta is not None:
        share = float(_checks.probabilities("delta", _checks.number("delta", delta)))
    elif math.isinf(known.variance):
        raise ValueError("the steps have no variance to find delta from. Give delta.")
    else:
        share = float(inequalities.cantelli(known.variance or 1.0, epsilon, margin))
    stop_loss = known.step.stop_loss(levels + margin)
    value = inequalities.zachary_lower(stop_loss, known.speed, epsilon, share)
    return reader.finished(known, levels, value, "lower")


def sharp_lower_bound(walk: HasStep, x: ArrayLike) -> Values:
    """(8) with L = delta = epsilon = 0: P(M > x) >= G(x) / (a + G(x)).

    This is Theorem 5.1 of Foss, Korshunov and Zachary (2011).

    >>> import pyrw
    >>> print(f"{sharp_lower_bound(pyrw.Walk('lomax(3, scale=1.5)', 1), 1000):.2e}")
    6.72e-06
    """
    return reader.by_name("zachary_sharp", walk, x)


def upper_bound(walk: HasStep, x: ArrayLike, *, epsilon: float, R: float) -> Values:
    """(16): P(M > x) <= sum over m >= 1 of gamma^m P(phi_1 + ... + phi_m > x - R + a - epsilon).

    The walk renews whenever it passes the line R - n (a - epsilon), for 0 < epsilon < a. The chance
    gamma of that is bounded by a Markov inequality, and the heights phi by (11).

    >>> import pyrw
    >>> print(f"{upper_bound(pyrw.Walk('lomax(3, scale=1.5)', 1), 1e4, epsilon=0.03, R=400):.0e}")
    1e-07
    """
    known, levels = reader.known_of(walk), reader.finite_levels(x)
    epsilon, headroom = _checks.positive("epsilon", epsilon), _checks.positive("R", R)
    reader.require("(16)", {f"epsilon < a = {-known.drift:g}": epsilon < known.speed}, levels)
    with np.errstate(all="ignore"):
        gamma = geometric.crossing_chance(known, epsilon, headroom)
        conditions = {
            "an R large enough to bound gamma below 1": gamma < 1,
            "x >= R - a + epsilon": levels >= headroom - known.speed + epsilon,
        }
        reader.require("(16)", conditions, levels)
        found = search_levels(
            "upper",
            lambda x: Found(geometric.zachary(known, x, epsilon, headroom, gamma)),
            levels.ravel(),
        )
    return reader.finished(known, levels, found.value)
