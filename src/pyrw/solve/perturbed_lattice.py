"""The maximum of a perturbed walk whose steps and perturbations share a lattice.

Its tail is a staircase. The bracket needs no rounding there, so it closes to the tolerance.
"""

from __future__ import annotations

import math

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.discrete import constant
from pyrw.laws.spans import common_span
from pyrw.laws.step import Step
from pyrw.solve.distribution import SolvedLaw
from pyrw.solve.lattice.law import LatticeLaw
from pyrw.solve.perturbed import perturbed_maximum
from pyrw.solve.perturbed_bracket import enclose

_MAX_POINTS = 2**13
_DEPTH = 60.0  # the table goes on until the tail has fallen by exp(-_DEPTH)


def stationary_law(
    step: Step, perturbation: Law, rtol: float, plus: Law | None = None
) -> SolvedLaw:
    """The law of M + plus: on the lattice if there is one and tails are light, else on panels."""
    added = [perturbation, constant(0.0) if plus is None else plus]
    lowest = sum(law.support[0] for law in added)
    rate = min(step.lundberg.beta, *(law.right_tail.rate for law in added))
    if step.span and math.isfinite(lowest + added[1].support[1]) and 0 < rate < math.inf:
        first, second = (Step(law, constant(law.support[0])).span for law in added)
        if first is not None and second is not None:
            span = common_span(np.array([step.span, first, second]))
            bulk = sum(float(law.isf(math.exp(-_DEPTH))) for law in added) - lowest
            reach = bulk + 16 * step.typical_size + _DEPTH / rate
            if span and reach / span <= _MAX_POINTS:
                return _Staircase(step, perturbation, plus, rtol, lowest, span, rate, reach)
    return perturbed_maximum(step, perturbation, rtol, plus)


class _Staircase(LatticeLaw):
    """Past the table, each period of the steps' own lattice repeats the last, at the known rate."""

    def __init__(
        self,
        step: Step,
        perturbation: Law,
        plus: Law | None,
        rtol: float,
        lowest: float,
        span: float,
        rate: float,
        reach: float,
    ) -> None:
        title = "Maximum of the perturbed walk" + ("" if plus is None else ", plus one term")
        super().__init__(span=span, title=title, rtol=rtol, scale=1 / rate, lowest=lowest)
        self._walk_step, self._perturbation, self._plus = step, perturbation, plus
        self._period, self._decay = round((step.span or span) / span), rate * span
        index = np.arange(math.ceil(reach / span) + 8 * self._period)
        lower, upper = self._enclose(lowest + span * index, rtol / 4)
        self._logs, self._errors = np.log((lower + upper) / 2), (upper - lower) / (upper + lower)
        # What has not settled over the last quarter of the table may go on changing.
        recent = (self._logs + self._decay * index)[
            -self._period * (index.size // self._period // 4) :
        ]
        self._unsettled = float(np.ptp(recent.reshape(-1, self._period), axis=0).max())

    def _log_tail_at(self, index: Array) -> tuple[Array, Array]:
        last = self._logs.size - 1
        rows = np.where(index <= last, index, last - (last - index) % self._period).astype(np.intp)
        drift = 4 * self._unsettled * np.log(np.maximum(index / last, 1.0))
        error = self._errors[rows] + drift + 1e-15 * self._decay * index
        return self._logs[rows] - self._decay * (index - rows), error

    def _enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        between = self._lowest + self._span * (self._index(x) + 0.5)
        return enclose(self._walk_step, self._perturbation, between, rtol, self._plus)
