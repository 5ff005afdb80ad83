"""An enclosure of the probability of ruin by a time."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import quiet
from pyrw.solve.bracket import recursion
from pyrw.solve.bracket.narrowing import Effort, Pair, intersect, narrow
from pyrw.solve.bracket.recursion import MARGIN, Grid, Kernel
from pyrw.solve.bracket.stationary import enclose
from pyrw.solve.bracket.steps import (
    MAX_STEPS,
    bounds_by_step,
    chernoff_bound,
    effort_for,
    falls,
    grid_for,
    read,
)
from pyrw.solve.lattice.convolution import bounded_convolve
from pyrw.solve.lattice.rounding import Masses, round_down, round_up

if TYPE_CHECKING:
    from pyrw.solve.finite.horizon import Claims

_MAX_POISSON_CLAIMS = 2000
_TIME_POINTS = 2**14


def enclose_horizon(process: Claims, x: Array, rtol: float) -> Pair:
    with quiet():
        known = np.zeros(x.size), chernoff_bound(process, x)
        sliced = process.gaps.exponential_rate is not None and process.count <= _MAX_POISSON_CLAIMS
        if not sliced and falls(process.step):
            known = intersect(known, (known[0], enclose(process.step, x, rtol)[1]))
        if sliced:
            effort = effort_for(1.5 * _slices(process, 4096))
            return narrow(x, known, rtol, effort, partial(_by_slices, process, rtol))
        counts = _count_tails(process)
        effort = effort_for(4 * counts[0].size)
        return narrow(
            x,
            known,
            rtol,
            Effort(effort.first, effort.most // 4, effort.total, 1.0),
            partial(_by_counts, process, counts, rtol),
        )


def _slices(process: Claims, points: int) -> int:
    """Both errors fall with the square of their step, so time is refined along with capital."""
    return math.ceil(min(max(process.count * math.sqrt(points) / 10, process.count / 3, 16), 2500))


def _by_slices(process: Claims, rtol: float, x: Array, points: int) -> Pair:
    """For Poisson claims, cut time into slices that seldom hold more than one claim."""
    top, tilt, negligible = recursion.window_for(process, float(x.max()), rtol)
    income = process.premium * process.horizon
    spacing = top / points
    slices = max(
        min(_slices(process, points), math.floor(income / spacing)), math.ceil(process.count / 3)
    )
    gain = income / slices / spacing
    if gain >= 1:
        gain = round(gain)
        spacing = income / slices / gain
    grid = Grid(spacing, math.ceil(top / spacing) + math.ceil(gain) + 2, tilt * spacing, negligible)
    lower, upper = (_run_slices(process, grid, slices, gain, side) for side in (-1, 1))
    nodes = spacing * np.arange(grid.size)
    return np.interp(x, nodes, lower), np.interp(x, nodes, upper)


def _run_slices(process: Claims, grid: Grid, slices: int, gain: float, side: int) -> Array:
    """`gain` is the income of a slice in grid points: a whole number, or less than 1."""
    rate = process.count / slices
    shift = math.floor(gain) if side > 0 else math.ceil(gain)
    one, several = (
        recursion.Convolver(
            Kernel(Masses(kernel.masses.start - shift, kernel.masses.values), kernel.beyond),
            grid,
            side,
        )
        for kernel in _slice_kernels(process, grid, rate, side)
    )
    # If a slice ends on less than its income, this is the chance that its one claim ruined.
    early = 1 - np.arange(min(shift, grid.size) + 1)[: grid.size] / max(shift, 1)
    near = slice(MARGIN, MARGIN + early.size)
    bound = np.zeros(grid.size)
    for _ in range(slices):
        single, more = (recursion.with_margins(bound, side) for _ in range(2))
        if side > 0:
            bend = np.abs(np.diff(single[MARGIN : near.stop + 1])).max() / (4 * max(shift, 1))
            single[near] += (1 - single[near]) * early + bend
            more[near] = 1.0
        elif gain >= 1:
            bend = np.maximum(np.diff(single[MARGIN : near.stop + 1]), 0.0).max() / (4 * shift)
            single[near] += (1 - single[near]) * early - bend
        quiet_slice = np.r_[bound[shift:], np.full(min(shift, grid.size), bound[-1] * (side > 0))]
        bound = math.exp(-rate) * (1 + side * 1e-15) * quiet_slice
        bound += one(recursion.raise_kinks(single, side, 1))
        bound += several(recursion.raise_kinks(more, side, 2))
        bound = np.clip(bound, 0.0, 1.0)
    return bound


def _slice_kernels(process: Claims, grid: Grid, rate: float, side: int) -> tuple[Kernel, Kernel]:
    """For one claim in the slice, and for more. Claims past the second are rounded outwards."""
    claim = recursion.kernel_of(process.step.up, grid, side)
    rounded = Kernel(Masses(claim.masses.start + side, claim.masses.values), claim.beyond)
    chance = rate * math.exp(-rate)
    one = Kernel(Masses(claim.masses.start, chance * claim.masses.values), chance * claim.beyond)
    terms: list[tuple[float, Kernel]] = []
    total = claim
    while not terms or ((len(terms) < 2 * rate or chance > grid.negligible) and len(terms) < 60):
        total = recursion.add_kernels(total, rounded if terms else claim, grid, side)
        chance *= rate / (len(terms) + 2)
        terms.append((chance, total))
    start = min(kernel.masses.start for _, kernel in terms)
    masses = np.zeros(max(kernel.masses.stop for _, kernel in terms) - start)
    for weight, (part, _) in terms:
        masses[part.start - start : part.stop - start] += weight * part.values
    # The chances of still more claims fall by half or more each.
    beyond = sum(weight * kernel.beyond for weight, kernel in terms) + chance * (side > 0)
    return one, Kernel(Masses(start, masses), beyond)


def _count_tails(process: Claims) -> Pair:
    """Bounds on the chance that claim 1, 2, ... comes in time, until that is negligible."""
    tick = process.gaps.span or 0.0
    tick *= process.horizon < _TIME_POINTS * tick
    spacing = tick or process.horizon / _TIME_POINTS
    size = math.floor(process.horizon / spacing * (1 + 1e-12)) + 1
    gaps = process.gaps.affine(1.0, -spacing / 2) if tick else process.gaps
    bounds = []
    for side, rounding in enumerate((round_up, round_up if tick else round_down)):
        masses = np.trim_zeros(rounding(gaps, spacing, 0, size).values[:size], "b")
        times = np.ones(1)
        chances: list[float] = []
        while len(chances) < MAX_STEPS / 5 and masses.size and (not chances or chances[-1] > 1e-30):
            times = bounded_convolve(times, masses)[side][:size]
            chances.append(min(times.sum(), 1.0))
        bounds.append(chances or [0.0])
    length = len(bounds[1])
    return np.r_[bounds[0], np.zeros(length)][:length], np.array(bounds[1])


def _by_counts(process: Claims, counts: Pair, rtol: float, x: Array, points: int) -> Pair:
    """Compare with ruin by the n-th claim, for the best n.

    That and the n-th claim's coming in time are both likelier with shorter gaps, so by Harris's
    inequality they happen together at least as often as if they were independent.
    """
    grid = grid_for(process, float(x.max()), rtol, points)
    lower, upper = np.zeros(x.size), np.full(x.size, counts[1][0])
    for in_time, bound in zip(counts[0], bounds_by_step(process.step, grid, -1), strict=False):
        lower = np.maximum(lower, in_time * read(bound, grid, process.step, x))
    for one_more, bound in zip(counts[1][1:], bounds_by_step(process.step, grid, 1), strict=False):
        upper = np.minimum(upper, read(bound, grid, process.step, x) + one_more)
    return lower, upper
