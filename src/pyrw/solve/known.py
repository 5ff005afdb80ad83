"""A result that is one of the given laws, such as the maximum of a walk that cannot rise."""

import math

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import EPSILON
from pyrw.solve.distribution import SolvedLaw


class KnownLaw(SolvedLaw):
    def __init__(self, law: Law, *, title: str, rtol: float) -> None:
        super().__init__(
            title=title,
            rtol=rtol,
            scale=law.typical_size,
            lowest=law.support[0],
            highest=law.support[1],
            moment_index=min(law.right_tail.index, law.left_tail.index),
        )
        self._law = law

    def _log_tail(self, x: Array) -> tuple[Array, Array]:
        logs = self._law.logsf(x)
        error = self._law.tail_accuracy + 4 * EPSILON * np.abs(logs)
        return logs, np.where(x <= self._law.trusted_range[1], error, 1.0)

    def _enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        logs, error = self._log_tail(x)
        upper = np.exp(logs) * (1 + error) + 5e-324
        trusted = self._law.sf(np.minimum(x, self._law.trusted_range[1]))
        return np.exp(logs) * (1 - error), np.minimum(np.maximum(upper, trusted), 1.0)

    def _quantiles(self, log_p: Array) -> Array:
        upper_half = log_p < -math.log(2)
        from_above: Array = self._law.isf(np.exp(log_p))
        from_below: Array = self._law.ppf(-np.expm1(log_p))
        return np.where(upper_half, from_above, from_below)

    def _tail_integrals(self, x: Array, power: int) -> tuple[Array, Array]:
        if power == 1:
            values = self._law.stop_loss(x)
        else:
            values = np.array([self._law.affine(1.0, -at).absolute_moment(power, 0.0) for at in x])
        return values, np.full_like(x, self._law.tail_accuracy)
