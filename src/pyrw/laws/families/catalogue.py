"""Which SciPy names have a closed form here, and how their parameters map onto it."""

import math
from collections.abc import Callable
from functools import lru_cache
from types import ModuleType
from typing import NamedTuple

from pyrw.laws.base import Law
from pyrw.laws.exponential import STANDARD_EXPONENTIAL
from pyrw.laws.families import elementary


class Entry(NamedTuple):
    shapes: tuple[str, ...]
    build: Callable[..., Law]
    signed: bool = False
    """Whether a shape may be 0 or negative."""


def _special() -> ModuleType:
    """Imported late, since `scipy.special` is slow to load."""
    from pyrw.laws.families import special

    return special


def _gamma(shape: float) -> Law:
    return STANDARD_EXPONENTIAL if shape == 1 else _special().Gamma(shape)


def _weibull(power: float) -> Law:
    return STANDARD_EXPONENTIAL if power == 1 else elementary.Weibull(power)


def _generalised_pareto(shape: float) -> Law:
    if shape == -1:
        return elementary.Uniform()
    return elementary.GeneralisedPareto(shape) if shape else STANDARD_EXPONENTIAL


def _pearson(skew: float) -> Law:
    if abs(skew) < 1.6e-5:  # where SciPy too changes to the normal law
        return _special().Normal()
    return _gamma(4 / skew**2).affine(skew / 2, -2 / skew)


CLOSED_FORMS = {
    "burr12": Entry(("c", "d"), elementary.Burr12),
    "chi2": Entry(("df",), lambda df: _gamma(df / 2).affine(2.0)),
    "erlang": Entry(("a",), _gamma),
    "expon": Entry((), lambda: STANDARD_EXPONENTIAL),
    "fisk": Entry(("c",), lambda c: elementary.Burr12(c, 1.0)),
    "gamma": Entry(("a",), _gamma),
    "genpareto": Entry(("c",), _generalised_pareto, signed=True),
    "gibrat": Entry((), lambda: _special().Lognormal(1.0)),
    "invgauss": Entry(("mu",), lambda mu: _special().InverseGaussian(mu)),
    "laplace": Entry((), elementary.Laplace),
    "logistic": Entry((), elementary.Logistic),
    "lognorm": Entry(("s",), lambda s: _special().Lognormal(s)),
    "lomax": Entry(("c",), elementary.Lomax),
    "norm": Entry((), lambda: _special().Normal()),
    "pareto": Entry(("b",), elementary.Pareto),
    "pearson3": Entry(("skew",), _pearson, signed=True),
    "rayleigh": Entry((), lambda: _weibull(2.0).affine(math.sqrt(2))),
    "uniform": Entry((), elementary.Uniform),
    "wald": Entry((), lambda: _special().InverseGaussian(1.0)),
    "weibull_max": Entry(("c",), lambda c: _weibull(c).affine(-1.0)),
    "weibull_min": Entry(("c",), _weibull),
}


@lru_cache(maxsize=256)
def closed_form(name: str, shapes: tuple[float, ...]) -> Law | None:
    """The standard member of a family, or None if it has no closed form or invalid shapes."""
    entry = CLOSED_FORMS.get(name)
    if entry and all(math.isfinite(shape) and (entry.signed or shape > 0) for shape in shapes):
        return entry.build(*shapes)
    return None
