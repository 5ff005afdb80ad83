"""The maximum over all time of a walk that lives on a lattice."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.discrete import constant
from pyrw.laws.numerics import EPSILON, quiet
from pyrw.laws.step import Step
from pyrw.solve.lattice.exact import TooFineError
from pyrw.solve.lattice.ladder import MAX_POINTS, TiltedLadder, cramer_ladder, windowed_ladder
from pyrw.solve.lattice.law import LatticeLaw
from pyrw.solve.lattice.renewal import renew, renew_level, sums_from
from pyrw.solve.lattice.step import IntegerLaw

_MAX_LEVELS = 2**21
_WINDOW = 2**14
_SETTLED = 2e-11
_ROUNDOFF = 1e-12


def lattice_maximum(step: Step, rtol: float, plus: Law | None = None) -> LatticeMaximum | None:
    """The law of M, or of M + plus, for a step with negative drift.

    None if the step cannot rise, if it or `plus` is off the lattice, or if that is too fine.
    """
    span = step.span
    if not span or not step.can_rise or step.typical_size > MAX_POINTS * span:
        return None
    if plus is not None and not _fits(plus, step, span):
        return None
    solver = CramerMaximum if step.lundberg.kind == "cramer" else HeavyMaximum
    try:
        return solver(step, span, rtol, plus)
    except TooFineError:
        return None


def _fits(plus: Law, step: Step, span: float) -> bool:
    """Whether `plus` starts somewhere, keeps to the lattice, and has no heavier tail than X."""
    lowest = plus.support[0]
    own = Step(plus, constant(lowest)).span if math.isfinite(lowest) else None
    if own is None or abs(own / span - round(own / span)) > 1e-9 * own / span:
        return False
    return plus is step.up or plus.right_tail.rate > step.lundberg.beta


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
        self._noise = _ROUNDOFF + min(drift, 1e3 * _SETTLED)
        self._errors = np.full(size, self._noise)

    @property
    def _tail_constant(self) -> float:
        return self._limit

    def _log_tail_beyond(self, index: Array) -> tuple[Array, Array]:
        error = np.full(index.size, self._unsettled + self._noise)
        return math.log(self._limit) - self._tilt * index, error

    def _sums_beyond(self, index: Array) -> tuple[Array, Array, Array]:
        first = np.full(index.size, -1 / math.expm1(-self._tilt))
        return first, first**2 * math.exp(-self._tilt), self._log_tail_beyond(index)[1]


class HeavyMaximum(LatticeMaximum):
    """Past the table, the gap to the limit of Korshunov (1997) is taken to close like a power."""

    def __init__(self, step: Step, span: float, rtol: float, plus: Law | None) -> None:
        super().__init__(step, span, rtol, plus)
        if step.typical_size > _WINDOW / 16 * span:
            raise TooFineError("the step is too wide for the window.")
        size = _WINDOW
        while size > 64 and step.logsf(2 * size * span) + 2 * size * self._tilt < -650:
            size //= 2
        rough, self._ladder = (windowed_ladder(step, span, part) for part in (size // 2, size))
        check, self._tilted = (
            renew(self._forcing(ladder, ladder.tail.size), ladder.masses)
            for ladder in (rough, self._ladder)
        )
        # Clipping a left tail of index alpha costs a power 1 - alpha of the window.
        gain = 2 ** min(step.left_tail.index - 1, 1.0) - 1
        change = np.maximum.accumulate(np.abs(check / self._tilted[: check.size] - 1))
        self._errors = np.r_[change, np.full(size // 2, 2 * change[-1])] * 2 / max(gain, 1e-3)
        self._errors += _ROUNDOFF / (1 - self._ladder.tail[0])

    @property
    def _tail_constant(self) -> float | None:
        if not self._tilt:
            return None
        shortfall = -math.expm1(self._walk_step.lundberg.log_mgf)
        return float(1 - self._ladder.tail[0]) / (self._ladder.discounted_descents * shortfall**2)

    def _log_limit(self, index: Array) -> Array:
        step = self._walk_step
        constant = self._tail_constant
        if constant is None:
            return step.log_stop_loss(self._span * index) - math.log(-step.mean())
        if self._plus is not None:
            # X is the added term less `down`, so the two tails are proportional.
            law, beta = self._plus.law, step.lundberg.beta
            factor = math.exp(law.log_mgf(beta))
            if law is step.up:
                factor += -math.expm1(step.lundberg.log_mgf) / math.exp(step.down.log_mgf(-beta))
            constant *= factor * math.exp(-beta * self._lowest)
        return step.logsf(self._span * (index + 0.5)) + math.log(constant)

    def _log_tail_beyond(self, index: Array) -> tuple[Array, Array]:
        last = self._tilted.size - 1
        rows = last // np.array([4, 2, 1])
        gaps = np.log(self._tilted[rows]) - self._tilt * rows - self._log_limit(1.0 * rows)
        powers = np.clip(np.nan_to_num(np.log2(gaps[:-1] / gaps[1:]), nan=0.0), 0.01, 2.0)
        doublings = np.log2(index / last)
        gap = gaps[-1] * 2 ** (-powers[1] * doublings)
        other = gaps[-1] * 2 ** (
            -(powers[1] + np.diff(powers) * doublings / 2).clip(0.01) * doublings
        )
        error = 3 * np.abs(gap - other) + np.abs(gap) * min(abs(gaps[-1]), 1.0) * doublings
        return self._log_limit(index) + gap, error + self._errors[-1]

    def _sums_beyond(self, index: Array) -> tuple[Array, Array, Array]:
        first, second, error = LatticeLaw._sums_from(self, index)
        tail = np.maximum(np.exp(self._log_tail_at(index)[0]), 5e-324)
        return first / tail, second / tail, error
