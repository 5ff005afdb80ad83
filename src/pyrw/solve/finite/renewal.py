"""Ruin by a time, for claims that come after independent gaps of any law."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import EPSILON, Mask
from pyrw.laws.step import Step
from pyrw.solve.finite.horizon import Claims
from pyrw.solve.finite.inversion import FIRST_DAMPING, LENGTHS, Clock, expected_claims
from pyrw.solve.finite.moments import Numbers
from pyrw.solve.finite.process import Goal, Process, Solution, value_at_zero
from pyrw.solve.finite.shift import Shift
from pyrw.solve.finite.steps import Steps

_DAMPINGS = FIRST_DAMPING * 1.7 ** np.arange(7)
_REAL_DAMPINGS = 3.0 ** np.arange(-1, 6)
_BUDGET = 1e10  # cubed unknowns, summed over the terms of all series on one mesh
_BATCH_ENTRIES = 3e6


class RenewalClaims(Claims):
    """E exp(-rate time of ruin) solves a linear equation in the capital, for each complex rate."""

    def __init__(self, step: Step, gaps: Law, premium: float, horizon: float, title: str) -> None:
        super().__init__(step, gaps, premium, horizon, title)
        self.clock = Clock.of(gaps, horizon)
        self.count, self.missed = expected_claims(gaps, self.clock)

    @property
    def stand_in(self) -> Process:
        return Steps(self.step, math.ceil(self.count + 2 * math.sqrt(self.count)) + 1)

    def log_growth(self, tilt: float) -> float:
        """The horizon times the discount that makes exp(tilt surplus) a martingale."""
        claim = self.step.up.log_mgf(tilt)
        rate = tilt * self.premium
        for _ in range(60 if math.isfinite(claim) else 0):
            excess = claim + self.gaps.log_mgf(-rate)
            if excess <= 1e-11 * claim:
                return (rate - tilt * self.premium) * self.horizon
            if rate * self.horizon > 1e6 * (self.count + 1):
                break
            rate += excess / max(
                self.gaps.tilted_mean(-rate), 1e-9 * self.horizon / (self.count + 1)
            )
        return math.inf

    def products(self, size: int) -> float:
        return 200.0

    def shifts(self, goal: Goal) -> list[Shift]:
        # The discount must not turn by more than a few radians within a cell of the quadrature.
        terms = next(
            (n for n, missed in zip(LENGTHS, self.missed, strict=True) if missed < 1e-8),
            LENGTHS[-1],
        )
        cuts = self.premium * self.horizon * np.arange(0, 3, 1.5 / min(max(terms, 48), 120))
        claim, income = self.terms
        return [Shift(claim, goal.top, goal.order), Shift(income, goal.top, goal.order, cuts)]

    def solve(self, shifts: list[Shift], edges: Array, goal: Goal) -> tuple[Solution, Solution]:
        series = _Series(self, shifts, edges, goal)
        best = np.zeros((2, edges.size - 1, goal.order))
        errors = np.full(edges.size - 1, math.inf)
        for damping in _DAMPINGS:
            tails, summing, aliasing = series.invert(damping)
            better = summing + aliasing < errors
            best[:, better], errors[better] = tails[:, better], (summing + aliasing)[better]
            allowed = 0.2 * goal.rtol * _least(best[0], goal)
            if series.budget < 0 or np.all(aliasing <= np.maximum(allowed, summing)):
                break
        first = shifts[0].tail(edges)
        kept = goal.coarse_terms(edges.size - 1)
        income = shifts[1].change(edges)
        weight = (1 - value_at_zero(best[0, 0], goal.order)) * self.gaps.cdf(self.horizon)
        coarse_first = first[kept] + income[np.ix_(kept, kept)] @ first[kept]
        claim = best[0].ravel() + series.claim @ best[0].ravel() + first
        return (
            Solution(best[0].ravel(), first + income @ first, float(weight), [claim], errors),
            Solution(best[1].ravel()[kept], coarse_first, float(weight)),
        )


def _least(rows: Array, goal: Goal) -> Array:
    """The tail at the right edge of each panel, as far as it is wanted."""
    return np.maximum(rows.sum(axis=1), goal.floor)


class _Series:
    """Arrays run over the full and the lower degree, then panels, then coefficients."""

    def __init__(
        self, process: RenewalClaims, shifts: list[Shift], edges: Array, goal: Goal
    ) -> None:
        self._process, self._income, self._edges, self._goal = process, shifts[1], edges, goal
        self.claim, self._tail = shifts[0].change(edges), shifts[0].tail(edges)
        self.budget = _BUDGET
        rates = _REAL_DAMPINGS / process.clock.time
        self._discounted = np.abs(list(self._transforms(rates)))[:, 0].sum(axis=-1)

    def _transforms(self, rates: Numbers) -> Iterator[Numbers]:
        """E exp(-rate time of ruin), for each rate."""
        size = self._tail.size
        masks: list[Mask] = [np.ones(size, bool), self._goal.coarse_terms(self._edges.size - 1)]
        for batch in np.array_split(rates, math.ceil(rates.size * size**2 / _BATCH_ENTRIES)):
            if not batch.size:
                continue
            for income in self._income.discounted_changes(
                self._edges, batch / self._process.premium
            ):
                result = np.zeros((2, size), rates.dtype)
                for row, kept in zip(result, masks, strict=True):
                    later, claim = (part[kept][:, kept] for part in (income, self.claim))
                    change = later + claim + later.real @ claim
                    if np.iscomplexobj(later):
                        change += 1j * (later.imag.copy() @ claim)
                    row[kept] = -np.linalg.solve(
                        change, self._tail[kept] + later @ self._tail[kept]
                    )
                self.budget -= size**3
                yield result.reshape(2, self._edges.size - 1, -1)

    def invert(self, damping: float) -> tuple[Array, Array, Array]:
        """The tails, and their absolute errors from summing the series and from aliasing."""
        process, goal, clock = self._process, self._goal, self._process.clock
        # The series also picks up ruin by three times the horizon, damped.
        later = np.exp(np.minimum(3 * _REAL_DAMPINGS - 2 * damping, 600.0))
        aliasing = (later[:, None] * (self._discounted + 1e-300)).min(axis=0)
        terms: list[Array] = []
        for count, missed in zip(LENGTHS, process.missed, strict=True):
            rates = clock.rates(damping, len(terms), count)
            pairs = zip(clock.factors(rates), self._transforms(rates), strict=True)
            terms += [(factor * transform).real for factor, transform in pairs]
            tails = np.tensordot(clock.weights(count), terms, 1)
            roundoff = (
                8 * EPSILON * np.abs(terms[0][0]).sum(axis=1) * (1 + math.sqrt(process.count))
            )
            if count >= clock.length:
                return tails, roundoff, aliasing
            shorter = [
                np.tensordot(clock.weights(count - less), terms[:-less], 1) for less in (3, 6)
            ]
            summing = np.abs(shorter - tails)[:, 0].sum(axis=-1).max(axis=0)
            least = _least(tails[0], goal)
            summing += missed * np.abs(tails[0]).sum(axis=1) * (1 - np.log(np.minimum(least, 1.0)))
            settled = summing <= np.maximum(0.2 * goal.rtol * least, 3 * (roundoff + aliasing))
            if settled.all() or self.budget < 0:
                break
        return tails, summing + roundoff, aliasing
