"""The maximum over a number of steps, for a walk that lives on a lattice."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import Indices, quiet
from pyrw.solve.finite.lattice_tables import MAX_WINDOW, TailTable, tail_table
from pyrw.solve.finite.law import HorizonMaximum
from pyrw.solve.lattice.law import LatticeLaw
from pyrw.solve.lattice.light import LatticeMaximum
from pyrw.solve.lattice.maximum import lattice_maximum

if TYPE_CHECKING:
    from pyrw.solve.finite.steps import Steps

_LOG_FIRST_DEPTH = -30.0
_FIRST_HEAVY_REACH, _LAST_HEAVY_REACH = 1024, 2**16 + 1
_MAX_TABLES_AT_ONCE = 8
_UNKNOWN = 1e3


class LatticeStepsMaximum(LatticeLaw):
    """Exact tables, made as they are needed. Levels past their reach get the smooth solver."""

    def __init__(self, process: Steps, rtol: float) -> None:
        step = process.step
        super().__init__(
            span=cast(float, step.span),
            title=process.title,
            rtol=rtol,
            scale=step.typical_size,
            highest=process.highest,
            moment_index=step.right_tail.index,
        )
        self._process = process
        self._is_light = process.chernoff[0].size > 0
        self._tables: dict[int, TailTable] = {}
        self._out_of_reach = float(MAX_WINDOW if self._is_light else _LAST_HEAVY_REACH)

    def _log_tail_at(self, index: Array) -> tuple[Array, Array]:
        log_tail = self._process.log_bound(self._span * (index + 1))
        inside = (index + 0.5) * self._span < self._highest
        log_tail[~inside], error = -math.inf, np.where(inside, _UNKNOWN, 0.0)

        def improve(rows: Indices, logs: Array, errors: Array) -> None:
            better = errors < error[rows]
            log_tail[rows[better]], error[rows[better]] = logs[better], errors[better]

        def unsettled() -> Indices:
            return np.flatnonzero(error > self._rtol / 2)

        if self._stationary is not None:
            rows = unsettled()
            improve(rows, *self._settled_tail(index[rows]))
        for table in self._tables.values():
            rows = unsettled()
            improve(rows, *table.read(index[rows]))
        tried = math.inf
        for _ in range(_MAX_TABLES_AT_ONCE):
            wanted = index[unsettled()]
            wanted = wanted[wanted < min(tried, self._out_of_reach)]
            if not wanted.size:
                break
            tried = wanted.max()
            if (new := self._new_table(tried)) is not None:
                rows = unsettled()
                improve(rows, *new.read(index[rows]))
        rows = np.flatnonzero((error > 1e-3) & (log_tail > -760))
        if rows.size:
            improve(rows, *self._smoothed_tail(index[rows]))
        return log_tail, error

    def _new_table(self, index: float) -> TailTable | None:
        """Reach a little past the index, so that its neighbours need no table of their own."""
        first = (
            self._process.level_at(_LOG_FIRST_DEPTH)[0] / self._span
            if self._is_light
            else _FIRST_HEAVY_REACH
        )
        growth = 1.2 if self._is_light else 2.0
        rounded = math.ceil(growth ** math.ceil(math.log(index + 1, growth)))
        for reach in dict.fromkeys([max(int(first), rounded), rounded]):
            if reach not in self._tables and reach < self._out_of_reach:
                table = tail_table(self._process, self._span, reach)
                if table is not None:
                    self._tables[reach] = table
                    return table
                self._out_of_reach = reach / growth
        return None

    @cached_property
    def _stationary(self) -> LatticeMaximum | None:
        step = self._process.step
        if self._is_light and self._process.steps > 1000 and step.mean() < -1e-9 * self._scale:
            return lattice_maximum(step, self._rtol)
        return None

    @cached_property
    def _late_passage(self) -> tuple[Array, Array]:
        """Tilts, and for each a g with P(S_k > x for some later k) <= exp(g - tilt x)."""
        step = self._process.step
        tilts = step.lundberg.beta * np.r_[0.1, 0.25, 1 - 2.0 ** -np.arange(1, 12)]
        return tilts, self._process.steps * np.array([step.log_mgf(tilt) for tilt in tilts])

    def _settled_tail(self, index: Array) -> tuple[Array, Array]:
        log_tail, error = cast(LatticeMaximum, self._stationary)._log_tail_at(index)
        tilts, growths = self._late_passage
        late = (growths - np.outer(self._span * index, tilts)).min(axis=1)
        share = np.exp(np.minimum(late - log_tail, 0.0))
        return log_tail, np.where(share < 0.5, error + 2 * share, math.inf)

    @cached_property
    def _smooth(self) -> HorizonMaximum:
        return HorizonMaximum(self._process, max(self._rtol, 1e-4))

    def _smoothed_tail(self, index: Array) -> tuple[Array, Array]:
        """A polynomial passes through the middle of each stair, to within the stair's height."""
        (before, _), (middle, error) = (
            self._smooth._evaluate(self._span * (index + share)) for share in (0.0, 0.5)
        )
        with quiet():
            return middle, error + np.nan_to_num(np.abs(before - middle), nan=0.0)

    def _sums_from(self, index: Array) -> tuple[Array, Array, Array]:
        if self._is_light:
            depth = float(self._process.log_bound(self._span * index.max())) + _LOG_FIRST_DEPTH
            end = max(self._process.level_at(depth)[0] / self._span, float(index.max())) + 1
            if end - index.min() < MAX_WINDOW:
                log_tail, error = self._log_tail_at(np.arange(index.min(), end))
                tail = np.exp(log_tail)
                first, doubt = (np.cumsum(terms[::-1])[::-1] for terms in (tail, tail * error))
                second = np.cumsum(np.r_[0.0, first[:0:-1]])[::-1]
                rows = (index - index.min()).astype(np.intp)
                return first[rows], second[rows], doubt[rows] / np.maximum(first[rows], 5e-324)
        return super()._sums_from(index)

    def _enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        return self._process.enclose(x, rtol)
