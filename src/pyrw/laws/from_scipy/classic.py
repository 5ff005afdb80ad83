"""SciPy's `rv_continuous` and `rv_discrete`, whether its own or a user's subclass."""

import difflib
import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special, stats

from pyrw._types import Array
from pyrw.laws.base import Family, Interval, Law
from pyrw.laws.discrete import Discrete
from pyrw.laws.families.catalogue import CLOSED_FORMS, closed_form
from pyrw.laws.families.parameters import bind
from pyrw.laws.families.standard import spell
from pyrw.laws.from_scipy.integers import integer_law
from pyrw.laws.from_scipy.knowledge import KNOWN, KNOWN_DISCRETE
from pyrw.laws.from_scipy.studentized import studentized_range_logpdf
from pyrw.laws.histogram import Histogram
from pyrw.laws.numerics import SMALLEST_TRUSTED, quiet
from pyrw.laws.parse import Call
from pyrw.laws.tabulation.sources import (
    Caller,
    DensitySource,
    Function,
    Source,
    TabulationError,
    TailSource,
)
from pyrw.laws.tabulation.table import Knowledge, tabulate

GENERATORS = (stats.rv_continuous, stats.rv_discrete)

_CHECKED_AT = np.array([0.01, 0.25, 0.5, 0.75, 0.99])


def from_call(call: Call, name: str) -> Law:
    generator = getattr(stats, call.name, None)
    if isinstance(generator, GENERATORS):
        return from_generator(generator, call.arguments, call.keywords, name)
    known = [key for key, value in vars(stats).items() if isinstance(value, GENERATORS)]
    meant = _USUAL_NAMES.get(call.name.lower())
    close = [meant] if meant else difflib.get_close_matches(call.name.lower(), known)
    hint = f"Did you mean {' or '.join(close)}?" if close else "Use a name from scipy.stats."
    raise ValueError(f"{name}: unknown law {call.name!r}. {hint}")


_USUAL_NAMES = {
    "exp": "expon",
    "exponential": "expon",
    "frechet": "invweibull",
    "gaussian": "norm",
    "gpd": "genpareto",
    "loglogistic": "fisk",
    "lognormal": "lognorm",
    "normal": "norm",
    "student": "t",
    "weibull": "weibull_min",
}


def from_generator(
    generator: Any, arguments: tuple[Any, ...], keywords: dict[str, Any], name: str
) -> Law:
    family = _family_name(generator)
    is_discrete = isinstance(generator, stats.rv_discrete)
    is_listed = is_discrete and hasattr(generator, "xk")
    names = () if is_listed else tuple((generator.shapes or "").replace(",", " ").split())
    call = Call(family or type(generator).__name__, arguments, keywords)
    shapes, loc, scale = bind(call, names, name, has_scale=not is_discrete)
    if is_listed:
        return Discrete(generator.xk + loc, generator.pk / generator.pk.sum())
    if family and (standard := closed_form(family, shapes)) is not None:
        return standard.affine(scale, loc)
    with quiet():
        is_valid = not np.isnan(generator.support(*shapes)).any()
    if not is_valid or (family in CLOSED_FORMS):  # what is left of those has an infinite shape
        given = ", ".join(f"{key}={value}" for key, value in zip(names, shapes, strict=True))
        raise ValueError(f"{name}: {call.name} is not defined for {given}. See its documentation.")
    try:
        if family:
            # Only levy_stable has a parameterization, which is a setting and not an argument.
            standard = _scipy_law(family, shapes, getattr(generator, "parameterization", None))
        else:
            standard = _users_law(generator, shapes)
    except TabulationError as error:
        raise ValueError(f"{name} = {spell(call.name, shapes)} {error}.") from None
    if family == "levy_stable" and shapes[0] == 1 and generator.parameterization == "S1":
        loc += 2 / math.pi * shapes[1] * scale * math.log(scale)
    return standard.affine(scale, loc)


def _family_name(generator: Any) -> str | None:
    """SciPy's name for the law, unless it is a user's class or was given other bounds."""
    name = str(generator.name)
    original: Any = getattr(stats, name, None)
    if type(original) is not type(generator):
        return None
    return name if (original.a, original.b) == (generator.a, generator.b) else None


@lru_cache(maxsize=128)
def _scipy_law(family: str, shapes: tuple[Any, ...], parameterization: str | None) -> Law:
    if family == "vonmises":  # SciPy repeats the circle along the whole line
        family = "vonmises_line"
    frozen = getattr(stats, family)(*shapes)
    if parameterization:
        frozen.dist.parameterization = parameterization
    label = spell(family, shapes)
    describe = (KNOWN | KNOWN_DISCRETE).get(family)
    known = replace(describe(*shapes) if describe else Knowledge(), is_vetted=True)
    if isinstance(frozen.dist, stats.rv_discrete):
        far = partial(_poisson_logpmf, *shapes) if family == "poisson" else None
        return integer_law(partial(_logpmf, frozen), _support(frozen), known, label, far_logpmf=far)
    source: Source = DensitySource(frozen.logpdf)
    if family == "studentized_range":
        source = DensitySource(studentized_range_logpdf(*shapes))
    if family == "kstwo":  # its density is a finite difference
        source = TailSource(frozen.cdf, frozen.sf)
    known = replace(known, family=Family(family, shapes, 0.0, 1.0))
    return tabulate(source, _support(frozen), known, label)


def _users_law(generator: Any, shapes: tuple[Any, ...]) -> Law:
    label = spell(type(generator).__name__, shapes)
    low, high = map(float, generator.support(*shapes))
    if type(generator) is stats.rv_histogram:
        edges = np.asarray(generator._hbins, dtype=np.float64)
        masses = generator.pdf((edges[:-1] + edges[1:]) / 2) * np.diff(edges)
        if not (masses.min() >= 0 and masses.sum() > 0):
            raise TabulationError("needs rising bin edges, and counts of 0 or more, not all 0")
        return Histogram(edges, masses)
    own = _own_methods(generator, shapes)
    if isinstance(generator, stats.rv_discrete):
        is_complement = own.keys() <= {"cdf", "logcdf"}
        logpmf = _users_logpmf(own)
        return integer_law(logpmf, (low, high), Knowledge(), label, is_complement=is_complement)
    cdf, sf = _plain(own, "cdf"), _plain(own, "sf")
    if logpdf := _logarithmic(own, "pdf"):
        law = tabulate(DensitySource(logpdf), (low, high), Knowledge(), label)
        _check_against(law, cdf, sf)
        return law
    if cdf or sf:
        return tabulate(TailSource(cdf, sf), (low, high), Knowledge(), label)
    raise TabulationError("must define _pdf, _cdf or _sf")


def _own_methods(generator: Any, shapes: tuple[Any, ...]) -> dict[str, Function]:
    """The functions that the most derived class defines: inherited ones may be another law's."""
    names = ("pdf", "logpdf", "pmf", "logpmf", "cdf", "logcdf", "sf", "logsf")
    for owner in (generator, *type(generator).__mro__):
        if owner in GENERATORS:
            break
        if found := [key for key in names if {key, f"_{key}"} & vars(owner).keys()]:
            return {key: partial(_call, generator, key, shapes) for key in found}
    return {}


def _call(generator: Any, key: str, shapes: tuple[Any, ...], x: Array) -> Array:
    try:
        return getattr(generator, key)(x, *shapes)
    except TypeError:
        if np.ndim(x):
            raise
    # Written with `math`, it takes only plain floats.
    low, high = generator.support(*shapes)
    return (
        getattr(generator, f"_{key}")(float(x), *shapes) if low <= x <= high else np.array(np.nan)
    )


def _plain(own: dict[str, Function], key: str) -> Function | None:
    if key not in own and f"log{key}" in own:
        return lambda x: np.exp(own[f"log{key}"](x))
    return own.get(key)


def _logarithmic(own: dict[str, Function], key: str) -> Function | None:
    if f"log{key}" not in own and key in own:
        return lambda x: _log_while_normal(own[key](x))
    return own.get(f"log{key}")


def _log_while_normal(values: Array) -> Array:
    return np.log(np.where(values < 1e-305, 0.0, values))


def _users_logpmf(own: dict[str, Function]) -> Function:
    if logpmf := _logarithmic(own, "pmf"):
        return logpmf
    if sf := _plain(own, "sf"):
        return lambda k: _log_while_normal(sf(k - 1) - sf(k))
    if cdf := _plain(own, "cdf"):
        return lambda k: _log_while_normal(cdf(k) - cdf(k - 1))
    raise TabulationError("must define _pmf, _cdf or _sf")


def _check_against(law: Law, cdf: Function | None, sf: Function | None) -> None:
    x = law.ppf(_CHECKED_AT)
    for key, function, ours in (("cdf", cdf, law.cdf(x)), ("sf", sf, law.sf(x))):
        with quiet():
            theirs = Caller()(function, x) if function else ours
        worst = int(np.argmax(np.abs(theirs - ours)))
        if abs(theirs[worst] - ours[worst]) > 1e-6 + 10 * law.tail_accuracy:
            raise TabulationError(
                f"contradicts itself: its {key} at x = {x[worst]:g} is {theirs[worst]:.7g}, but "
                f"its density gives {ours[worst]:.7g}"
            )


def _support(frozen: Any) -> Interval:
    low, high = frozen.support()
    return float(low), float(high)


def _logpmf(frozen: Any, k: Array) -> Array:
    """SciPy's `pmf` is often the more precise of the two, until it underflows."""
    k = np.atleast_1d(k)
    masses = frozen.pmf(k)
    result = np.log(masses)
    lost = ~(masses > SMALLEST_TRUSTED)
    result[lost] = frozen.logpmf(k[lost])
    return result


def _poisson_logpmf(mean: float, k: Array) -> Array:
    return special.xlogy(k, mean) - special.gammaln(k + 1) - mean
