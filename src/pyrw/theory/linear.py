"""The tail of a walk with linearly dependent steps, by Korshunov, Schlegel and Schmidt (2000)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from textwrap import fill
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._errors import ModelWarning, warn
from pyrw._tables import Printable, Table
from pyrw._types import Array, Values
from pyrw.laws.base import Law, Tail
from pyrw.laws.discrete import constant
from pyrw.laws.step import Step
from pyrw.simulate.results import frozen
from pyrw.theory.linear_response import Response
from pyrw.theory.regime import Regime

_NEARLY = 0.99
_SIDES = {1: "right", -1: "left"}


@dataclass(frozen=True, repr=False)
class LinearRegime(Printable):
    """How P(M > x) decays. See Korshunov, Schlegel and Schmidt (2000).

    `highest` and `lowest` are the supremum and the infimum of 0 and the partial sums of the
    coefficients. `theorem` is 1 or 4 where that theorem makes P(M > x) asymptotic to `constant`
    times G(x), the integrated tail of max(highest * eta, lowest * eta). Otherwise it is None, and
    `description` says why. `beta` is the exponential rate of decay.
    """

    kind: Literal["cramer", "intermediate", "subexponential"]
    beta: float
    theorem: int | None
    highest: float
    lowest: float
    description: str
    inferred: bool
    _drift: float = field(compare=False)
    _plain: Regime | None = field(compare=False)

    @cached_property
    def constant(self) -> float | None:
        """1 / a where a theorem applies. With one coefficient it is the plain walk's."""
        if self._plain is not None:
            return self._plain.constant
        return -1 / self._drift if self.theorem else None

    def _table(self) -> Table:
        numbers = (self.beta, self.highest, self.lowest, self.constant)
        cells = ["none" if value is None else f"{value:.7g}" for value in numbers]
        header = ["kind", "theorem", "beta", "highest", "lowest", "constant"]
        row = [self.kind, str(self.theorem or "none"), *cells]
        return Table(fill(self.description, 88), header, [row])


@dataclass(frozen=True, repr=False)
class Limits(Printable):
    """As x grows, P(M > x) is in the end at least `lower` and at most `upper`, to first order."""

    level: Values
    lower: Values
    upper: Values

    def _table(self) -> Table:
        columns = zip(*map(np.ravel, (self.level, self.lower, self.upper)), strict=True)
        rows = [[f"{value:.6g}" for value in row] for row in columns]
        title = "Asymptotic limits, which are not bounds at a given level"
        return Table(title, ["level", "lower (Theorem 2)", "upper (Theorem 3)"], rows)


def regime(innovation: Law, response: Response, drift: float, plain: Regime | None) -> LinearRegime:
    """`plain` is the regime of the plain walk, if there is only one coefficient."""
    tails = _tails_that_lift(innovation, response)
    heavy = {sign: tail for sign, tail in tails.items() if tail.kind == "heavy"}
    kind: Literal["cramer", "intermediate", "subexponential"] = "subexponential"
    if heavy:
        beta, (theorem, story) = 0.0, _theorem(heavy, response)
    else:
        settled = Step(innovation.affine(response.limit), constant(-drift)).lundberg
        one_draw = min(tail.rate / response.extreme(sign) for sign, tail in tails.items())
        kind = settled.kind if settled.beta <= one_draw else "intermediate"
        beta, theorem = min(settled.beta, one_draw), None
        story = (
            "No theorem of Korshunov, Schlegel and Schmidt applies: they need a heavy tail, and "
            f"the innovation's {_named(tails)} light."
        )
    inferred = any(tail.inferred for tail in tails.values())
    if plain is not None:
        story = plain.description
    elif inferred:
        story += " The far tail of the law was inferred from its numbers."
    extremes = response.extreme(1), 0.0 - response.extreme(-1)
    return LinearRegime(kind, beta, theorem, *extremes, story, inferred, drift, plain)


def asymptotic(innovation: Law, regime: LinearRegime, x: ArrayLike) -> Values:
    """G(x) / a, cut off at 1. Where it is only known to be an upper limit, with a warning."""
    levels = _checks.levels("x", x)
    _require_heavy(regime)
    if regime.theorem is None:
        warn(f"{regime.description} This is the upper one: see asymptotic_limits(x).", ModelWarning)
    return _formula(innovation, regime.highest, regime.lowest, regime._drift, levels)


def limits(
    innovation: Law, response: Response, regime: LinearRegime, x: ArrayLike, lags: int | None
) -> Limits:
    """Theorem 3, and Theorem 2 for the best partial sums among the first `lags`."""
    levels = _checks.levels("x", x)
    _require_heavy(regime)
    upper = _formula(innovation, regime.highest, regime.lowest, regime._drift, levels)
    lower = upper
    if lags is not None or regime.theorem is None:
        sums = response.sums[: lags or _lags_to_near_extremes(response)]
        lower = _formula(innovation, sums.max(), sums.min(), regime._drift, levels)
    return Limits(frozen(levels), frozen(lower), frozen(upper))


def integrated_tail(innovation: Law, highest: float, lowest: float, x: Array) -> Array:
    """G(x) = E max(highest * eta - x, lowest * eta - x, 0), for x >= 0."""
    total = np.zeros_like(x)
    if highest > 0:
        total += highest * innovation.stop_loss(x / highest)
    if lowest < 0:
        total -= lowest * innovation.affine(-1.0).stop_loss(x / -lowest)
    return total


def _formula(innovation: Law, highest: float, lowest: float, drift: float, x: Array) -> Values:
    flat = x.ravel()
    value = integrated_tail(innovation, highest, lowest, np.maximum(flat, 0.0)) / -drift
    return _checks.shaped_like(x, np.where(flat < 0, 1.0, np.minimum(value, 1.0)))


def _tails_that_lift(innovation: Law, response: Response) -> dict[int, Tail]:
    tails = {1: innovation.right_tail, -1: innovation.left_tail}
    return {sign: tail for sign, tail in tails.items() if response.extreme(sign) > 0}


def _theorem(heavy: dict[int, Tail], response: Response) -> tuple[int | None, str]:
    story = f"The walk gets high by one big innovation: its {_named(heavy)} heavy and can lift it."
    if all(map(response.attains, heavy)):
        return 1, f"{story} Theorem 1 applies, as the extreme partial sums are attained."
    story += " An extreme of the partial sums is approached but never attained"
    # A power tail outweighs any lighter one on the other side.
    if min(tail.index for tail in heavy.values()) < math.inf:
        return 4, f"{story}, and Theorem 4 applies, as the tail is a power."
    return None, (
        f"{story}, and the tail is lighter than any power. So neither Theorem 1 nor Theorem 4 "
        f"applies, and the limits of Theorems 2 and 3 differ."
    )


def _named(tails: dict[int, Tail]) -> str:
    names = " and ".join(_SIDES[sign] for sign in tails)
    return f"{names} tail is" if len(tails) == 1 else f"{names} tails are"


def _lags_to_near_extremes(response: Response) -> int:
    lags = [1]
    for sign in _SIDES:
        if extreme := response.extreme(sign):
            share = 1.0 if response.attains(sign) else _NEARLY
            lags.append(1 + int(np.argmax(sign * response.sums >= share * extreme)))
    return max(lags)


def _require_heavy(regime: LinearRegime) -> None:
    if regime.kind != "subexponential":
        raise ValueError(
            f"there is no heavy-tailed formula. {regime.description} Use estimate() or bounds()."
        )
