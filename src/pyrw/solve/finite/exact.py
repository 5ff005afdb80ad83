"""Maxima whose law can be written down: of no step, of one step, or of a few atoms."""

from __future__ import annotations

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.discrete import Discrete
from pyrw.laws.step import Step
from pyrw.solve.distribution import SolvedLaw

_MAX_PAIRS = 6_000_000
_MAX_STEPS = 5000
_TIE = 1e-12  # sums that differ by this share of their terms differ by rounding only


class PositivePartOf(SolvedLaw):
    """The law of max(Y, 0)."""

    def __init__(self, law: Law, title: str, rtol: float, tie: float = 0.0) -> None:
        super().__init__(
            title=title,
            rtol=rtol,
            scale=law.typical_size,
            highest=max(law.support[1] - tie, 0.0),
            moment_index=law.right_tail.index,
        )
        self._law, self._tie = law, tie

    def _log_tail(self, x: Array) -> tuple[Array, Array]:
        return self._law.logsf(x + self._tie), np.full(x.size, 10 * self._law.tail_accuracy)

    def _quantiles(self, log_p: Array) -> Array:
        return np.maximum(self._law.isf(np.exp(log_p)), 0.0)

    def _tail_integrals(self, x: Array, power: int) -> tuple[Array, Array]:
        if power == 1:
            return self._law.stop_loss(x), np.zeros(x.size)
        values = [self._law.affine(1.0, -level).absolute_moment(2, 0.0) for level in x]
        return np.array(values), np.zeros(x.size)

    def _enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        log_tail, error = self._log_tail(x)
        trusted = x <= self._law.trusted_range[1]
        highest = np.exp(self._log_tail(np.minimum(x, self._law.trusted_range[1]))[0])
        return np.exp(log_tail) * (1 - error) * trusted, np.minimum(highest * (1 + error), 1.0)


def enumerated_maximum(step: Step, steps: int, title: str, rtol: float) -> SolvedLaw | None:
    """Lindley's recursion on the atoms themselves, or None if they grow too many."""
    if step.atom_mass < 1 or steps > _MAX_STEPS or not np.isfinite(step.support).all():
        return None
    if step.up.atoms()[0].size * step.down.atoms()[0].size > _MAX_PAIRS / steps:
        return None
    moves, chances = step.atoms()
    tie = _TIE * float(np.abs(np.r_[step.up.support, step.down.support]).max()) * steps
    values, masses = np.zeros(1), np.ones(1)
    budget = _MAX_PAIRS
    for remaining in range(steps, 0, -1):
        if values.size * moves.size * remaining > budget:
            return None
        budget -= values.size * moves.size
        sums = np.add.outer(moves, values).ravel()
        order = np.argsort(sums, kind="stable")
        sums = np.where(sums > tie, sums, 0.0)[order]
        (first,) = np.nonzero(np.diff(sums, prepend=-np.inf) > tie)
        values, masses = (
            sums[first],
            np.add.reduceat(np.outer(chances, masses).ravel()[order], first),
        )
    return PositivePartOf(Discrete(values, masses), title, rtol, tie)
