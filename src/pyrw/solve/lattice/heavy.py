"""The maximum on a lattice, where the ladder heights are too wide to list."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, chebpts1

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.step import Step
from pyrw.solve.lattice.exact import TooFineError
from pyrw.solve.lattice.ladder import windowed_ladder
from pyrw.solve.lattice.law import LatticeLaw
from pyrw.solve.lattice.light import ROUNDOFF, LatticeMaximum
from pyrw.solve.lattice.renewal import renew

_WINDOW = 2**14
_OCTAVES = 4


class HeavyMaximum(LatticeMaximum):
    """Past the table, the gap to the limit of Korshunov (1997) is taken to close like a power."""

    def __init__(self, step: Step, span: float, rtol: float, plus: Law | None) -> None:
        super().__init__(step, span, rtol, plus)
        if step.typical_size > _WINDOW / 16 * span:
            raise TooFineError("the step is too wide for the window.")
        if step.mean() == -math.inf or step.down.left_tail.rate <= step.lundberg.beta:
            raise TooFineError("the limit of the tail does not come from `up` alone.")
        self._limit_fits: dict[float, Chebyshev] = {}
        size = _WINDOW
        while size > 1024 and step.up.logsf(2 * size * span) + 2 * size * self._tilt < -650:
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
        self._errors += ROUNDOFF / (1 - self._ladder.tail[0])

    @property
    def _tail_constant(self) -> float | None:
        if not self._tilt:
            return None
        shortfall = -math.expm1(self._walk_step.lundberg.log_mgf)
        return float(1 - self._ladder.tail[0]) / (self._ladder.discounted_descents * shortfall**2)

    def _log_limit(self, index: Array) -> Array:
        """Interpolated in log index, since sums over a heavy tail are slow."""
        position = np.log2(index) / _OCTAVES
        result = np.empty(index.size)
        for stretch in np.unique(np.floor(position)):
            if stretch not in self._limit_fits:
                points = np.rint(2 ** (_OCTAVES * (stretch + (1 + chebpts1(14)) / 2)))
                logs = self._exact_log_limit(points) + self._tilt * points
                self._limit_fits[stretch] = Chebyshev.fit(np.log2(points) / _OCTAVES, logs, 13)
            rows = np.floor(position) == stretch
            result[rows] = self._limit_fits[stretch](position[rows])
        return result - self._tilt * index

    def _exact_log_limit(self, index: Array) -> Array:
        """Far out, the tail of X is that of `up`, scaled or shifted by `down`."""
        step, level = self._walk_step, self._span * index
        constant, beta = self._tail_constant, step.lundberg.beta
        if constant is None:
            return step.up.log_stop_loss(level + step.down.mean()) - math.log(-step.mean())
        log_constant = math.log(constant) + step.down.log_mgf(-beta)
        if self._plus and self._plus.law is step.up:
            # M is then M + up - down again, wherever it is above 0.
            log_constant -= step.down.log_mgf(-beta)
        elif self._plus:
            log_constant += self._plus.law.log_mgf(beta)
        offset = step.up.ppf(0.5) - self._lowest + self._span / 2
        moved = (offset + self._span / 4) % self._span - self._span / 4
        log_tail = step.up.logsf(self._lowest + level + moved)
        return log_tail + log_constant + beta * (moved - self._span / 2)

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


class SlowCramerMaximum(HeavyMaximum):
    """At a very low load the tilted step is too wide to list, but the table outlasts underflow."""

    def __init__(self, step: Step, span: float, rtol: float, plus: Law | None) -> None:
        if step.lundberg.beta * span * _WINDOW < 800 or step.right_tail.rate == math.inf:
            raise TooFineError("the table would end before the tail underflows.")
        super().__init__(step, span, rtol, plus)

    @property
    def _tail_constant(self) -> float | None:
        step, ladder = self._walk_step, self._ladder
        height = step.tilted_mean(step.lundberg.beta) / self._span * ladder.discounted_descents
        return float(1 - ladder.tail[0]) / (math.expm1(self._tilt) * height) or None

    def _log_tail_beyond(self, index: Array) -> tuple[Array, Array]:
        last = self._tilted.size - 1
        halfway, end = np.log(self._tilted[[last // 2, last]])
        error = 2 * abs(end - halfway) * np.log2(index / last) + self._errors[-1]
        return end - self._tilt * index, error
