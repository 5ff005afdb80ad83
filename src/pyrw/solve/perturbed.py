"""The maximum of S_k + xi_k: Proposition 3 of Araman and Glynn (2006), as a balance equation.

The tail u solves u = P(xi > x) + P(xi <= x) v, where v(x) = E u(x - X). Integrated from x to
infinity, that is the plain walk's balance with a source: the integral of P(xi > y) (1 - v(y)).
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.step import Step
from pyrw.solve.balance.equation import Balance, Balanced, null_vector
from pyrw.solve.balance.grids import Layout
from pyrw.solve.balance.law import BalancedLaw
from pyrw.solve.balance.outline import Lift, Outline
from pyrw.solve.balance.stages import Stage, Stages
from pyrw.solve.balance.stepping import Stepping, TailSpace
from pyrw.solve.balance.terms import kinks_of, kinks_of_maximum
from pyrw.solve.distribution import SolvedLaw
from pyrw.solve.panels.law_tables import LawTables, Needs, median
from pyrw.solve.panels.piecewise import chebyshev_points, constant_piece
from pyrw.solve.panels.refine import Grid
from pyrw.solve.panels.smoothing import Smoothing


def perturbed_maximum(
    step: Step, perturbation: Law, rtol: float, plus: Law | None = None
) -> SolvedLaw:
    """The law of the maximum, or of its sum with the independent `plus`."""
    stages = Stages(PerturbedOutline(step, perturbation, rtol), plus, rtol, PerturbedStage)
    title = "Maximum of the perturbed walk"
    return BalancedLaw(stages, title if plus is None else f"{title}, plus one term")


class PerturbedOutline(Outline):
    def __init__(self, step: Step, perturbation: Law, rtol: float) -> None:
        self._given = perturbation
        start, middle = perturbation.support[0], median(perturbation)
        self.offset = start if middle - start <= 4 * perturbation.typical_size else middle
        self.noise = noise = perturbation.affine(1.0, -self.offset)
        super().__init__(step)
        self._plain = Outline(step) if step.can_rise else None
        self._lift = Lift(noise)
        self.lowest = noise.support[0]
        self.origin = self.lowest if math.isfinite(self.lowest) else float(noise.ppf(1e-4 * rtol))
        self.highest = math.inf if step.can_rise else noise.support[1]
        tail = noise.right_tail
        self._noise_counts = tail.rate < self.beta or (
            tail.rate == self.beta and not (self.kind == "cramer" and tail.tilted_index > 1)
        )
        if self._noise_counts:
            self.kind = "intermediate" if tail.rate else "subexponential"

    @property
    def laws(self) -> list[Law]:
        return [*super().laws, self.noise]

    @property
    def plain_step(self) -> None:
        return None

    @property
    def moment_index(self) -> float:
        return min(self.step.right_tail.index, self.noise.right_tail.index) - 1

    def enclose(self, x: Array, rtol: float, plus: Law | None) -> tuple[Array, Array]:
        from pyrw.solve.perturbed_bracket import enclose

        return enclose(self.step, self._given, x, rtol, plus)

    @property
    def rate(self) -> float:
        rate = min(self.beta, self.noise.right_tail.rate)
        return rate if math.isfinite(rate) else 0.0

    @cached_property
    def log_near(self) -> float:
        return max(self.log_rise, float(self.noise.logsf(0.0)), -50.0)

    @cached_property
    def kinks(self) -> list[Array]:
        return kinks_of_maximum(self.terms, kinks_of(self.noise))

    def _log_noise(self, x: Array) -> Array:
        """About the chance of one large perturbation, without the steps that atoms make."""
        log_premium = self.noise.log_stop_loss(x)
        return log_premium - np.logaddexp(math.log(min(self.pull, self.size)), log_premium)

    def log_shape(self, x: Array) -> Array:
        if not (self._noise_counts or self._plain is None):
            return self._plain.log_shape(x)
        log_premium = self.noise.log_stop_loss(x)
        log_later = log_premium - np.logaddexp(math.log(self.pull), log_premium)
        shape = np.logaddexp(self.noise.logsf(x), log_later)
        if self._plain is None or self.noise.right_tail.rate < self.beta:
            return shape
        return np.logaddexp(shape, self._plain.log_shape(x))

    def log_guess(self, x: Array) -> Array:
        if self._plain is not None:
            return np.maximum(self._log_noise(x), self._lift(self._plain.log_guess, x))
        if math.isinf(self.highest):
            return self._log_noise(x)
        return np.maximum(
            self._log_noise(x), self.noise.logsf(self.last_edges[-1] - 1e-9 * self.size)
        )

    @cached_property
    def last_edges(self) -> Array:
        """Panels shrink towards the top, unless an atom keeps the tail from vanishing there."""
        edges = self.highest - (self.highest - self.origin) * 2.0 ** -np.arange(1, 25)
        logs = self.noise.logsf(edges)
        return edges if logs[-1] < logs[-2] - 0.01 else np.array([edges[0], self.highest])

    def log_return(self, far: Array) -> Array:
        falls = super().log_return(far)
        return falls if self.noise.right_tail.rate else np.maximum(falls, self._log_noise(far))


class PerturbedBalance(Balance):
    """The last grid is that of v."""

    def __init__(self, layout: Layout, needs: Needs, plus: Law | None, noise: Law) -> None:
        super().__init__(layout, needs, plus)
        self._noise = LawTables(noise, needs)

    def _solve(
        self, space: TailSpace, stepping: Stepping, x: Array, others: list[TailSpace]
    ) -> Balanced:
        after = others[-1]
        nodes = after.points(chebyshev_points(after.terms))
        lift = after.interpolate(stepping.step(nodes, after.mesh.log_weight(nodes)))
        logs, zeros, weight = space.mesh.log_weight(x), np.zeros_like(x), self._noise.mirrored_tail
        matrix = stepping.flux(x, logs) - after.matrix(weight, zeros, logs, starts=x) @ lift
        ones = constant_piece(x[0], self.needs.extent, 1.0, terms=1)
        matrix[:, 0] += weight.matrix(ones.mesh, 1, zeros, logs, starts=x)[:, 0]
        matrix[:, 0] += np.exp(self._noise.log_remainder - logs)
        vector = null_vector(matrix)
        stepped = after.function(lift @ vector)
        return Balanced(space.function(vector), stepping.middles(vector), (stepped,))

    def _stepped(self, solution: Balanced, x: Array, logs: Array) -> Array:
        noise = self._noise.law
        return np.exp(noise.logsf(x) - logs) + noise.cdf(x) * super()._stepped(solution, x, logs)


class PerturbedStage(Stage):
    outline: PerturbedOutline

    def _equation(self, layout: Layout, needs: Needs) -> Balance:
        return PerturbedBalance(layout, needs, self._plus, self.outline.noise)

    def _grids(self, layout: Layout) -> list[Grid]:
        grids, outline = super()._grids(layout), self.outline

        def influence(left: Array, right: Array) -> Array:
            return np.minimum(outline.noise.sf(left) * (right - left) / outline.pull, 1.0)

        earlier = self._earlier_edges(len(grids))
        edges = np.r_[earlier, layout.edges[layout.edges > earlier.max(initial=-math.inf)]]
        grid = layout.grid(edges, layout.log_guess, outline.kinks[1:], Smoothing(1.0, 1.0))
        return [*grids, replace(grid, influence=influence)]
