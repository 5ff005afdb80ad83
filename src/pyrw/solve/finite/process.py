"""A walk that is stopped after a number of steps or at a time, as its solvers see it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import Mask
from pyrw.laws.step import Step
from pyrw.solve.finite.shift import Shift

_DEEPEST = 2000.0


@dataclass(frozen=True)
class Goal:
    """Tails from 1 down to `floor`, at levels up to `reach`, are wanted to `rtol`."""

    floor: float
    reach: float
    top: float
    """Where the mesh ends."""
    rtol: float
    order: int

    @property
    def negligible(self) -> float:
        return max(self.floor * 1e-25, 1e-307)

    def coarse_terms(self, panels: int) -> Mask:
        """The coefficients of the solution that is two degrees lower, and checks the other."""
        return np.tile(np.arange(self.order) < self.order - 2, panels)


@dataclass(frozen=True)
class Solution:
    """Legendre coefficients, panel after panel."""

    tail: Array
    first_step: Array
    """`first_step_tail`, with the same error of projection as it has within `tail`."""
    first_step_weight: float
    """The chance of starting the last step from 0, which is how much of it `tail` holds."""
    stages: list[Array] = field(default_factory=list)
    """Functions that were passed on the way, which the mesh has to resolve too."""
    error: Array | float = 0.0
    """Absolute, for each panel, from anything but the mesh."""


def value_at_zero(coefficients: Array, order: int) -> float:
    return float(coefficients[:order] @ (-1.0) ** np.arange(order))


class Process(ABC):
    title: str
    step: Step
    terms: tuple[Law, ...]
    """The step as a sum, in the order in which the terms act on the tail."""
    count: float
    """The expected number of steps."""
    highest: float
    """The most that the walk can reach."""

    @abstractmethod
    def log_growth(self, tilt: float) -> float:
        """A number g with P(M > x) <= exp(g - tilt x) for all x."""

    @abstractmethod
    def solve(self, shifts: list[Shift], edges: Array, goal: Goal) -> tuple[Solution, Solution]:
        """The tail in the full degree, and in the lower one."""

    @abstractmethod
    def products(self, size: int) -> float:
        """The cost of `solve`, in products of two matrices of that size."""

    @abstractmethod
    def enclose(self, x: Array, rtol: float) -> tuple[Array, Array]: ...

    def shifts(self, goal: Goal) -> list[Shift]:
        return [Shift(term, goal.top, goal.order) for term in self.terms]

    def first_step_tail(self, x: Array) -> Array:
        """The roughest part of the tail, which is known exactly."""
        return self.step.sf(x)

    @property
    def stand_in(self) -> Process | None:
        """A cheaper process that needs much the same mesh."""
        return None

    @property
    def end_shift(self) -> float:
        """Besides the steps, a distance by which kinks of the tail are moved."""
        return 0.0

    @cached_property
    def chernoff(self) -> tuple[Array, Array]:
        """Rising tilts, and `log_growth` at each. Empty for a heavy tail."""
        rate = self.step.right_tail.rate
        tilts: list[float] = []
        growths: list[float] = []
        tilt = min(1 / self.step.typical_size, rate / 2)
        while tilt > 1e-300 and not self.log_growth(tilt) < 0.5:
            tilt /= 4
        while rate > 0 and len(tilts) < 160 and math.isfinite(growth := self.log_growth(tilt)):
            if tilts:
                level = (growth - growths[-1]) / (tilt - tilts[-1])
                if tilt * level - growth > _DEEPEST or level > self.highest * (1 - 1e-4):
                    rate = 0.0
            tilts.append(tilt)
            growths.append(growth)
            rate = 0.0 if tilt > rate * (1 - 1e-3) else rate
            tilt = min(1.3 * tilt, (tilt + rate) / 2)
        return np.array(tilts), np.array(growths)

    def log_bound(self, x: Array) -> Array:
        """The log of an upper bound on P(M > x)."""
        tilts, growths = self.chernoff
        with np.errstate(over="ignore"):
            return (growths - np.multiply.outer(x, tilts)).min(axis=-1, initial=0.0)

    def level_at(self, log_tail: float) -> tuple[float, float]:
        """A level whose log tail is at most that, for a light tail; and the tilt that shows it."""
        tilts, growths = self.chernoff
        best = np.argmin(levels := (growths - log_tail) / tilts)
        return min(float(levels[best]), self.highest), float(tilts[best])
