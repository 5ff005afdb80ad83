"""One step of Lindley's recursion on bounds that are linear between the points of a grid.

With the step's mass shared between neighbouring points, E g(x - Y) is exact at the points. In
between, it can pass the chord only by way of a kink of g, and by no more than is added when each
kink is raised by half its second difference. So the bounds narrow with the square of the spacing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import EPSILON
from pyrw.solve.finite.process import Process
from pyrw.solve.lattice.convolution import bounded_convolve, fft_roundoff
from pyrw.solve.lattice.rounding import Masses, spread

MARGIN = 4
"""Points kept on both sides of the window, for the raised kinks."""
_LARGEST_EXPONENT = 300.0
_QUADRATURE_ACCURACY = 1e-10


class Grid(NamedTuple):
    spacing: float
    size: int
    tilt: float
    """Per point. FFT round-off is small beside the tail times exp(tilt index)."""
    negligible: float
    """A chance that each step may treat as the worst case."""


class Kernel(NamedTuple):
    """A bound on the masses of a step, and its chance of a rise past the end of them."""

    masses: Masses
    beyond: float


def window_for(process: Process, level: float, rtol: float) -> tuple[float, float, float]:
    """How far up the recursion must look, the tilt for the level, and a negligible chance."""
    step, count = process.step, max(process.count, 1.0)
    chance = rtol / 100 / count
    has_mean = min(step.left_tail.index, step.right_tail.index) > 1
    usual = step.mean() if has_mean else float(step.up.ppf(0.5) - step.down.ppf(0.5))
    wander = 5 * math.sqrt(count) * step.typical_size
    longest_fall = max(float(step.down.isf(chance) - step.up.ppf(chance)), 0.0)
    # Past the top, either the walk never falls that far, or it never climbs back.
    top = level + count * max(-usual, 0.0) + wander + longest_fall
    tilts, growths = process.chernoff
    if tilts.size:
        log_bound = float(process.log_bound(np.array(level)))
        top = min(top, process.level_at(log_bound + math.log(rtol) - 9)[0])
        top = max(top, level + step.typical_size / 8)
        tilt = min(float(tilts[np.argmin(growths - tilts * level)]), _LARGEST_EXPONENT / top)
        # It must also stay small under the tilt, or it would set the size of the round-off.
        negligible = min(1e-4 * chance * math.exp(log_bound), 100 * math.exp(-tilt * top))
        return top, tilt, max(negligible, 1e-300)
    rare = max(float(step.sf(level)), 1e-280)
    longest_rise = float(step.up.isf(0.03 * rtol * rare) - step.down.ppf(0.03 * rtol * rare))
    top = min(top, level + longest_rise + 2 * wander + count * max(usual, 0.0))
    top = max(min(top, 1e3 * (level + count * step.typical_size)), 1.01 * level)
    exponent = min(max(-math.log(count * rare), 0.0), _LARGEST_EXPONENT)
    return top, exponent / top, chance * rare


def kernel_of(law: Law, grid: Grid, side: int) -> Kernel:
    """Mass that is too far out counts as the worst for that side: a certain rise, or none."""
    reach = 2 * grid.size * grid.spacing
    lowest = max(float(law.ppf(grid.negligible)), -reach, law.trusted_range[0])
    highest = min(float(law.isf(grid.negligible)), reach, law.trusted_range[1])
    first = math.floor(min(lowest, highest) / grid.spacing) - 1
    last = max(math.ceil(highest / grid.spacing), first + 1)
    masses = spread(law, grid.spacing, first, last)
    masses = Masses(
        first, masses.values * (1 + side * (4 * law.tail_accuracy + _QUADRATURE_ACCURACY))
    )
    if side > 0:
        beyond = float(law.sf(last * grid.spacing))
        masses.values[-1] = max(masses.values[-1] - beyond, 0.0)
        return Kernel(masses, beyond)
    masses.values[0] = max(masses.values[0] - float(law.cdf(first * grid.spacing)), 0.0)
    return Kernel(masses, 0.0)


def add_kernels(first: Kernel, second: Kernel, grid: Grid, side: int) -> Kernel:
    """The kernel of the sum, cut at twice the window."""
    reach = 2 * grid.size

    def weights(masses: Masses) -> Array:
        return np.exp(
            grid.tilt * np.clip(np.arange(masses.start, masses.stop), -reach - 2, reach + 2)
        )

    tilted = [part.masses.values * weights(part.masses) for part in (first, second)]
    start = first.masses.start + second.masses.start
    kept = slice(max(-reach - start, 0), max(reach - start, 1))
    values = bounded_convolve(*tilted)[side > 0][kept]
    masses = Masses(start + kept.start, values)
    masses = Masses(masses.start, values / weights(masses))
    if side > 0:
        # Far below 0, the tilt leaves only round-off, and plain masses are the better bound.
        plain = bounded_convolve(first.masses.values, second.masses.values)[1]
        masses = Masses(masses.start, np.minimum(masses.values, plain[kept]))
        masses.values[0] += plain[: kept.start].sum()
    else:
        plain = bounded_convolve(first.masses.values, second.masses.values)[0]
        masses = Masses(masses.start, np.maximum(masses.values, plain[kept]))
    tails = np.r_[np.cumsum(second.masses.values[::-1])[::-1], 0.0]
    needed = np.clip(kept.stop - np.arange(first.masses.values.size), 0, tails.size - 1)
    beyond = first.masses.values @ tails[needed] + second.beyond * first.masses.values.sum()
    if side < 0:
        masses.values[-1] += first.masses.values @ tails[needed]
        return Kernel(masses, 0.0)
    return Kernel(masses, float(beyond + first.beyond))


class Convolver:
    """Applies a kernel to a bound on the window and its margins, and rounds outwards."""

    def __init__(self, kernel: Kernel, grid: Grid, side: int) -> None:
        self._side, self._size = side, grid.size
        (start, masses), reach = kernel.masses, grid.size + MARGIN
        index = np.arange(grid.size)
        at_least = np.r_[np.cumsum(masses[::-1])[::-1], 0.0]
        self._from_below = (
            kernel.beyond + at_least[np.clip(index + MARGIN + 1 - start, 0, masses.size)]
        )
        self._from_above = np.r_[0.0, np.cumsum(masses)][
            np.clip(index - reach + 1 - start, 0, masses.size)
        ]
        lags = np.arange(start, start + masses.size)
        near = np.abs(lags) < reach
        self._length = fft.next_fast_len(
            reach + MARGIN + int(np.abs(lags[near]).max(initial=0)), real=True
        )
        self._taps = np.zeros(self._length)
        self._taps[lags[near]] = masses[near] * np.exp(grid.tilt * lags[near])
        self._spectrum = fft.rfft(self._taps)
        self._roundoff = fft_roundoff(self._taps, np.ones(1)) + 1e3 * EPSILON * float(
            np.linalg.norm(self._taps)
        )
        self._weights = np.exp(grid.tilt * np.arange(-MARGIN, reach))

    def __call__(self, padded: Array) -> Array:
        tilted = padded * self._weights
        window = slice(MARGIN, MARGIN + self._size)
        result = fft.irfft(fft.rfft(tilted, self._length) * self._spectrum, self._length)[window]
        result += self._side * self._roundoff * math.sqrt(tilted @ tilted)
        result /= self._weights[window]
        return result + self._from_below + padded[-1] * self._from_above


def with_margins(bound: Array, side: int) -> Array:
    """The tail is 1 below 0, and past the window lies between 0 and its last value."""
    padded = np.empty(bound.size + 2 * MARGIN)
    padded[:MARGIN], padded[MARGIN:-MARGIN] = 1.0, bound
    padded[-MARGIN:] = bound[-1] if side > 0 else 0.0
    return padded


def raise_kinks(padded: Array, side: int, times: int) -> Array:
    """Once for each law that is shared between neighbouring points."""
    for _ in range(times):
        bend = padded[1:-1] - (padded[:-2] + padded[2:]) / 2
        padded[1:-1] += np.maximum(bend, 0.0) if side > 0 else np.minimum(bend, 0.0)
    return padded
