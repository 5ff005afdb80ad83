"""The three cases of Korshunov (1997), and the first-order formula of each."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from textwrap import fill
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._tables import Printable, Table
from pyrw._types import Array, Values
from pyrw.laws.step import Step
from pyrw.theory._mittag_leffler import power_tail_onset

_ON_LATTICE = 1e-9  # in spans: 0.3 is the third point of the lattice of span 0.1


@dataclass(frozen=True, repr=False, eq=False)
class Regime(Printable):
    """How P(M > x) decays. With phi(s) = E exp(s X), `beta` is the largest s with phi(s) <= 1.

    ==============  =======================  ==================================
    `kind`          when                     P(M > x) is asymptotic to
    ==============  =======================  ==================================
    cramer          beta > 0, phi(beta) = 1  `constant` * exp(-beta x)
    intermediate    beta > 0, phi(beta) < 1  `constant` * P(X > x)
    subexponential  beta = 0                 `constant` * E max(X - x, 0)
    ==============  =======================  ==================================

    `inferred` is true if the kind rests on a far tail that was read off a law's numbers.
    See Korshunov (1997), Theorems 1 to 3.

    >>> import pyrw
    >>> regime = pyrw.Walk(up="expon(scale=1)", down="expon(scale=2)").regime
    >>> regime.kind, round(regime.beta, 6), round(regime.constant, 6)
    ('cramer', 0.5, 0.5)
    """

    kind: Literal["cramer", "intermediate", "subexponential"]
    beta: float
    inferred: bool
    _step: Step

    @cached_property
    def constant(self) -> float | None:
        """The factor in the formula, or None if no such formula holds.

        It is E exp(beta M) / (1 - phi(beta)) in the intermediate case, and 1 / a in the
        subexponential one. On a lattice, Cramer's formula is for x on the lattice.
        """
        if self._no_formula:
            return None
        if not self._step.can_rise:
            return 0.0
        if self.kind == "subexponential":
            return -1 / self._step.mean()
        from pyrw.solve.stationary import tail_constant

        return tail_constant(self._step)

    @cached_property
    def big_jump_level(self) -> float | None:
        """The level past which `asymptotic` can be trusted for a small drift and a power tail.

        For a tail of index r > 2, Theorem 9 of Kugler and Wachtel (2011) gives
        e^r (r - 2) / 2 * variance / a * log(deviation / a), with a logarithm of at least 1.
        For r < 2, their Theorem 10 asks for levels far above the scale of the heavy-traffic limit:
        this is where that limit comes within 10% of `asymptotic`.
        It is None where neither theorem applies.
        """
        step, index = self._step, self._step.right_tail.index
        if not step.can_rise or index in (2, math.inf) or step.left_tail.index <= 2:
            return None
        a = -step.mean()
        if index > 2:
            variance = step.var()
            stretch = max(math.log(math.sqrt(variance) / a), 1.0)
            return math.exp(min(index, 700)) * (index - 2) / 2 * variance / a * stretch
        return _level_with_stop_loss(step, a * power_tail_onset(index - 1, 0.1))

    @property
    def description(self) -> str:
        """The regime in plain words."""
        if not self._step.can_rise:
            return "The walk cannot rise, so its maximum is 0."
        sentences = [_STORIES[self.kind], self._no_formula or self._formula]
        if self._rises_by_data:
            sentences.append(
                "A sample is bounded, so data always look light-tailed: if larger values than "
                "those seen can occur, the far tail is heavier than this. See fit_tail."
            )
        if self.inferred:
            sentences.append("The far tail of the law was inferred from its numbers.")
        return " ".join(sentences)

    @property
    def _formula(self) -> str:
        if self.kind == "subexponential":
            return "P(M > x) falls like the integrated tail of a step, divided by minus the drift."
        if self.kind == "intermediate":
            return "P(M > x) falls like a constant times the tail of one step."
        span = self._step.span
        lattice = f", for x a multiple of {span:g}" if span and span * self.beta > 1e-3 else ""
        return f"P(M > x) falls like a constant times exp(-{self.beta:.6g} x){lattice}."

    @property
    def _no_formula(self) -> str | None:
        """Why there is no first-order formula, if there is none."""
        tail = self._step.right_tail
        if self.kind == "subexponential" and math.isinf(self._step.mean()):
            return (
                "The drift is minus infinity, so P(M > x) is of smaller order than the integrated "
                "tail of a step, and no multiple of that tail describes it."
            )
        at_edge = self.kind == "cramer" and self.beta == tail.rate < math.inf
        if at_edge and tail.tilted_index <= 1:
            return (
                "E X exp(beta X) is infinite, so P(M > x) is of smaller order than exp(-beta x), "
                "and no formula C exp(-beta x) holds."
            )
        return None

    @property
    def _rises_by_data(self) -> bool:
        up = self._step.up
        laws = [up, *(law for _, law in up.components)]
        return up.support[1] < math.inf and any(law.sample is not None for law in laws)

    def _table(self) -> Table:
        constant = "none" if self.constant is None else f"{self.constant:.7g}"
        row = [self.kind, f"{self.beta:.10g}", constant]
        return Table(fill(self.description, 88), ["kind", "beta", "constant"], [row])


_STORIES = {
    "cramer": "Light tail (Cramer case): the walk gets high by a long run of larger steps.",
    "intermediate": (
        "Intermediate case: the steps have an exponential tail, but the walk gets high by one big "
        "jump near its start."
    ),
    "subexponential": "Heavy tail (subexponential case): the walk gets high by one big jump.",
}


def regime(step: Step) -> Regime:
    """The kind and beta come at once. The constant is solved for when it is first read."""
    step.require_negative_drift()
    found = step.lundberg
    return Regime(found.kind, found.beta, found.inferred, step)


def asymptotic(step: Step, regime: Regime, x: ArrayLike) -> Values:
    """The regime's first-order formula for P(M > x), cut off at 1."""
    levels = _checks.levels("x", x)
    constant = regime.constant
    if constant is None:
        raise ValueError(
            f"{step!r} has no first-order formula. {regime._no_formula or ''} "
            f"Use maximum() or bounds()."
        )

    def formula(x: Array) -> Array:
        if regime.kind == "cramer":
            return constant * np.exp(-regime.beta * round_down_to_lattice(x, step.span))
        return constant * (step.sf(x) if regime.kind == "intermediate" else step.stop_loss(x))

    return as_tail(step, formula, levels)


def as_tail(step: Step, formula: Callable[[Array], Array], levels: Array) -> Values:
    """An approximation to P(M > x) at any real levels, from a formula for finite x >= 0."""
    flat = levels.ravel()
    result = np.where(flat < 0, 1.0, 0.0)
    inside = (flat >= 0) & (flat < math.inf)
    if step.can_rise and inside.any():
        with np.errstate(over="ignore", under="ignore", divide="ignore"):
            result[inside] = np.clip(formula(flat[inside]), 0.0, 1.0)
    return _checks.shaped_like(levels, result)


def round_down_to_lattice(x: Array, span: float | None) -> Array:
    """The lattice point at which the tail of a walk on that lattice equals its tail at x."""
    if not span:
        return x
    points = x / span
    return np.where(points < 2**52, span * np.floor(points * (1 + 1e-15) + _ON_LATTICE), x)


def _level_with_stop_loss(step: Step, target: float) -> float:
    """Where G falls to the target, but no lower than the mean of a positive step."""
    low = math.log(step.stop_loss(0.0) / step.sf(0.0))
    high = 690.0
    for _ in range(6):
        grid = np.linspace(low, high, 33)
        above = int(np.count_nonzero(step.stop_loss(np.exp(grid)) > target))
        if above in (0, grid.size):
            return math.inf if above else math.exp(low)
        low, high = grid[above - 1], grid[above]
    return math.exp(high)
