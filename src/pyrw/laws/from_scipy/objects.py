"""Recognising SciPy's distribution objects, and taking apart those of the new style."""

import math
from typing import Any

import numpy as np
from scipy import stats

from pyrw.laws.base import Law
from pyrw.laws.continuous import Continuous
from pyrw.laws.families.catalogue import CLOSED_FORMS
from pyrw.laws.from_scipy.classic import GENERATORS, from_generator
from pyrw.laws.from_scipy.integers import integer_law
from pyrw.laws.mixture import Mixture
from pyrw.laws.numerics import quiet
from pyrw.laws.restricted import Restricted
from pyrw.laws.tabulation.sources import DensitySource, TabulationError
from pyrw.laws.tabulation.table import Knowledge, tabulate


def from_object(given: Any, name: str) -> Law | None:
    """None if it is not one of SciPy's univariate distributions."""
    if isinstance(given, GENERATORS):
        return from_generator(given, (), {}, name)
    if isinstance(getattr(given, "dist", None), GENERATORS):
        return from_generator(given.dist, given.args, given.kwds, name)
    if not all(hasattr(given, method) for method in ("ccdf", "logpdf", "support")):
        return None
    if isinstance(given, type):
        raise TypeError(f"{name} is a class of distributions. Call it with its parameters.")
    return _from_new_style(given, name)


def _from_new_style(given: Any, name: str) -> Law:
    low, high = given.support()
    if np.size(low) != 1:
        raise ValueError(f"{name} must be one law, got an array of {np.size(low)} of them.")
    label = " ".join(str(given).split())
    if np.isnan(low) or np.isnan(high):
        raise ValueError(f"{name} = {label} has invalid parameters. See its documentation.")
    if (law := _recognised(given, name)) is not None:
        return law
    support = _number(low), _number(high)
    try:
        if "DiscreteDistribution" in (base.__name__ for base in type(given).__mro__):
            return integer_law(given.logpmf, support, Knowledge(), label)
        return tabulate(DensitySource(given.logpdf), support, Knowledge(), label)
    except TabulationError as error:
        raise ValueError(f"{name} = {label} {error}.") from None


def _recognised(given: Any, name: str) -> Law | None:
    """SciPy has no public way to look inside. Whatever is not recognised gets tabulated."""
    kind = type(given).__name__ if type(given).__module__.startswith("scipy.stats.") else None
    inner = getattr(given, "_dist", None)
    match kind:
        case "Normal" | "StandardNormal":
            return from_generator(stats.norm, (given.mu, given.sigma), {}, name)
        case "Uniform":
            return from_generator(stats.uniform, (given.a, given.b - given.a), {}, name)
        case "Logistic":
            return from_generator(stats.logistic, (), {}, name)
        case "Binomial":
            return from_generator(stats.binom, (given.n, given.p), {}, name)
        case "Mixture":
            laws = [_from_new_style(part, name) for part in given.components]
            return Mixture(zip(given.weights, laws, strict=True))
        case "CustomDistribution":
            return _made_from_classic(given, name)
        case "ShiftedScaledDistribution" if inner is not None:
            return _from_new_style(inner, name).affine(_number(given.scale), _number(given.loc))
        case "TruncatedDistribution" if inner is not None:
            return _truncated(_from_new_style(inner, name), *map(_number, given.support()))
        case "MonotonicTransformedDistribution" if getattr(given, "_g", None) is np.exp:
            family = None if inner is None else _from_new_style(inner, name).family
            if family and family.name == "norm":
                standard = CLOSED_FORMS["lognorm"].build(abs(family.scale))
                return standard.affine(math.exp(family.loc))
    return None


def _made_from_classic(given: Any, name: str) -> Law | None:
    """The formulas of a `make_distribution` class are methods of the distribution it wraps."""
    for formula in ("_pdf_formula", "_logpdf_formula", "_pmf_formula", "_cdf_formula"):
        generator = getattr(vars(type(given)).get(formula), "__self__", None)
        if isinstance(generator, GENERATORS):
            names = (generator.shapes or "").replace(",", " ").split()
            return from_generator(generator, tuple(getattr(given, key) for key in names), {}, name)
    return None


def _truncated(law: Law, lower: float, upper: float) -> Law:
    if isinstance(law, Continuous):
        return Restricted(law, lower, upper)
    with quiet():
        parts = [
            (weight * share, part)
            for weight, component in law.components
            for share, part in component._restricted(lower, upper)
        ]
    total = sum(weight for weight, _ in parts)
    return Mixture([(weight / total, part) for weight, part in parts])


def _number(value: Any) -> float:
    return float(np.ravel(value)[0])
