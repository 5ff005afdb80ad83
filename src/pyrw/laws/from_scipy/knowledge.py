"""The tails and kinks of the SciPy families that have no closed form here.

A side that a family's support bounds is ignored, so it need not be right.
"""

import math
from collections.abc import Callable

from pyrw.laws.base import FASTER_THAN_EXPONENTIAL as FAST
from pyrw.laws.base import Tail
from pyrw.laws.base import exponential_tail as exponential
from pyrw.laws.base import heavy_tail as heavy
from pyrw.laws.tabulation.table import Knowledge

_BY_QUADRATURE = 1e-10
"""The tolerance for a density that SciPy itself gets by numerical integration."""


def _stretched(power: float) -> Tail:
    """Like exp(-x^power)."""
    return heavy() if power < 1 else FAST if power > 1 else exponential(1.0)


def _right(tail: Tail, *kinks: float) -> Knowledge:
    return Knowledge(FAST, tail, kinks)


def _both(tail: Tail, *poles: float) -> Knowledge:
    return Knowledge(tail, tail, poles=poles)


def _hyperbolic(p: float, a: float, b: float) -> Knowledge:
    left, right = (exponential(r, max(-p, 0.0)) if r > 0 else heavy(-p) for r in (a + b, a - b))
    return Knowledge(left, right)


def _kappa(h: float, k: float) -> Knowledge:
    """With h = 0, this is the generalised extreme value law."""
    if h < 0:
        left = heavy(-1 / (h * k)) if k > 0 else exponential(-1 / h)
    else:
        left = _stretched(1 / k) if k > 0 else FAST
    return Knowledge(left, heavy(-1 / k) if k < 0 else exponential(1.0))


def _stable(alpha: float, beta: float) -> Knowledge:
    left, right = (FAST if alpha == 2 or beta == end else heavy(alpha) for end in (1, -1))
    return Knowledge(left, right, tolerance=_BY_QUADRATURE)


KNOWN: dict[str, Callable[..., Knowledge]] = {
    "alpha": lambda a: _right(heavy(1)),
    "betaprime": lambda a, b: _right(heavy(b)),
    "burr": lambda c, d: _right(heavy(c)),
    "cauchy": lambda: _both(heavy(1)),
    "chi": lambda df: _right(FAST),
    "crystalball": lambda beta, m: Knowledge(heavy(m - 1), FAST, (-beta,)),
    "dgamma": lambda a: _both(exponential(1), 0.0),
    "dpareto_lognorm": lambda u, s, a, b: _right(heavy(a)),
    "dweibull": lambda c: _both(_stretched(c), 0.0),
    "exponnorm": lambda k: _right(exponential(1 / k)),
    "exponpow": lambda b: _right(FAST),
    "exponweib": lambda a, c: _right(_stretched(c)),
    "f": lambda dfn, dfd: _right(heavy(dfd / 2)),
    "fatiguelife": lambda c: _right(exponential(0.5 / c**2)),
    "foldcauchy": lambda c: _right(heavy(1)),
    "foldnorm": lambda c: _right(FAST),
    "genexpon": lambda a, b, c: _right(exponential(a + b)),
    "genextreme": lambda c: _kappa(0.0, c),
    "gengamma": lambda a, c: _right(_stretched(c) if c > 0 else heavy(-a * c)),
    "genhyperbolic": _hyperbolic,
    "geninvgauss": lambda p, b: _right(exponential(b / 2, max(-p, 0.0))),
    "genlogistic": lambda c: Knowledge(exponential(c), exponential(1)),
    "gennorm": lambda beta: _both(_stretched(beta), *[0.0] * (beta % 2 != 0)),
    "gompertz": lambda c: _right(FAST),
    "gumbel_l": lambda: Knowledge(exponential(1), FAST),
    "gumbel_r": lambda: _right(exponential(1)),
    "halfcauchy": lambda: _right(heavy(1)),
    "halfgennorm": lambda beta: _right(_stretched(beta)),
    "halflogistic": lambda: _right(exponential(1)),
    "halfnorm": lambda: _right(FAST),
    "hypsecant": lambda: _both(exponential(1)),
    "invgamma": lambda a: _right(heavy(a)),
    "invweibull": lambda c: _right(heavy(c)),
    "irwinhall": lambda n: _right(FAST, *range(1, int(n) if n <= 12 else 0)),
    "jf_skew_t": lambda a, b: Knowledge(heavy(2 * a), heavy(2 * b)),
    "johnsonsu": lambda a, b: _both(heavy()),
    "kappa3": lambda a: _right(heavy(a)),
    "kappa4": _kappa,
    "ksone": lambda n: _right(FAST, *(k / n for k in range(1, int(min(n, 12))))),
    "kstwo": lambda n: _right(FAST, *(k / (2 * n) for k in range(2, int(min(2 * n, 40))))),
    "kstwobign": lambda: _right(FAST),
    "landau": lambda: _right(heavy(1)),
    "laplace_asymmetric": lambda k: Knowledge(exponential(1 / k), exponential(k), (0.0,)),
    "levy": lambda: _right(heavy(0.5)),
    "levy_l": lambda: _both(heavy(0.5)),
    "levy_stable": _stable,
    "loggamma": lambda c: Knowledge(exponential(c), FAST),
    "loglaplace": lambda c: _right(heavy(c), 1.0),
    "maxwell": lambda: _right(FAST),
    "mielke": lambda k, s: _right(heavy(s)),
    "moyal": lambda: _right(exponential(0.5)),
    "nakagami": lambda nu: _right(FAST),
    "ncf": lambda dfn, dfd, nc: _right(heavy(dfd / 2)),
    "nct": lambda df, nc: _both(heavy(df) if df < math.inf else FAST),
    "ncx2": lambda df, nc: _right(exponential(0.5)),
    "norminvgauss": lambda a, b: _hyperbolic(-0.5, a, b),
    "powerlognorm": lambda c, s: _right(heavy()),
    "powernorm": lambda c: _both(FAST),
    "recipinvgauss": lambda mu: _right(exponential(0.5)),
    "rel_breitwigner": lambda rho: _right(heavy(3)),
    "rice": lambda b: _right(FAST),
    "skewcauchy": lambda a: Knowledge(heavy(1), heavy(1), (0.0,)),
    "skewnorm": lambda a: _both(FAST),
    "studentized_range": lambda k, df: _right(heavy(df) if df < math.inf else FAST),
    "t": lambda df: _both(heavy(df) if df < math.inf else FAST),
    "trapezoid": lambda c, d: _right(FAST, c, d),
    "triang": lambda c: _right(FAST, c),
    "truncnorm": lambda a, b: _both(FAST),
    "truncweibull_min": lambda c, a, b: _right(_stretched(c)),
    "tukeylambda": lambda lam: _both(heavy(-1 / lam) if lam < 0 else exponential(1)),
}

KNOWN_DISCRETE: dict[str, Callable[..., Knowledge]] = {
    "betanbinom": lambda n, a, b: _right(heavy(a)),
    "dlaplace": lambda a: _both(exponential(a)),
    "geom": lambda p: _right(exponential(-math.log1p(-p)) if p < 1 else FAST),
    "logser": lambda p: _right(exponential(-math.log(p))),
    "nbinom": lambda n, p: _right(exponential(-math.log1p(-p)) if p < 1 else FAST),
    "planck": lambda rate: _right(exponential(rate)),
    "poisson": lambda mu: _right(FAST),
    "skellam": lambda mu1, mu2: _both(FAST),
    "yulesimon": lambda alpha: _right(heavy(alpha)),
    "zipf": lambda a: _right(heavy(a - 1)),
}
