"""The maximum of S_k + xi_k over k = 0, ..., n, for any drift.

It is max(xi_0, W), where W is the maximum from step 1 on. W comes from the finite-horizon solver of
the plain walk with one more stage in each step, and the perturbation's own tail is kept exact.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.mixture import Mixture
from pyrw.laws.step import Step
from pyrw.solve.distribution import SolvedLaw
from pyrw.solve.finite.law import HorizonMaximum
from pyrw.solve.finite.process import Goal, Solution
from pyrw.solve.finite.shift import Shift
from pyrw.solve.finite.steps import Steps
from pyrw.solve.known import KnownLaw
from pyrw.solve.perturbed_steps_bracket import enclose_steps

_NEVER_BELOW = 1e-12


def finite_perturbed_maximum(step: Step, perturbation: Law, steps: int, rtol: float) -> SolvedLaw:
    title = f"Maximum of the perturbed walk over {steps:,} step{'s' * (steps != 1)}"
    lowest, highest = perturbation.support
    if steps == 0 or (not step.can_rise and highest + step.support[1] <= lowest):
        return KnownLaw(perturbation, title=title, rtol=rtol)
    return _PerturbedHorizonMaximum(step, perturbation, steps, title, rtol)


class _PerturbedHorizonMaximum(SolvedLaw):
    def __init__(self, step: Step, perturbation: Law, steps: int, title: str, rtol: float) -> None:
        lowest, highest = perturbation.support
        super().__init__(
            title=title,
            rtol=rtol,
            scale=max(step.typical_size, perturbation.typical_size),
            lowest=lowest,
            highest=highest + steps * max(step.support[1], 0.0),
            moment_index=min(step.right_tail.index, perturbation.right_tail.index),
        )
        self._walk_step, self._perturbation, self._steps = step, perturbation, steps
        self._start = lowest if lowest > -math.inf else float(perturbation.ppf(_NEVER_BELOW))
        later = _LaterSteps(step, perturbation.affine(1.0, -self._start), steps)
        self._later = HorizonMaximum(later, rtol)

    def _log_tail(self, x: Array) -> tuple[Array, Array]:
        log_later, error = self._later._evaluate(x - self._start)
        log_later += self._perturbation.logcdf(x)
        log_tail = np.logaddexp(self._perturbation.logsf(x), log_later)
        share = np.exp(log_later - np.maximum(log_tail, -1e300))
        return log_tail, share * error + self._perturbation.tail_accuracy + _NEVER_BELOW

    def _enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        def guess(levels: Array) -> Array:
            return np.exp(self._evaluate(levels)[0])

        return enclose_steps(self._walk_step, self._perturbation, self._steps, x, rtol, guess)


class _LaterSteps(Steps):
    """T_(k+1)(x) = E (G + (1 - G) T_k)(x - X), where G is the tail of a perturbation >= 0."""

    def __init__(self, step: Step, perturbation: Law, steps: int) -> None:
        super().__init__(step, steps)
        self._walk_step, self._perturbation = step, perturbation
        # The mesh is laid out for `step` and `terms`, and must reach as far as G does.
        rise = perturbation.affine(1.0, float(step.up.ppf(0.5)))
        self.step = Step(Mixture([(0.5, step.up), (0.5, rise)]), step.down)
        self.terms = (perturbation, *self.terms)
        self.highest = perturbation.support[1] + steps * max(step.support[1], 0.0)

    def log_growth(self, tilt: float) -> float:
        # A power of a bound on a probability is a bound too, and tends to 1 with the tilt.
        larger = max(tilt, self._mild_tilt)
        one = self._walk_step.log_mgf(larger)
        terms = math.log(self.steps + 1) + self.steps * max(one, 0.0)
        return tilt / larger * (terms + self._perturbation.log_mgf(larger))

    @cached_property
    def _mild_tilt(self) -> float:
        tilt = min(1 / self.step.typical_size, self.step.right_tail.rate / 2)
        while self.steps * self._walk_step.log_mgf(tilt) > 1:
            tilt /= 2
        return tilt

    def shifts(self, goal: Goal) -> list[Shift]:
        walk = [Shift(term, goal.top, goal.order) for term in self.terms[1:]]
        return [_Maximum(self._perturbation, goal.top, goal.order), *walk]

    def solve(self, shifts: list[Shift], edges: Array, goal: Goal) -> tuple[Solution, Solution]:
        fine, coarse = (
            replace(s, first_step_weight=0.0) for s in super().solve(shifts, edges, goal)
        )
        return fine, coarse


class _Maximum(Shift):
    """The operator that takes the tail of W to that of max(W, Y), where a shift gives W + Y."""

    def __init__(self, law: Law, top: float, order: int) -> None:
        super().__init__(law, top, order)
        self._in_double_degree = Shift(law, top, 2 * order)

    def change(self, edges: Array) -> Array:
        from scipy.linalg import block_diag

        tail = self._in_double_degree.tail(edges).reshape(edges.size - 1, -1)
        return -block_diag(*np.tensordot(tail, _triple_products(self._order), 1))


@cache
def _triple_products(order: int) -> Array:
    """Entry [m, i, j] is the coefficient of P_i in P_m P_j, for Legendre polynomials."""
    nodes, weights = legendre.leggauss(2 * order)
    values = legendre.legvander(nodes, 2 * order - 1)
    tests = values[:, :order] * weights[:, None] * (np.arange(order) + 0.5)
    return np.einsum("nm,ni,nj->mij", values, tests, values[:, :order])
