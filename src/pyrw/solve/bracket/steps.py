"""An enclosure of the tail of the maximum over a number of steps."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial, reduce
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import quiet
from pyrw.laws.step import Step
from pyrw.solve.bracket import recursion
from pyrw.solve.bracket.narrowing import Effort, Pair, intersect, narrow
from pyrw.solve.bracket.recursion import MARGIN, Grid
from pyrw.solve.bracket.stationary import enclose, tail_bounds
from pyrw.solve.finite.process import Process
from pyrw.solve.lattice.step import lattice_index

if TYPE_CHECKING:
    from pyrw.solve.finite.steps import Steps

MAX_STEPS = 5000
"""The most steps that the recursion takes. A longer walk is at least as high as this one."""
WORK = 1.6e7
"""Grid points times steps, for all the levels of one call."""


def enclose_steps(process: Steps, x: Array, rtol: float) -> Pair:
    step, steps = process.step, process.steps
    with quiet():
        if step.span:
            x = step.span * (lattice_index(x, step.span) + 0.5)
        known = tail_bounds(step, x)[0], chernoff_bound(process, x)
        if steps > MAX_STEPS / 10 and falls(step):
            known = intersect(known, _from_all_time(step, steps, x, rtol))
        shortened = process if steps <= MAX_STEPS else type(process)(step, MAX_STEPS)
        return narrow(
            x, known, rtol, effort_for(shortened.steps), partial(_on_grid, shortened, steps, rtol)
        )


def effort_for(steps: float) -> Effort:
    total = int(min(WORK / steps, 2**21))
    return Effort(first=min(max(total // 40, 128), 2048), most=total // 2, total=total, order=1.4)


def chernoff_bound(process: Process, x: Array) -> Array:
    return np.minimum(np.exp(process.log_bound(x) * (1 - 1e-6) + 1e-6) + 5e-324, 1.0)


def falls(step: Step) -> bool:
    return step.right_tail.index > 1 and step.mean() < -1e-9 * step.typical_size


def _from_all_time(step: Step, steps: int, x: Array, rtol: float) -> Pair:
    """A first passage after the horizon is rare by Chernoff's bound."""
    lower, upper = enclose(step, x, 0.9 * rtol)
    tilts = step.lundberg.beta * np.linspace(0, 1, 33)[:-1]
    growths = steps * (1 - 1e-6) * np.array([step.log_mgf(tilt) for tilt in tilts])
    return np.maximum(lower - np.exp((growths - np.outer(x, tilts)).min(axis=1)), 0.0), upper


def _on_grid(process: Steps, steps: int, rtol: float, x: Array, points: int) -> Pair:
    grid = grid_for(process, float(x.max()), rtol, points)

    def bound(side: int) -> Array:
        last = next(islice(bounds_by_step(process.step, grid, side), process.steps - 1, None))
        return read(last, grid, process.step, x)

    return bound(-1), bound(1) if steps == process.steps else np.ones(x.size)


def grid_for(process: Process, level: float, rtol: float, points: int) -> Grid:
    """The step's own lattice, if that is not much finer than was asked for."""
    top, tilt, negligible = recursion.window_for(process, level, rtol)
    span = process.step.span
    spacing = span if span and top < 4 * points * span else top / points
    return Grid(spacing, math.ceil(top / spacing) + 2, tilt * spacing, negligible)


def read(bound: Array, grid: Grid, step: Step, x: Array) -> Array:
    position = x / grid.spacing
    position = np.floor(position) if grid.spacing == step.span else position
    return np.interp(position, np.arange(bound.size), bound)


def bounds_by_step(step: Step, grid: Grid, side: int) -> Iterator[Array]:
    """An upper (side 1) or lower (side -1) bound on the tail after 1, 2, ... steps."""
    origin = float(step.up.ppf(0.5))
    terms = [step.up.affine(1.0, -origin), step.down.affine(-1.0, origin)]
    for first, second in (terms, terms[::-1]):
        if second.support[0] == second.support[1]:
            terms = [first.affine(1.0, second.support[0])]
    kernels = [recursion.kernel_of(term, grid, side) for term in terms]
    kernel = reduce(partial(recursion.add_kernels, grid=grid, side=side), kernels)
    convolve = recursion.Convolver(kernel, grid, side)
    on_lattice = grid.spacing == step.span
    bound = np.zeros(grid.size)
    while True:
        padded = recursion.with_margins(bound, side)
        if not on_lattice:
            # A line that is to stay above the jump at 0 can only start to fall there.
            padded[MARGIN] = 1.0 if side > 0 else padded[MARGIN]
            recursion.raise_kinks(padded, side, len(terms))
        bound = np.clip(convolve(padded), 0.0, 1.0)
        yield bound
