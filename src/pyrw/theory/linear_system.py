"""Y_t = t * drift + the sum, over sources and j <= t, of weights[t - j] * (the draw at time j).

Perturbed and linear walks both have this form, so they share bounds and estimators. A step has
the weights 0, 1, 1, ... and a perturbation has 1, 0, 0, ...
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from pyrw._types import Array, Values
from pyrw.laws.base import Law
from pyrw.laws.step import Step
from pyrw.theory.linear_response import Response

_MAX_RUNGS = 32


@dataclass(frozen=True, eq=False)
class Source:
    """Independent draws, and their weights by lag. The last weight holds for ever."""

    law: Law
    weights: Array
    response: Response | None = field(default=None, kw_only=True)
    """A short recursion for the weights from lag 1 on, where there is one."""

    @property
    def limit(self) -> float:
        return float(self.weights[-1])

    @cached_property
    def reflected(self) -> Law:
        return self.law.affine(-1.0)

    @cached_property
    def centre(self) -> float:
        return float(self.law.ppf(0.5))

    @cached_property
    def rungs(self) -> Array:
        """The distinct weights or, if there are many, a few that span them."""
        distinct = np.unique(self.weights)
        if distinct.size <= _MAX_RUNGS:
            return distinct
        return np.unique(np.r_[np.linspace(distinct[0], distinct[-1], _MAX_RUNGS), 0.0, self.limit])

    @cached_property
    def jump_weights(self) -> tuple[float, float]:
        """The most that a unit up, and a unit down, can add to Y; 0 unless that tail is heavy."""
        up, down = max(float(self.weights.max()), 0.0), max(-float(self.weights.min()), 0.0)
        return (
            up if self.law.right_tail.kind == "heavy" else 0.0,
            down if self.law.left_tail.kind == "heavy" else 0.0,
        )

    def window(self, jump: Values) -> tuple[Values, Values]:
        """The draws that count as no larger than `jump`: above the first, up to the second."""
        up, down = self.jump_weights
        return (
            self.centre - jump / down if down else -math.inf,
            self.centre + jump / up if up else math.inf,
        )

    def jump_tail(self, jump: Array) -> Array:
        """The chance of a draw outside the window."""
        lower, upper = self.window(jump)
        return np.zeros_like(jump) + self.law.cdf(lower) + self.law.sf(upper)

    def jump_premium(self, jump: Array) -> Array:
        """The integral of `jump_tail` from there on."""
        (up, down), (lower, upper) = self.jump_weights, self.window(jump)
        premiums = up * self.law.stop_loss(upper) + down * self.reflected.stop_loss(-lower)
        return np.zeros_like(jump) + premiums

    def log_mgfs(self, tilt: float, jump: float = math.inf) -> Array:
        """For each lag, an upper bound on log E[exp(tilt * weight * draw); draw in the window]."""
        lower, upper = self.window(jump)
        values = [
            self.law.log_mgf(s, upper)
            if s > 0
            else self.reflected.log_mgf(-s, -lower)
            if s
            else 0.0
            for s in (tilt * self.rungs).tolist()
        ]
        if not np.isfinite(values).all():
            return np.full(self.weights.size, math.inf)
        # The function is convex, so a chord between rungs lies above it.
        return np.interp(self.weights, self.rungs, values)


@dataclass(frozen=True, eq=False)
class System:
    """The sources, and what is added at each step besides."""

    sources: tuple[Source, ...]
    drift: float = 0.0
    dependence: Literal["sequence", "pairs"] | None = None
    """For perturbations from data: read in order, or with the step in the same row."""

    @classmethod
    def perturbed(cls, step: Step, perturbation: Law) -> System:
        """The perturbation is the last source."""
        sources, drift = [], 0.0
        for law, sign in ((step.up, 1.0), (step.down, -1.0)):
            if is_constant(law):
                drift += sign * law.support[0]
            else:
                sources.append(Source(law, np.array([0.0, sign])))
        return cls((*sources, Source(perturbation, np.array([1.0, 0.0]))), drift)

    @classmethod
    def linear(cls, innovation: Law, response: Response, drift: float) -> System:
        return cls((Source(innovation, np.r_[0.0, response.sums], response=response),), drift)

    @property
    def lags(self) -> int:
        return max(source.weights.size for source in self.sources)

    @property
    def is_heavy(self) -> bool:
        """Whether one draw from a heavy tail can lift Y."""
        return any(any(source.jump_weights) for source in self.sources)

    @cached_property
    def size(self) -> float:
        """The typical effect of one draw."""
        return max(s.law.typical_size * float(np.abs(s.weights).max()) for s in self.sources)

    def by_lag(self, parts: list[Array]) -> Array:
        """The sum of one array for each source, whose last entries hold for ever."""
        return np.sum([np.pad(part, (0, self.lags - part.size), "edge") for part in parts], axis=0)

    @property
    def lowest_start(self) -> float:
        """The least value of Y_0."""
        return sum(source.law.support[0] for source in self.sources if source.weights[0]) + 0.0

    def highest(self, steps: int | None) -> float:
        """The least level that Y_0, ..., Y_steps can never exceed."""
        gains = []
        for source in self.sources:
            ends = np.where(source.weights > 0, source.law.support[1], source.law.support[0])
            gains.append(source.weights * np.where(source.weights == 0, 0.0, ends))
        gain = self.by_lag(gains)
        gain[1:] += self.drift
        best = np.cumsum(gain)
        if steps is not None and steps < self.lags:
            return float(best[: steps + 1].max())
        if gain[-1] <= 0:
            return float(best.max())
        rest = math.inf if steps is None else (steps + 1 - self.lags) * gain[-1]
        return float(max(best.max(), best[-1] + rest))


def is_constant(law: Law) -> bool:
    return law.support[0] == law.support[1]
