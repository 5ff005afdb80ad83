"""The best parameters for the upper bounds that rest on power moments."""

import numpy as np

from pyrw._types import Array, Values
from pyrw.theory import _inequalities as inequalities
from pyrw.theory._found import Found, best
from pyrw.theory._knowledge import Knowledge

_THETAS = 1 / (1 + np.exp(-np.linspace(-3, 5.5, 35)))
_DEPTHS = 2.0 ** (-np.arange(32) / 1.5)  # z / x


def shifted_moments(known: Knowledge, shift: Values) -> tuple[Array, Array]:
    """Orders t in (1, 2] and bounds on E |X + shift|^t, but the variance at t = 2."""
    t, moments = known.low_moments
    return t, np.where(t == 2, known.variance, (moments ** (1 / t) + shift) ** t)


def markov(known: Knowledge, x: Array) -> Found:
    t, moments = shifted_moments(known, 0.0)
    return best("upper", inequalities.markov(x[:, None], known.speed, t, moments), t=t)


def splitting(known: Knowledge, x: Array) -> Found:
    a = known.speed
    t, moment = (column[-5:, None, None] for column in shifted_moments(known, a))
    x, theta = x[:, None, None, None], _THETAS[::3, None]
    first = np.floor(x / a * np.array([0.25, 0.5, 1.0])) + 1
    values = inequalities.splitting(x, known, a=a, t=t, moment=moment, theta=theta, first=first)
    return best("upper", values, t=t, theta=theta, first=first)


def theorem_7_i(known: Knowledge, x: Array) -> Found:
    a = known.speed
    x, t, moment, theta, z = _grid(x, *known.low_moments)
    claim = inequalities.theorem_7_i(
        x, known, a=a, t=t, moment=moment, theta=theta, z=z, time=known.descent.time(z)
    )
    return best("upper", claim.where_valid(), t=t, theta=theta, z=z)


def theorem_7_ii(known: Knowledge, x: Array) -> Found:
    a = known.speed
    x, t, moment, theta, z = _grid(x, *known.high_moments)
    square = known.variance + (a * (1 + 2 * known.slack)) ** 2
    # The least alpha that meets (12) is best. These iterates fall on either side of it in turn,
    # and the odd ones meet (12).
    alpha: Values = 0.0
    for _ in range(3):
        exponent = np.logaddexp(0, inequalities.log_ratio((1 - alpha) * a, theta * x, t, moment))
        needed = exponent / (inequalities.diffusive_rate(a, t, square, 1.0) * theta * x)
        alpha = np.fmin(1.01 * needed, 0.9)
    claim = inequalities.theorem_7_ii(
        x,
        known,
        a=a,
        t=t,
        moment=moment,
        square=square,
        alpha=alpha,
        theta=theta,
        z=z,
        time=known.descent.time(z),
    )
    return best("upper", claim.where_valid(), t=t, theta=theta, z=z, alpha=alpha)


def _grid(x: Array, orders: Array, moments: Array) -> tuple[Array, Array, Array, Array, Array]:
    """x, t, its moment, theta and z, along axes that broadcast."""
    x = x[:, None, None, None]
    return x, orders[:, None, None], moments[:, None, None], _THETAS[:, None], x * _DEPTHS
