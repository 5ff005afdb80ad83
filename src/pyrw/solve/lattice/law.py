"""What every solved law on a lattice shares: its tail is a staircase."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import Indices, Mask
from pyrw.laws.spans import on_lattice
from pyrw.solve.distribution import SolvedLaw
from pyrw.solve.functionals import tail_integrals
from pyrw.solve.lattice.step import lattice_index

_QUANTILE_SLACK = 1e-12  # so that isf(sf(x)) is x, whichever way the tail was rounded


class LatticeLaw(SolvedLaw):
    """The law of lowest + span * K, for a whole K >= 0. A subclass gives `_log_tail_at`."""

    def __init__(self, *, span: float, **options: Any) -> None:
        super().__init__(**options)
        self._span = span

    @abstractmethod
    def _log_tail_at(self, index: Array) -> tuple[Array, Array]:
        """log P(K > index), and the relative error of the tail, for whole numbers as floats."""

    def _sums_from(self, index: Array) -> tuple[Array, Array, Array]:
        """The sums of P(K > index + j) and of j P(K > index + j) over j >= 0, and their error."""
        last = self._index(np.array([self._highest]))[0] if self._highest < math.inf else math.inf
        scale = max(self._scale / self._span, 1.0)
        tail = np.exp(self._log_tail_at(index)[0])
        first, error = tail_integrals(self._joined_tail, index, 1, scale, last, self._rtol)
        if self._moment_index <= 2:
            return first + tail / 2, np.full(index.size, math.inf), error
        second, more = tail_integrals(self._joined_tail, index, 2, scale, last, self._rtol)
        return first + tail / 2, second / 2 - tail / 6, np.maximum(error, more)

    def _joined_tail(self, position: Array) -> tuple[Array, Array]:
        """The tail with its lattice values joined by lines, whose integral is their sum."""
        index = np.floor(position)
        logs, errors = self._log_tail_at(np.r_[index, index + 1])
        share = position - index
        with np.errstate(divide="ignore"):
            logs += np.log(np.r_[1 - share, share])
        return np.logaddexp(*np.split(logs, 2)), np.maximum(*np.split(errors, 2))

    def _index(self, x: Array) -> Array:
        return lattice_index(x - self._lowest, self._span)

    def _is_certain(self, x: Array) -> Mask:
        return self._index(x) < 0

    def _is_inside(self, x: Array) -> Mask:
        inside = ~self._is_certain(x) & (x < self._highest)
        if self._highest < math.inf:
            inside &= self._index(x) < self._index(np.array([self._highest]))
        return inside

    def _log_tail(self, x: Array) -> tuple[Array, Array]:
        return self._log_tail_at(self._index(x))

    def _quantiles(self, log_p: Array) -> Array:
        target = log_p * (1 - _QUANTILE_SLACK) + 1e-15

        def reached(index: Array, which: Indices) -> Mask:
            return self._evaluate(self._lowest + self._span * index)[0] <= target[which]

        low, high = np.full(log_p.size, -1.0), np.zeros(log_p.size)
        active = np.arange(log_p.size)
        while (active := active[~reached(high[active], active)]).size:
            low[active] = high[active]
            with np.errstate(over="ignore"):
                high[active] = high[active] * (2 if high.max() < 2**24 else 256) + 1
        active = np.flatnonzero(np.isfinite(high))
        while (active := active[(high - low)[active] > 1 + 1e-15 * high[active]]).size:
            middle = np.floor((low[active] + high[active]) / 2)
            done = reached(middle, active)
            high[active[done]], low[active[~done]] = middle[done], middle[~done]
        return self._lowest + on_lattice(high, self._span)

    def _tail_integrals(self, x: Array, power: int) -> tuple[Array, Array]:
        index = self._index(x)
        gap = np.clip(index + 1 - (x - self._lowest) / self._span, 0.0, 1.0)
        log_tail, tail_error = self._log_tail_at(index)
        first, second, error = self._sums_from(index + 1)
        if power == 1:
            value = gap * np.exp(log_tail) + first
        else:
            value = gap**2 * np.exp(log_tail) + (2 * gap + 1) * first + 2 * second
        return value * self._span**power, np.maximum(error, tail_error)
