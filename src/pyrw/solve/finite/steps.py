"""The maximum of S_0, ..., S_n, for any drift."""

from __future__ import annotations

import math

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.discrete import constant
from pyrw.laws.step import Step
from pyrw.solve.distribution import SolvedLaw
from pyrw.solve.finite.exact import PositivePartOf, enumerated_maximum
from pyrw.solve.finite.law import HorizonMaximum
from pyrw.solve.finite.powers import iterate, products_to_iterate
from pyrw.solve.finite.process import Goal, Process, Solution, value_at_zero
from pyrw.solve.finite.shift import Shift

_FURTHEST_END = 30.0  # in typical sizes from the median
_COARSE_LATTICE, _FINEST_LATTICE = 200, 1e5  # points in a typical size


def finite_maximum(step: Step, steps: int, rtol: float) -> SolvedLaw:
    """The law of the maximum of S_0, ..., S_steps."""
    title = f"Maximum of the walk over {steps:,} step{'s' * (steps != 1)}"
    if steps == 0 or not step.can_rise:
        return PositivePartOf(constant(0.0), title, rtol)
    if step.support[0] == step.support[1]:
        return PositivePartOf(constant(steps * step.support[1]), title, rtol)
    if steps == 1 and not step.atom_mass:
        return PositivePartOf(step, title, rtol)
    process = Steps(step, steps, title)
    points = step.typical_size / step.span if step.span else math.inf
    if points > _COARSE_LATTICE and (exact := enumerated_maximum(step, steps, title, rtol)):
        return exact
    if points < _FINEST_LATTICE:
        from pyrw.solve.finite.lattice import LatticeStepsMaximum

        return LatticeStepsMaximum(process, rtol)
    return HorizonMaximum(process, rtol)


class Steps(Process):
    """Lindley's recursion on the tail: T_(k+1)(x) = E T_k(x - X), with T = 1 below 0."""

    def __init__(self, step: Step, steps: int, title: str = "") -> None:
        self.title, self.step, self.steps = title, step, steps
        self.terms = half_line_terms(step)
        self.count = float(steps)
        self.highest = steps * step.support[1]

    def log_growth(self, tilt: float) -> float:
        one = self.step.log_mgf(tilt)
        return max(one, self.steps * one)

    def products(self, size: int) -> float:
        return 1.7 * (len(self.terms) - 1 + products_to_iterate(size, self.steps))

    def solve(self, shifts: list[Shift], edges: Array, goal: Goal) -> tuple[Solution, Solution]:
        stages = [(shift.change(edges), shift.tail(edges)) for shift in shifts]
        kept = goal.coarse_terms(edges.size - 1)
        coarse = [(change[np.ix_(kept, kept)], tail[kept]) for change, tail in stages]
        return self._run(stages, goal.order, goal), self._run(coarse, goal.order - 2, goal)

    def _run(self, stages: list[tuple[Array, Array]], order: int, goal: Goal) -> Solution:
        change, forcing = stages[0]
        for later, tail in stages[1:]:
            change, forcing = change + later + later @ change, forcing + later @ forcing + tail
        *earlier, last = iterate(change, forcing, self.steps - 1, goal.negligible)
        halfway = last + stages[0][0] @ last + stages[0][1]
        at_zero = value_at_zero(last, order)
        # The first states have too little weight in the result to be worth resolving.
        passed = [*earlier[-8:], halfway]
        return Solution(last + change @ last + forcing, forcing, 1 - at_zero, passed)

    def enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        from pyrw.solve.bracket.steps import enclose_steps

        return enclose_steps(self, x, rtol)


def half_line_terms(step: Step) -> tuple[Law, ...]:
    """The step as one term, or as two that never need the tail below 0 in between.

    That holds if the first term is never negative, or the second never positive.
    """
    parts = step.up, step.down.affine(-1.0)
    for first, second in (parts, parts[::-1]):
        if second.support[0] == second.support[1]:
            return (first.affine(1.0, second.support[0]),)
    negligible = max(1e-15 * float(step.sf(0.0)), 1e-300)
    options: list[tuple[float, int, Law, Law, float]] = []
    for first, second in (parts, parts[::-1]):
        median = float(second.ppf(0.5))
        for shift in (_end(second, 1, negligible), -_end(first, -1, negligible)):
            distance = abs(shift - median) / step.typical_size
            options.append((max(distance, _FURTHEST_END / 6), len(options), first, second, shift))
    distance, _, first, second, shift = min(options)
    if (distance > _FURTHEST_END and not step.up.atom_mass + step.down.atom_mass) or math.isinf(
        distance
    ):
        return (step,)
    return first.affine(1.0, shift), second.affine(1.0, -shift)


def _end(law: Law, side: int, negligible: float) -> float:
    """The end of the support, or a nearer point that the law all but never passes."""
    end = law.support[side > 0]
    point = float(law.isf(negligible) if side > 0 else law.ppf(negligible))
    return end if abs(end - point) <= law.typical_size else point
