"""A law given that it falls in an interval."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import BOUNDED, Interval, Law, Tail
from pyrw.laws.continuous import Continuous
from pyrw.laws.numerics import log_difference, quiet
from pyrw.laws.quadrature import Integrand, no_cuts

_CANCELLATION = math.log(1e-3)


class Restricted(Continuous):
    """A continuous law, given that lower < Y <= upper. That must be possible."""

    def __init__(self, law: Continuous, lower: float, upper: float) -> None:
        self._law = law
        self._lower, self._upper = max(lower, law.support[0]), min(upper, law.support[1])
        with quiet():
            self.log_mass = float(self._log_between(*np.array(self.support)[:, None])[0])

    def __repr__(self) -> str:
        return f"truncate({self._law!r}, {self._lower:g}, {self._upper:g})"

    @property
    def support(self) -> Interval:
        return self._lower, self._upper

    @property
    def right_tail(self) -> Tail:
        return self._law.right_tail if self._upper == math.inf else BOUNDED

    @property
    def left_tail(self) -> Tail:
        return self._law.left_tail if self._lower == -math.inf else BOUNDED

    def _log_between(self, left: Array, right: Array) -> Array:
        """log P(left < Y <= right) under the whole law. One of the two may be a single point."""
        above, below = self._law.logsf(left), self._law.logcdf(right)
        result = np.where(
            above < below,
            log_difference(above, self._law.logsf(right)),
            log_difference(below, self._law.logcdf(left)),
        )
        left, right = np.broadcast_arrays(left, right)
        thin = (result < np.minimum(above, below) + _CANCELLATION) & (left < right)
        if thin.any():
            result[thin] = self._law._integrate(
                lambda _, y: 0 * y, left[thin], right[thin], no_cuts(int(thin.sum()))
            )
        return result

    def _logpdf(self, x: Array) -> Array:
        return self._law._logpdf(x) - self.log_mass

    def _logsf(self, x: Array) -> Array:
        return np.minimum(self._log_between(x, np.array([self._upper])) - self.log_mass, 0.0)

    def _logcdf(self, x: Array) -> Array:
        return np.minimum(self._log_between(np.array([self._lower]), x) - self.log_mass, 0.0)

    @property
    def _grid(self) -> Array:
        return np.union1d(super()._grid, self._landmarks)

    def _integrate(self, integrand: Integrand, lower: Array, upper: Array, cuts: Array) -> Array:
        lower, upper = np.maximum(lower, self._lower), np.minimum(upper, self._upper)
        return self._law._integrate(integrand, lower, upper, cuts) - self.log_mass

    def _affine(self, scale: float, shift: float) -> Law:
        law = self._law.affine(scale, shift)
        assert isinstance(law, Continuous)
        return Restricted(law, *sorted(end * scale + shift for end in self.support))

    def _within(self, points: Array) -> Array:
        points = np.unique(np.clip(np.append(points, self.support), *self.support))
        return points[np.isfinite(points)]

    @cached_property
    def breakpoints(self) -> Array:
        return self._within(self._law.breakpoints)

    @cached_property
    def _landmarks(self) -> Array:
        return self._within(self._law._landmarks)

    @property
    def tail_accuracy(self) -> float:
        return self._law.tail_accuracy

    @property
    def trusted_range(self) -> Interval:
        low, high = self._law.trusted_range
        return low if low > self._lower else -math.inf, high if high < self._upper else math.inf
