"""The bounds of Kugler and Wachtel on E tau_z, where tau_z = min {k >= 1: S_k <= -z}."""

import numpy as np

from pyrw import _checks
from pyrw.theory import _reader as reader
from pyrw.theory._reader import HasStep


def wald(walk: HasStep, z: float, *, overshoot: float) -> float:
    """(14): E tau_z = (z + E R_z) / a, given the mean `overshoot` E R_z or a bound on it.

    >>> import pyrw
    >>> round(wald(pyrw.Walk("expon(scale=1)", "expon(scale=2)"), 10, overshoot=2), 6)
    12.0
    """
    known = reader.known_of(walk)
    fall = _checks.non_negative("z", z) + _checks.non_negative("overshoot", overshoot)
    return fall / known.speed


def lorden(walk: HasStep, z: float) -> float:
    """(14) with (15): E tau_z <= (z + E max(-X, 0)^2 / a) / a.

    >>> import pyrw
    >>> round(lorden(pyrw.Walk("expon(scale=1)", "expon(scale=2)"), 10), 3)
    15.333
    """
    known = reader.known_of(walk)
    return wald(walk, z, overshoot=reader.moment(known, 2, upper=0.0) / known.speed)


def mogulskii(walk: HasStep, z: float) -> float:
    """(14) with (16): E tau_z <= (z + 3 E |X|^3 / E X^2) / a.

    >>> import pyrw
    >>> round(mogulskii(pyrw.Walk("expon(scale=1)", "expon(scale=2)"), 10), 3)
    27.0
    """
    known = reader.known_of(walk)
    ratio = reader.moment(known, 3) / reader.moment(known, 2) * (1 + 2 * known.slack)
    return wald(walk, z, overshoot=3 * ratio)


def proposition_6(walk: HasStep, z: float, *, t: float) -> float:
    """E tau_z <= the least (z + b) / (a - A b^(1-t)) over b, with A = E max(-X, 0)^t, 1 < t <= 2.

    This stands in for (17), which is false in small units. It caps the down steps at b.

    >>> import pyrw
    >>> round(proposition_6(pyrw.Walk("expon(scale=1)", "expon(scale=2)"), 10, t=2), 1)
    38.8
    """
    known, z, t = reader.known_of(walk), _checks.non_negative("z", z), reader.order(t, 1, 2)
    # With s = A b^(1-t) / a in (0, 1), the bound is (z + b) / (a (1 - s)).
    shares = 1 / (1 + np.exp(np.linspace(-12, 30, 4001)))
    with np.errstate(over="ignore"):
        caps = (reader.moment(known, t, upper=0.0) / (known.speed * shares)) ** (1 / (t - 1))
        return float(np.min((z + caps) / (known.speed * (1 - shares))))


def passage_time(walk: HasStep, z: float) -> float:
    """The bound on E tau_z that the theorems use: Lorden's, for the best cap on the down steps.

    It needs no moment of the down steps. It is exact where `down` is exponential and `up` >= 0.

    >>> import pyrw
    >>> round(passage_time(pyrw.Walk("expon(scale=1)", "expon(scale=2)"), 10), 6)
    12.0
    """
    known, z = reader.known_of(walk), _checks.non_negative("z", z)
    with np.errstate(all="ignore"):
        return float(known.descent.time(z))
