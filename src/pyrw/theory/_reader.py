"""What the papers' public functions share: their arguments, their conditions and their rounding."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Array, Values
from pyrw.laws.step import Step
from pyrw.theory._found import NotApplicableError, Side, outward
from pyrw.theory._knowledge import KnownLaw, known_law
from pyrw.theory._methods import METHODS


class HasStep(Protocol):
    """A `pyrw.Walk`, which this layer does not import."""

    @property
    def _step(self) -> Step: ...


def step_of(walk: HasStep) -> Step:
    step = getattr(walk, "_step", None)
    if not isinstance(step, Step):
        raise TypeError(
            f"walk must be a pyrw.Walk, got {type(walk).__name__}. For a queue or a risk process, "
            f"give its .walk."
        )
    step.require_negative_drift()
    return step


def known_of(walk: HasStep) -> KnownLaw:
    return known_law(step_of(walk))


def by_name(name: str, walk: HasStep, x: ArrayLike) -> Values:
    """One of the bounds of `Walk.bounds`, or the reason why it does not apply as an error."""
    step, levels = step_of(walk), _checks.levels("x", x)
    try:
        return _checks.shaped_like(levels, METHODS[name].at(step, levels).value)
    except NotApplicableError as error:
        raise ValueError(f"this bound does not apply to {walk!r}: {error}.") from None


def finite_levels(x: ArrayLike) -> Array:
    levels = _checks.levels("x", x)
    outside = (levels < 0) | (levels == math.inf)
    if outside.any():
        raise ValueError(f"x must be finite and 0 or more, got {levels[outside].flat[0]:g}.")
    return levels


def order(t: object, low: float, high: float = math.inf) -> float:
    """The order of a moment, in (low, high]."""
    result = _checks.number("t", t)
    if not low < result <= high:
        limit = f" and at most {high:g}" if high < math.inf else ""
        raise ValueError(f"t must be above {low:g}{limit}, got {result:g}.")
    return result


def moment(
    known: KnownLaw, t: float, lower: float = -math.inf, upper: float = math.inf, shift: float = 0.0
) -> float:
    """An upper bound on E[|Y|^t; lower < Y <= upper] for Y = X + shift. It must be finite."""
    law = known.step.affine(1.0, shift) if shift else known.step
    result = law.absolute_moment(t, lower, upper)
    if math.isinf(result):
        raise ValueError(f"this bound needs a moment of order {t:g}, which the steps do not have.")
    return max(result * (1 + known.slack), 1e-300)


def require(theorem: str, conditions: Mapping[str, Values], levels: Array) -> None:
    for condition, holds in conditions.items():
        if not np.all(holds):
            where = f" at x = {levels[~holds].flat[0]:g}" if np.ndim(holds) else ""
            raise ValueError(
                f"{theorem} needs {condition}, which fails{where}. Change the parameters, or let "
                f"walk.bounds choose them."
            )


def finished(known: KnownLaw, levels: Array, value: Values, side: Side = "upper") -> Values:
    """A bound on a probability, rounded outward, in the shape of the levels."""
    return _checks.shaped_like(levels, outward(side, value, 4 * known.slack))
