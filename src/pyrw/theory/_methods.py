"""The bounds on P(M > x) by name, each searching its own parameters and rounded outward."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pyrw._types import Array
from pyrw.laws.step import Step
from pyrw.theory import _big_jump, _exponential, _geometric, _moment_searches
from pyrw.theory._excursions import excursions
from pyrw.theory._found import Found, NotApplicableError, Side, outward, search_levels
from pyrw.theory._knowledge import KnownLaw, known_law


class Method(NamedTuple):
    side: Side
    find: Callable[[Step, Array], Found]
    """For 1-D levels that are finite and not negative."""

    def at(self, step: Step, levels: Array) -> Found:
        """The bound at any real levels, flattened. Below 0 and at infinity the tail is known."""
        flat = levels.ravel()
        inside = (flat >= 0) & (flat < math.inf)
        distinct, position = np.unique(np.where(inside, flat, 0.0), return_inverse=True)
        with np.errstate(all="ignore"):
            found = self.find(step, distinct if flat.size else np.zeros(1)).take(position)
        return Found(np.where(inside, found.value, flat < 0), found.parameters)


def _rising(step: Step) -> KnownLaw:
    if not step.can_rise:
        raise NotApplicableError("the walk cannot rise, so its maximum is 0")
    return known_law(step)


def _direct(side: Side, find: Callable[[KnownLaw, Array], Found]) -> Method:
    def rounded(step: Step, x: Array) -> Found:
        known = _rising(step)
        found = find(known, x)
        return Found(outward(side, found.value, 4 * known.slack), found.parameters)

    return Method(side, rounded)


def _searched(side: Side, search: Callable[[KnownLaw, Array], Found]) -> Method:
    return _direct(side, lambda known, x: search_levels(side, partial(search, known), x))


def _kingman_ross(side: Side) -> Method:
    return Method(side, lambda step, x: _exponential.kingman_ross(side, _rising(step), x))


METHODS = {
    "lundberg": Method("upper", _exponential.lundberg),
    "kingman_ross_upper": _kingman_ross("upper"),
    "markov": _direct("upper", _moment_searches.markov),
    "geometric_sum_upper": _searched("upper", _geometric.upper),
    "splitting": _searched("upper", _moment_searches.splitting),
    "theorem_7_i": _searched("upper", _moment_searches.theorem_7_i),
    "theorem_7_ii": _searched("upper", _moment_searches.theorem_7_ii),
    "lemma_11": _searched("upper", lambda known, x: excursions(known).search(x)),
    "zachary_upper": _searched("upper", _geometric.zachary_search),
    "first_step": Method("lower", _big_jump.first_step),
    "kingman_ross_lower": _kingman_ross("lower"),
    "geometric_sum_lower": _searched("lower", _geometric.lower),
    "zachary_lower": _searched("lower", _big_jump.zachary),
    "zachary_sharp": _direct("lower", _big_jump.sharp),
}
