"""The closed forms of the papers, on arrays that broadcast. Names are the papers' own.

Each stays true if `a` is too small and a moment, a tail or `time` (E tau_z) is too large.
"""

import math
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pyrw._types import Array, Values

_BLOCKS = 40


class Tails(Protocol):
    """Upper bounds on P(X > y) and on G(y) = E max(X - y, 0)."""

    def sf(self, y: ArrayLike) -> Array: ...

    def stop_loss(self, y: ArrayLike) -> Array: ...


class Claim(NamedTuple):
    """A bound, and where each of its conditions holds."""

    value: Array
    conditions: Mapping[str, Values]

    def where_valid(self) -> Array:
        return np.where(reduce(np.logical_and, self.conditions.values()), self.value, math.inf)


def markov(x: Values, a: Values, t: Values, moment: Values) -> Array:
    """P(M > x) <= c E |X|^t / (a x^(t-1)) for t in (1, 2], where c = 1/2 at t = 2.

    M has the law of max(M + X, 0). For the g with g(0) = 0 and g'(w) = clip(w, 0, x), this gives
    a E min(M, x) <= E min(X^2 / 2, x |X| - x^2 / 2), read as Huber's function, and c x^(2-t) |X|^t
    is the least multiple of |X|^t above it. At t = 2 the variance will do (Kingman, 1962).
    """
    return (2 * (t - 1) / t) ** t / (2 * (t - 1)) * moment / (a * np.power(x, t - 1))


def lemma_11(x: Values, h: Values, a: float, tail: Values) -> Array:
    """(25) divided by E tau_z, with tail = P(X > y)."""
    return tail + (tail + a * h) / np.expm1(h * x)


def excursion_by_moment(x: Values, y: float, u: Values, a: float, tail: float) -> Array:
    """(10) and (13) divided by E tau_z, for y <= x, where h = log(1 + u) / y."""
    power = np.power(u, -x / y)
    return a * np.log1p(u) / y * power + (1 + power) * tail


def diffusive_rate(a: float, t: Values, square: float, alpha: Values) -> Values:
    """The left side of (12), with E X^2 in place of the variance."""
    return 2 * alpha * a / (np.exp(t) * square)


def theorem_7_i(
    x: Values,
    tails: Tails,
    *,
    a: float,
    t: Values,
    moment: Values,
    theta: Values,
    z: Values,
    time: Values,
) -> Claim:
    """(18), with moment = E |X|^t."""
    log_u = log_ratio(a, theta * x, t, moment)
    value, conditions = _theorem_7(x, tails, a, t, log_u, theta, z, time)
    far = {"(theta x)^(t-1) >= (e - 1) E|X|^t / a": log_u >= math.log(math.e - 1)}
    return Claim(value, {**conditions, **far})


def theorem_7_ii(
    x: Values,
    tails: Tails,
    *,
    a: float,
    t: Values,
    moment: Values,
    square: float,
    alpha: Values,
    theta: Values,
    z: Values,
    time: Values,
) -> Claim:
    """(19), with moment = E max(X, 0)^t and square = E X^2."""
    log_u = log_ratio((1 - alpha) * a, theta * x, t, moment)
    value, conditions = _theorem_7(x, tails, a, t, log_u, theta, z, time)
    exponent = np.logaddexp(0, log_u)
    far = {
        "(12) at y = theta x": diffusive_rate(a, t, square, alpha) * theta * x >= exponent,
        # This carries (12) over to every y >= theta x.
        "log(1 + (1 - alpha) a (theta x)^(t-1) / E max(X, 0)^t) >= t - 1": exponent >= t - 1,
    }
    return Claim(value, {**conditions, **far})


def log_ratio(a: Values, y: Values, t: Values, moment: Values) -> Array:
    """log(a y^(t-1) / moment), which has no unit."""
    return np.log(a) + (t - 1) * np.log(y) - np.log(moment)


def _theorem_7(
    x: Values,
    tails: Tails,
    a: float,
    t: Values,
    log_u: Values,
    theta: Values,
    z: Values,
    time: Values,
) -> Claim:
    power = np.exp(-log_u / theta)
    small_steps = 3 * a / (t - 1) * np.logaddexp(0, log_u) * power
    spread = small_steps + (1 + power) * tails.stop_loss(theta * x) / theta
    value = time * (spread / z + (1 + power) * tails.sf(theta * x))
    return Claim(value, {"x >= z (t - 1) / theta": x * theta >= z * (t - 1)})


def splitting(
    x: Values, tails: Tails, *, a: float, t: Values, moment: Values, theta: Values, first: Values
) -> Array:
    """(7) with k_n = first 2^(n-1), and moment = E |X + a|^t for t in (1, 2].

    Each block is bounded by the inequality of Fuk and Nagaev (1971) for centred steps Y:
    P(max of k partial sums > w) <= k P(Y > y) + (e / (1 + w y^(t-1) / (k moment)))^(w/y),
    here with w = x + k_n a and y = theta w.
    """
    x, t, moment, theta, first = (np.expand_dims(v, -1) for v in (x, t, moment, theta, first))
    ends = first * 2.0 ** np.arange(_BLOCKS)
    w = x + a * np.where(ends > first, ends / 2, 0.0)
    log_u = log_ratio(w / ends, theta * w, t, moment)
    blocks = ends * tails.sf(theta * w - a) + np.exp((1 - np.logaddexp(0, log_u)) / theta)

    # Later blocks: an integral bounds their first terms, and a geometric series their second.
    fallen = a * ends[..., -1:]
    jumps = 4 / (theta * a) * tails.stop_loss(theta * fallen / 2 - a)
    next_term = np.exp((1 - log_ratio(a / 2, theta * fallen, t, moment)) / theta)
    rest = jumps + next_term / (1 - 2 ** ((1 - t) / theta))
    return blocks.sum(axis=-1) + rest[..., 0]


def zachary_lower(stop_loss: Values, a: float, epsilon: Values, delta: Values) -> Array:
    """(8) of Zachary, with stop_loss = G(x + L). Here `a` must not be too small."""
    return (1 - delta) * stop_loss / (a + epsilon + stop_loss)


def cantelli(variance: float, epsilon: Values, margin: Values) -> Array:
    """A delta for which (7) of Zachary holds with L = margin."""
    return np.divide(variance, variance + 4 * epsilon * margin)
