"""Lindley's recursion for the tail, on a window of a lattice."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from pyrw._types import Array
from pyrw.laws.numerics import EPSILON, quiet
from pyrw.solve.finite.lattice_panels import compressed_tail
from pyrw.solve.lattice.renewal import sums_from
from pyrw.solve.lattice.rounding import Masses
from pyrw.solve.lattice.step import integer_terms, tilted_sum

if TYPE_CHECKING:
    from pyrw.solve.finite.steps import Steps

MAX_WINDOW = 2**22
_MAX_WORK = 5e9  # in multiplications of a direct convolution
_QUICK_WORK = 5e8
_WORK_PER_STEP = 2e4
_WORK_PER_POINT = 8
_FFT_WORK_PER_POINT = 100
_MAX_FALL = 2**15


@dataclass(frozen=True)
class TailTable:
    log_tail: Array
    error: Array
    """Relative."""

    def read(self, index: Array) -> tuple[Array, Array]:
        rows = np.minimum(index, self.error.size - 1).astype(np.intp)
        return self.log_tail[rows], np.where(rows == index, self.error[rows], math.inf)


def tail_table(process: Steps, span: float, reach: int) -> TailTable | None:
    """P(M > k span) for k up to `reach`, or None if that would take more than a few seconds."""
    window, tilt, log_lost = _window(process, span, reach)
    if window > MAX_WINDOW:
        return None
    terms = []
    for term in integer_terms(process.step, span):
        first, last = term.reach(0.0, 2 * window)[0], term.reach(tilt, 2 * window)[1]
        terms.append(Masses(first, term.log_masses(first, max(last, first))))
    steps, taps = process.steps, min(sum(term.values.size for term in terms), 2 * window)
    direct = steps * (window * (taps + _WORK_PER_POINT) + _WORK_PER_STEP)
    by_fft = steps * ((window + taps) * _FFT_WORK_PER_POINT + 4 * _WORK_PER_STEP)
    compressed = None
    if min(direct, by_fft) > _QUICK_WORK and tilt:
        compressed = compressed_tail(tilted_sum(terms, 0.0)[0], steps, window, tilt)
    with quiet():
        if compressed is not None:
            log_tail, error = np.log(compressed[0]), compressed[1] / compressed[0]
        elif min(direct, by_fft) <= _MAX_WORK:
            log_tail, error = _recur(terms, steps, window, tilt, direct > max(by_fft, _QUICK_WORK))
        else:
            return None
        # A heavy tail has no bound of its own past the window, but is below its value within it.
        error += np.exp(log_lost + (0.0 if tilt else log_tail[window // 2]) - log_tail)
    error = np.nan_to_num(error, nan=math.inf, posinf=math.inf)
    return TailTable(log_tail[: reach + 1], error[: reach + 1])


def _window(process: Steps, span: float, reach: int) -> tuple[int, float, float]:
    """Its size; the tilt for the level `reach`; the log chance of mattering from beyond it."""
    step, steps = process.step, process.steps
    tilts, growths = process.chernoff
    if tilts.size:
        log_bound = float(process.log_bound(np.array(span * reach)))
        tilt = tilts[np.argmin(growths - tilts * span * reach)]
        top = process.level_at(log_bound - 45)[0]
        exact = min(span * reach - steps * min(step.support[0], 0.0), process.highest)
        lost = -math.inf if exact <= top else log_bound - 45
        return int(min(top, exact) / span) + 2, float(tilt * span), lost
    chance = 1e-11 / steps
    fall = max(float(step.down.isf(chance) - step.up.ppf(chance)), 0.0)
    if steps * fall <= _MAX_FALL * span:
        return reach + int(steps * fall / span) + 2, 0.0, math.log(2e-11)
    usual = steps * (step.typical_size + max(float(step.down.ppf(0.5) - step.up.ppf(0.5)), 0.0))
    lost = min(steps * float(step.cdf(2 * usual - _MAX_FALL * span / 2)), 1.0)
    return reach + _MAX_FALL, 0.0, math.log(max(lost, 2e-11))


def _recur(
    terms: list[Masses], steps: int, window: int, tilt: float, by_fft: bool
) -> tuple[Array, Array]:
    """The log tail and its relative error. The tilted tail is scaled to stay below 1."""
    (start, masses), log_mgf = tilted_sum(terms, tilt)
    growth = max(log_mgf, 0.0)
    masses = np.pad(masses, (max(start, 0), 1)) * math.exp(log_mgf - growth)
    start = min(start, 0)
    forcing = math.exp(-tilt) * sums_from(masses[1 - start :], tilt)[:window]
    before = min(-start, window)
    taps = masses[-start - before : window - start]
    length = fft.next_fast_len(window + max(before, taps.size - before), real=True)
    spectrum = fft.rfft(taps, length) if by_fft else taps
    tail, noise = np.zeros(window), 1e-280
    for done in range(steps):
        if by_fft:
            noise += 4 * EPSILON * tail.max()
            tail = fft.irfft(fft.rfft(tail, length) * spectrum, length)[before : before + window]
        else:
            tail = np.convolve(tail, taps)[before : before + window]
            if done % 16 == 0:
                tail[tail < 1e-290] = 0.0
        tail[: forcing.size] += forcing * math.exp(-growth * done)
    rounding = 8 * EPSILON * (steps * (4 + abs(log_mgf)) + tilt * np.arange(window))
    log_tail = np.log(tail) + steps * growth - tilt * np.arange(window)
    return log_tail, np.where(tail > 0, noise / tail + rounding + 1e-13, math.inf)
