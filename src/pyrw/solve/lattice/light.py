"""The tail of the maximum on a lattice as a table, and the case where it settles quickly."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import EPSILON, quiet
from pyrw.laws.step import Step
from pyrw.solve.lattice.exact import TooFineError
from pyrw.solve.lattice.ladder import MAX_POINTS, TiltedLadder, cramer_ladder
from pyrw.solve.lattice.law import LatticeLaw
from pyrw.solve.lattice.renewal import renew_level, sums_from
from pyrw.solve.lattice.step import IntegerLaw

_MAX_LEVELS = 2**21
_DIRECT_MEMORY = 5000  # longer ladders may have gone through an FFT
_SETTLED = 2e-11
ROUNDOFF = 1e-12


class LatticeMaximum(LatticeLaw):
    """A table of P(K > k) exp(tilt k) from the renewal equation, and a formula past its end."""

    _ladder: TiltedLadder
    _tilted: Array
    _errors: Array

    def __init__(self, step: Step, span: float, rtol: float, plus: Law | None) -> None:
        tails = [step.right_tail.index - 1, math.inf if plus is None else plus.right_tail.index]
        super().__init__(
            span=span,
            title="Maximum of the walk" if plus is None else "Maximum of the walk, plus one term",
            rtol=rtol,
            scale=max(step.typical_size, span),
            lowest=0.0 if plus is None else plus.support[0],
            moment_index=min(tails),
            step=step if plus is None else None,
        )
        self._walk_step = step
        self._plus = None if plus is None else IntegerLaw(plus, self._lowest, span)
        self._tilt = step.lundberg.beta * span

    @abstractmethod
    def _log_tail_beyond(self, index: Array) -> tuple[Array, Array]:
        """`_log_tail_at`, past the table."""

    @abstractmethod
    def _sums_beyond(self, index: Array) -> tuple[Array, Array, Array]:
        """`_sums_from` past the table, with the sums as multiples of the tail at the index."""

    @property
    @abstractmethod
    def _tail_constant(self) -> float | None:
        """The limit of P(M > x) exp(beta x) on the lattice, or of P(M > x) / P(X > x)."""

    @property
    def _ladder_masses(self) -> tuple[Array, Array]:
        """Ascending at 0, 1, ... and descending at 0, -1, ... spans, as far as they matter to M."""
        masses = self._ladder.masses
        return masses * np.exp(-self._tilt * np.arange(masses.size)), self._ladder.descending

    def _forcing(self, ladder: TiltedLadder, size: int) -> Array:
        """M is 0, or a ladder height plus a copy of M."""
        forcing = np.pad(ladder.tail[:size], (0, max(size - ladder.tail.size, 0)))
        if self._plus is not None:
            index = np.arange(float(size))
            forcing += (1 - ladder.tail[0]) * np.exp(self._plus.logsf(index) + self._tilt * index)
        return forcing

    def _log_tail_at(self, index: Array) -> tuple[Array, Array]:
        near = index < self._tilted.size
        rows = index[near].astype(np.intp)
        log_tail, error = np.empty((2, index.size))
        with quiet():
            log_tail[near] = np.log(self._tilted[rows]) - self._tilt * rows
            error[near] = self._errors[rows]
            if not near.all():
                log_tail[~near], error[~near] = self._log_tail_beyond(index[~near])
            return log_tail, error + 32 * EPSILON * self._tilt * index

    @cached_property
    def _table_of_sums(self) -> tuple[Array, Array, Array]:
        end = np.array([float(self._tilted.size)])
        last = np.exp(self._log_tail_at(end)[0] + self._tilt * end)
        first_beyond, second_beyond, error_beyond = self._sums_beyond(end)
        first = sums_from(np.r_[self._tilted, last * first_beyond], self._tilt)
        second = np.full(first.size, math.inf)
        if self._moment_index > 2:
            terms = np.r_[math.exp(-self._tilt) * first[1:], last * second_beyond]
            second = sums_from(terms, self._tilt)
        errors = np.r_[self._tilted * self._errors, last * first_beyond * error_beyond]
        return first, second, sums_from(errors, self._tilt) / np.maximum(first, 1e-300)

    def _sums_from(self, index: Array) -> tuple[Array, Array, Array]:
        far = index > self._tilted.size
        rows = np.where(far, 0, index).astype(np.intp)
        first, second, error = (column[rows] for column in self._table_of_sums)
        factor = np.exp(-self._tilt * rows)
        if far.any():
            first[far], second[far], error[far] = self._sums_beyond(index[far])
            factor[far] = np.exp(self._log_tail_at(index[far])[0])
        return first * factor, second * np.where(np.isinf(second), 1.0, factor), error

    def _enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        from pyrw.solve.bracket.stationary import enclose

        return enclose(self._walk_step, x, rtol, None if self._plus is None else self._plus.law)


class CramerMaximum(LatticeMaximum):
    """The tilted tail is an average of its own earlier values, so it settles on a constant."""

    def __init__(self, step: Step, span: float, rtol: float, plus: Law | None) -> None:
        super().__init__(step, span, rtol, plus)
        self._ladder = ladder = cramer_ladder(step, span)
        memory = ladder.masses.size
        if self._plus is not None:
            _, last, whole = self._plus.reach(self._tilt, MAX_POINTS)
            if not whole:
                raise TooFineError("the added term spreads over too many lattice points.")
            memory = max(memory, last + 1)
        if ladder.tail[0] < (1e-290 if memory < _DIRECT_MEMORY else 1e-12):
            raise TooFineError("the chance of rising at all is lost to underflow or round-off.")
        forcing = self._forcing(ladder, memory)
        self._limit = float(forcing.sum() / (ladder.masses @ np.arange(ladder.masses.size)))
        size = min(max(16 * memory, 256), _MAX_LEVELS)
        while True:
            self._tilted = renew_level(np.pad(forcing, (0, size - memory)), ladder.masses)
            self._unsettled = float(np.ptp(self._tilted[-memory:])) / self._limit
            if self._unsettled < _SETTLED or size == _MAX_LEVELS:
                break
            size = min(4 * size, _MAX_LEVELS)
        drift = abs(float(self._tilted[-memory:].mean()) / self._limit - 1)
        self._noise = ROUNDOFF + min(drift, 1e3 * _SETTLED)
        self._errors = np.full(size, self._noise)
        if memory >= _DIRECT_MEMORY:
            self._errors += 8 * EPSILON * self._limit / np.maximum(self._tilted, 1e-300)

    @property
    def _tail_constant(self) -> float:
        return self._limit

    def _log_tail_beyond(self, index: Array) -> tuple[Array, Array]:
        error = np.full(index.size, self._unsettled + self._noise)
        return math.log(self._limit) - self._tilt * index, error

    def _sums_beyond(self, index: Array) -> tuple[Array, Array, Array]:
        first = np.full(index.size, -1 / math.expm1(-self._tilt))
        return first, first**2 * math.exp(-self._tilt), self._log_tail_beyond(index)[1]
