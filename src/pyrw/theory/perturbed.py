"""Which of the four theorems of Araman and Glynn (2006) gives the tail of a perturbed maximum."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from textwrap import fill
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._tables import Printable, Table
from pyrw._types import Values
from pyrw.laws.base import Law
from pyrw.laws.step import Step
from pyrw.theory.linear_system import is_constant
from pyrw.theory.regime import Regime

_SAME_RATE = 1e-9


class ConstantBounds(NamedTuple):
    """lower <= c <= upper, the best of the limits in `by_name`."""

    lower: float
    upper: float
    by_name: Mapping[str, float]


@dataclass(frozen=True, repr=False)
class PerturbedRegime(Printable):
    """How P(M > x) decays for a perturbed walk, by Araman and Glynn (2006).

    =========  ==============  ====================================
    `theorem`  `kind`          P(M > x) is asymptotic to
    =========  ==============  ====================================
    1 or 2     cramer          `constant` * exp(-beta x)
    3          intermediate    `constant` * exp(-beta x)
    4          subexponential  `constant` * E max(perturbation - x, 0)
    =========  ==============  ====================================

    Where none applies, `theorem` and `constant` are None and `description` says why. A constant
    perturbation only shifts the walk, and has the walk's regime.
    """

    kind: Literal["cramer", "intermediate", "subexponential"]
    beta: float
    theorem: int | None
    description: str
    inferred: bool
    _walk: Regime = field(compare=False)
    _perturbation: Law = field(compare=False)
    _solved_constant: Callable[[], float | None] = field(compare=False)

    @cached_property
    def constant(self) -> float | None:
        """The factor in the formula. That of Theorems 1 and 2 is solved for when first read."""
        step = self._walk._step
        if is_constant(self._perturbation):
            if not self._walk.constant:
                return self._walk.constant
            return _exp(math.log(self._walk.constant) + self.beta * self._perturbation.support[0])
        if self.theorem == 4:
            return -1 / step.mean()
        if self.theorem == 3:
            return _exp(_log_tail_factor(self._perturbation)) / -math.expm1(step.log_mgf(self.beta))
        return self._solved_constant() if self.theorem else None

    @cached_property
    def constant_bounds(self) -> ConstantBounds | None:
        """The limits of Propositions 5 and 6 and Remark 1, where Theorem 1 or 2 applies."""
        if self.theorem not in (1, 2) or self._walk.constant is None:
            return None
        return _constant_bounds(self._walk._step, self._walk.constant, self._perturbation)

    def _table(self) -> Table:
        constant = "none" if self.constant is None else f"{self.constant:.7g}"
        row = [self.kind, str(self.theorem or "none"), f"{self.beta:.10g}", constant]
        return Table(fill(self.description, 88), ["kind", "theorem", "beta", "constant"], [row])


def regime(
    walk: Regime, perturbation: Law, solved_constant: Callable[[], float | None]
) -> PerturbedRegime:
    tail = perturbation.right_tail
    theorem, story = _theorem(walk, perturbation)
    if is_constant(perturbation):
        shift = perturbation.support[0]
        story = walk.description + (f" The perturbation shifts it by {shift:g}." if shift else "")
    elif theorem is None:
        story = f"No theorem of Araman and Glynn applies: {story}."
    kind = walk.kind
    if tail.rate < walk.beta:
        kind = "intermediate" if tail.rate else "subexponential"
    inferred = walk.inferred or tail.inferred
    if inferred and not is_constant(perturbation):
        story += " The far tail of a law was inferred from its numbers."
    beta = min(walk.beta, tail.rate)
    return PerturbedRegime(
        kind, beta, theorem, story, inferred, walk, perturbation, solved_constant
    )


def asymptotic(regime: PerturbedRegime, x: ArrayLike) -> Values:
    """The theorem's first-order formula, cut off at 1."""
    levels = _checks.levels("x", x)
    if regime.constant is None:
        raise ValueError(f"{regime.description} Use maximum(), bounds() or estimate().")
    if math.isinf(regime.constant) or regime.constant == 0:
        raise ValueError(
            "the constant of the formula is beyond the range of floating point, because the "
            "perturbation lies far from 0. Subtract its median from it and from x."
        )
    flat = levels.ravel()
    if regime.theorem == 4:
        log_tail = regime._perturbation.log_stop_loss(flat)
    else:
        log_tail = -regime.beta * flat
    log_value = np.minimum(math.log(regime.constant) + log_tail, 0.0)
    return _checks.shaped_like(levels, np.exp(log_value))


def _theorem(walk: Regime, perturbation: Law) -> tuple[int | None, str]:
    """The theorem and its story, or None and the condition that fails."""
    step, tail = walk._step, perturbation.right_tail
    if walk.kind == "subexponential":
        return None, "each needs steps with a light right tail"
    if tail.kind == "heavy":
        if step.left_tail.kind == "heavy":
            return None, "Theorem 4 needs both tails of a step to be light"
        return 4, (
            "Heavy-tailed perturbation (Theorem 4): the level is passed by one large perturbation "
            "while the walk falls, and the steps count only through their mean."
        )
    if tail.rate < math.inf and tail.rate <= walk.beta * (1 + _SAME_RATE):
        if walk.kind == "cramer" and tail.rate >= walk.beta * (1 - _SAME_RATE):
            return None, f"the perturbation and the walk's maximum share the rate {tail.rate:.6g}"
        if math.isnan(_log_tail_factor(perturbation)):
            return None, (
                f"Theorem 3 needs the perturbation's tail to be asymptotic to a constant times "
                f"exp(-{tail.rate:.6g} x)"
            )
        return 3, (
            "Exponential perturbation (Theorem 3): its tail is heavier than that of the walk's "
            "maximum, so the level is passed by one large perturbation near the start."
        )
    return _light_theorem(walk, perturbation)


def _light_theorem(walk: Regime, perturbation: Law) -> tuple[int | None, str]:
    step = walk._step
    if not step.can_rise:
        return None, "the walk cannot rise, and the perturbation is lighter than any exponential"
    if walk.kind != "cramer" or walk.beta >= step.right_tail.rate:
        return None, "Theorems 1 and 2 need E exp(beta X) = 1, with a finite transform past beta"
    if step.span:
        return None, f"Theorems 1 and 2 exclude steps on a lattice, here of span {step.span:g}"
    # Theorem 1 asks for P(X > c) > 0 at the perturbation's top c. A shift takes c to 0.
    bounded = perturbation.support[1] < math.inf
    if not bounded and step.atom_mass == 1:
        return None, "Theorem 1 needs a bounded perturbation, and Theorem 2 steps with a density"
    theorem = 1 if bounded else 2
    return theorem, (
        f"Light-tailed perturbation (Theorem {theorem}): the level is passed by a long run of "
        f"larger steps. The perturbation changes the constant, and leaves the walk's rate."
    )


def _log_tail_factor(perturbation: Law) -> float:
    """The limit of log P(Y > x) + rate x, or NaN if it does not settle."""
    tail = perturbation.right_tail
    for depth in (40.0, 320.0, 2560.0, 20480.0):
        # Irrational ratios, so that a lattice cannot pass for a constant.
        x = perturbation.ppf(0.5) + depth / tail.rate * np.sqrt([1.0, 2.0, 3.0, 5.0])
        factors = perturbation.logsf(x) + tail.rate * x
        if np.isfinite(factors).all() and np.ptp(factors) < (1e-3 if tail.inferred else 1e-8):
            return float(factors[0])
    return math.nan


def _constant_bounds(step: Step, plain: float, perturbation: Law) -> ConstantBounds:
    from scipy.optimize import minimize_scalar

    beta = step.lundberg.beta
    climb = step.tilted_mean(beta)
    lowest = minimize_scalar(lambda share: step.log_mgf(share * beta), bounds=(0, 1)).fun

    def excess_moments(floor: float) -> tuple[float, float]:
        """E exp(beta Y) and E Y exp(beta Y), for Y = max(perturbation - floor, 0)."""
        shifted = perturbation.affine(1.0, -floor)
        whole = _exp(shifted.log_mgf(beta))
        below = shifted.expect(lambda y: np.exp(beta * y), upper=0.0)
        below_moment = shifted.expect(lambda y: y * np.exp(beta * y), upper=0.0)
        moment = whole * shifted.tilted_mean(beta) - below_moment
        return whole - below + float(shifted.cdf(0.0)), max(moment, 0.0)

    transform, moment = excess_moments(0.0)
    # Raising the perturbation to a floor can only raise M, and then Remark 1 applies.
    floors = np.r_[perturbation.ppf([0, 0.1, 0.5, 0.9]), perturbation.isf([1e-2, 1e-3, 1e-5, 0])]
    by_name = {
        "proposition_5": plain * _exp(perturbation.log_mgf(beta)),
        "proposition_6": moment / climb + 1 + transform / -math.expm1(lowest),
        "remark_1": moment / climb + plain,
        "remark_1_shifted": min(
            _exp(beta * floor) * (excess_moments(floor)[1] / climb + plain)
            for floor in floors[np.isfinite(floors)].tolist()
        ),
    }
    lower, *uppers = by_name.values()
    return ConstantBounds(lower, min(uppers), by_name)


def _exp(log_value: float) -> float:
    return math.exp(log_value) if log_value < 709 else math.inf
