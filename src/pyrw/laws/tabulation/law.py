"""A law held as a table."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Family, Interval, Tail
from pyrw.laws.continuous import Continuous
from pyrw.laws.families.standard import spell
from pyrw.laws.numerics import quiet, softplus
from pyrw.laws.tabulation.ends import Cap, End
from pyrw.laws.tabulation.pieces import Fit
from pyrw.laws.tabulation.tails import integrate_density


class Tabulated(Continuous):
    """It keeps only numbers, so it is quick and picklable whatever it was made from."""

    def __init__(
        self, fit: Fit, ends: list[End], breakpoints: Array, family: Family | None, label: str
    ) -> None:
        left, right = ends
        support = self._support = left.position, right.position
        self._breakpoints, self._family, self._label = breakpoints, family, label
        self._tails = left.tail, right.tail
        self._trusted_range = left.trusted_to, right.trusted_to
        fit = self._density = Fit.joined([*left.extension, fit, *right.extension]).in_order()
        self._caps = Cap.beyond(fit, 0, fit.left[0]), Cap.beyond(fit, -1, fit.right[-1])
        self._log_odds, self._log_total, error = integrate_density(
            fit, self._caps[0].log_mass, self._caps[1].log_mass, support
        )
        self.total = float(np.exp(self._log_total))
        self._accuracy = max(1e-13, error, left.error, right.error, abs(self._log_total))

    def __repr__(self) -> str:
        return self._label

    def _describe(self, scale: float, shift: float) -> str:
        if self._family:
            return spell(self._family.name, self._family.shapes, shift, scale)
        return super()._describe(scale, shift)

    @property
    def support(self) -> Interval:
        return self._support

    @property
    def left_tail(self) -> Tail:
        return self._tails[0]

    @property
    def right_tail(self) -> Tail:
        return self._tails[1]

    def _with_caps(self, table: Fit, x: Array, beyond: Callable[[Cap, int, Array], Array]) -> Array:
        result = table(x)
        for cap, side in zip(self._caps, (-1, 1), strict=True):
            outside = x < cap.edge if side < 0 else x > cap.edge
            if outside.any():
                result[outside] = beyond(cap, side, x[outside])
        return result

    def _logpdf(self, x: Array) -> Array:
        return self._with_caps(self._density, x, lambda cap, _, y: cap.logpdf(y)) - self._log_total

    def _logit(self, x: Array) -> Array:
        def beyond(cap: Cap, side: int, y: Array) -> Array:
            log_tail = cap.log_tail(y) - self._log_total
            return side * (np.log1p(-np.exp(log_tail)) - log_tail)

        return self._with_caps(self._log_odds, x, beyond)

    def _logsf(self, x: Array) -> Array:
        return 0.0 - softplus(self._logit(x))

    def _logcdf(self, x: Array) -> Array:
        return 0.0 - softplus(-self._logit(x))

    @property
    def breakpoints(self) -> Array:
        return self._breakpoints

    @property
    def _grid(self) -> Array:
        odds = self._log_odds
        return np.union1d(odds.point(odds.rows, np.linspace(-1, 1, 7)), super()._grid)

    @cached_property
    def _mesh(self) -> Array:
        # Away from 0, the pieces that close in on an anchor are too fine to help.
        edges = self._density.far
        return np.union1d(super()._mesh, edges[np.abs(self._density.offset) > 1e-4 * np.abs(edges)])

    @property
    def family(self) -> Family | None:
        return self._family

    @cached_property
    def tail_accuracy(self) -> float:
        # Around a pole away from 0, the floats are coarse enough to show in every integral.
        with quiet():
            left, right = self._slivers.reshape(-1, 2).T
        return max(
            self._accuracy,
            float((self.cdf(right) - self.cdf(left)) @ (right - left)) / self.typical_size,
        )

    @property
    def trusted_range(self) -> Interval:
        return self._trusted_range
