"""The inequalities of Kugler and Wachtel (2011), with the paper's parameters.

J. Kugler and V. Wachtel, Upper bounds for the maximum of a random walk with negative drift.

Each function takes a `pyrw.Walk`, returns a proven bound, and raises ValueError if a condition
fails. Here a = -E X, G(x) = E max(X - x, 0), tau_z = min {k >= 1: S_k <= -z}, and M_tau is the
maximum up to tau_z. docs/methods.md lists where these differ from the printed paper.
`Walk.bounds` chooses the parameters for you.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Values
from pyrw.theory import _inequalities as inequalities
from pyrw.theory import _reader as reader
from pyrw.theory._excursion_theorems import lemma_11, theorem_1, theorem_3
from pyrw.theory._excursions import excursions
from pyrw.theory._passage_times import lorden, mogulskii, passage_time, proposition_6, wald
from pyrw.theory._reader import HasStep

__all__ = [
    "excursion_sum",
    "geometric_sum",
    "lemma_11",
    "lorden",
    "lundberg",
    "mogulskii",
    "passage_time",
    "proposition_6",
    "splitting",
    "theorem_1",
    "theorem_3",
    "theorem_7_i",
    "theorem_7_ii",
    "wald",
]


def lundberg(walk: HasStep, x: ArrayLike) -> Values:
    """(5): P(M > x) <= exp(-beta x), for the largest beta > 0 with E exp(beta X) <= 1.

    >>> import pyrw
    >>> round(lundberg(pyrw.Walk("expon(scale=1)", "expon(scale=2)"), 10), 6)
    0.006738
    """
    return reader.by_name("lundberg", walk, x)


def geometric_sum(walk: HasStep, x: ArrayLike, *, side: str = "upper") -> Values:
    """(6): P(M > x) is the tail of a geometric sum of ladder heights, here bounded on one `side`.

    The ladder heights are replaced by ones with the tail K(x) / (1 + K(0)). K = G / a gives a
    lower bound, and K = (G + P(X > x) sup E R_z) / a an upper one. The unknown q cancels, so both
    are asymptotically exact for subexponential steps.

    >>> import pyrw
    >>> walk = pyrw.Walk("lomax(3, scale=1.5)", 1)
    >>> [f"{geometric_sum(walk, 1000, side=side):.1e}" for side in ("lower", "upper")]
    ['6.8e-06', '6.9e-06']
    """
    if side not in ("lower", "upper"):
        raise ValueError(f"side must be 'lower' or 'upper', got {side!r}.")
    return reader.by_name(f"geometric_sum_{side}", walk, x)


def splitting(
    walk: HasStep, x: ArrayLike, *, t: float, theta: float, first: int | None = None
) -> Values:
    """(7): Borovkov's bound on P(M > x), which splits time at k_n = `first` * 2^(n-1).

    Each block is bounded by the Fuk-Nagaev inequality of order t in (1, 2], with steps truncated at
    theta (x + k_n a). By default the first block is as long as a fall by x.

    >>> import pyrw
    >>> print(f"{splitting(pyrw.Walk('lomax(3, scale=1.5)', 1), 1000, t=2, theta=0.3):.0e}")
    8e-04
    """
    known, levels = reader.known_of(walk), reader.finite_levels(x)
    t, theta, a = reader.order(t, 1, 2), _checks.fraction("theta", theta), known.speed
    length = np.floor(levels / a) + 1 if first is None else _checks.count("first", first, minimum=1)
    moment = reader.moment(known, t, shift=-known.drift)
    with np.errstate(all="ignore"):
        value = inequalities.splitting(
            levels, known.step, a=a, t=t, moment=moment, theta=theta, first=length
        )
    return reader.finished(known, levels, value)


def excursion_sum(
    walk: HasStep,
    x: ArrayLike,
    *,
    z: float,
    term: Callable[[float], float] | None = None,
    terms: int = 100,
) -> Values:
    """(9): P(M > x) <= the sum over j >= 0 of P(M_tau > x + j z).

    By default each term is Lemma 11 with its best y and h. Or give `term`, a bound on P(M_tau > w)
    as a function of w, for the first `terms` of them. The rest of the sum is bounded, not dropped.

    >>> import pyrw
    >>> print(f"{excursion_sum(pyrw.Walk('lomax(3, scale=1.5)', 1), 1000, z=30):.0e}")
    9e-06
    """
    known, levels, z = reader.known_of(walk), reader.finite_levels(x), _checks.positive("z", z)
    given = 0 if term is None else _checks.count("terms", terms, maximum=10**6)
    flat = levels.ravel()
    with np.errstate(all="ignore"):
        total = excursions(known).total(flat + given * z, np.array(z))
    if term is not None:
        total += [
            sum(_checks.non_negative("term(w)", term(level + j * z)) for j in range(given))
            for level in flat
        ]
    return reader.finished(known, levels, total)


def theorem_7_i(walk: HasStep, x: ArrayLike, *, t: float, theta: float, z: float) -> Values:
    """(18), for 1 < t <= 2. With u = a (theta x)^(t-1) / E |X|^t and p = u^(-1/theta),

        P(M > x) <= E tau_z (3 a p log(1 + u) / ((t - 1) z)
                             + (1 + p) (G(theta x) / (theta z) + P(X > theta x))).

    It needs u >= e - 1 and x >= z (t - 1) / theta.

    >>> import pyrw
    >>> print(f"{theorem_7_i(pyrw.Walk('lomax(3, scale=1.5)', 1), 1000, t=2, theta=0.3, z=20):.0e}")
    3e-04
    """
    known, levels = reader.known_of(walk), reader.finite_levels(x)
    t, theta, z = reader.order(t, 1, 2), _checks.fraction("theta", theta), _checks.positive("z", z)
    moment, time = reader.moment(known, t), passage_time(walk, z)
    with np.errstate(all="ignore"):
        claim = inequalities.theorem_7_i(
            levels, known.step, a=known.speed, t=t, moment=moment, theta=theta, z=z, time=time
        )
    reader.require("Theorem 7 (i)", claim.conditions, levels)
    return reader.finished(known, levels, claim.value)


def theorem_7_ii(
    walk: HasStep, x: ArrayLike, *, t: float, theta: float, z: float, alpha: float
) -> Values:
    """(19), for t > 2: the formula of `theorem_7_i` with a larger u,

        u = (1 - alpha) a (theta x)^(t-1) / E max(X, 0)^t.

    It needs x >= z (t - 1) / theta and t - 1 <= log(1 + u) <= 2 alpha a theta x / (e^t E X^2).

    >>> import pyrw
    >>> walk = pyrw.Walk("lomax(3, scale=1.5)", 1)
    >>> print(f"{theorem_7_ii(walk, 1e4, t=2.8, theta=0.6, z=100, alpha=0.2):.0e}")
    7e-07
    """
    known, levels = reader.known_of(walk), reader.finite_levels(x)
    t, theta, z = reader.order(t, 2), _checks.fraction("theta", theta), _checks.positive("z", z)
    alpha, time = _checks.fraction("alpha", alpha), passage_time(walk, z)
    moment, square = reader.moment(known, t, lower=0.0), reader.moment(known, 2)
    with np.errstate(all="ignore"):
        claim = inequalities.theorem_7_ii(
            levels,
            known.step,
            a=known.speed,
            t=t,
            moment=moment,
            square=square,
            alpha=alpha,
            theta=theta,
            z=z,
            time=time,
        )
    reader.require("Theorem 7 (ii)", claim.conditions, levels)
    return reader.finished(known, levels, claim.value)
