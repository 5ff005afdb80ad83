"""An enclosure of the perturbed maximum over a number of steps, by rounding each step outward."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.step import Step
from pyrw.solve.perturbed_barrier import Barrier, Kernel, Window, exceedance_chances
from pyrw.solve.perturbed_bracket import enclose
from pyrw.solve.perturbed_convolution import GradedConvolution

_MAX_NODES = 2**19
_MAX_WORK = 1e7  # nodes times steps
_FIRST_NODES = 2**11
_LONG = 50
_SMALLEST = 1e-280


def enclose_steps(
    step: Step,
    perturbation: Law,
    steps: int,
    x: Array,
    rtol: float,
    guess: Callable[[Array], Array],
) -> tuple[Array, Array]:
    """`guess` gives the tail's rough size. It lays out the grid, and cannot make a bound false."""
    lower, upper = perturbation.sf(x) * (1 - perturbation.tail_accuracy), np.ones(x.size)
    if steps >= _LONG and _has_finite_maximum(step, perturbation):
        ever, upper = enclose(step, perturbation, x, rtol / 2)
        lower = np.maximum(lower, ever - _late_passages(step, perturbation, steps, x))
    most = min(_MAX_NODES, _MAX_WORK / steps)
    if most < _FIRST_NODES or (upper - lower <= rtol * upper).all():
        return lower, upper
    start, level = float(perturbation.ppf(1e-2 * rtol)), float(x.max())
    floor = max(1e-2 * rtol * float(guess(np.array([level]))[0]), _SMALLEST)
    # Past the end, either the tail no longer counts or the walk does not fall that far.
    rare = 1e-2 * rtol / steps
    fall = steps * float(step.down.isf(rare) - step.up.ppf(rare))
    end = max(level, start) + step.typical_size
    while end - level < fall and guess(np.array([end]))[0] > floor:
        end += (end - level) / 2

    nodes = float(_FIRST_NODES)
    while True:
        window = Window.covering(start, end, (end - start) / nodes, "outward", step.span, most)
        knots = np.linspace(window.nodes[0], window.nodes[-1], 200)
        sizes = np.exp(np.interp(window.nodes, knots, np.log(np.maximum(guess(knots), floor))))
        below, above = (
            _iterate(step, perturbation, steps, window, side, sizes).tail(perturbation, x)
            for side in (-1, 1)
        )
        lower, upper = np.maximum(lower, below), np.minimum(upper, above)
        width = float((1 - lower / np.maximum(upper, _SMALLEST)).max())
        if width <= rtol or nodes >= most:
            return lower, upper
        nodes = min(nodes * float(np.clip(1.3 * width / rtol, 2, 32)), most)


def _has_finite_maximum(step: Step, perturbation: Law) -> bool:
    return min(step.right_tail.index, perturbation.right_tail.index) > 1 and step.mean() < 0


def _late_passages(step: Step, perturbation: Law, steps: int, x: Array) -> Array:
    """The union bound on exceeding each level after that many steps."""
    log_bound = np.zeros(x.size)
    rate = min(step.lundberg.beta, perturbation.right_tail.rate, 100 / step.typical_size)
    for tilt in (rate * np.linspace(0.05, 0.95, 10)).tolist() if rate else []:
        one = step.log_mgf(tilt)
        total = perturbation.log_mgf(tilt) + (steps + 1) * one - math.log(-math.expm1(one))
        log_bound = np.minimum(log_bound, total - tilt * x)
    return np.exp(log_bound)


def _iterate(
    step: Step, perturbation: Law, steps: int, window: Window, side: int, sizes: Array
) -> Barrier:
    """u_k = P(xi > y) + P(xi <= y) E u_(k-1)(y - X), with every error pushed to one side."""
    kernel = Kernel.of(step, window, side, 1e-7 / steps, 1e-7 * sizes.min() / steps)
    convolve = GradedConvolution(kernel.inside(window.size), sizes)
    leave_before, leave_after = kernel.outside(window.size)
    (chances,) = exceedance_chances(perturbation, window, side)
    slack = 1 + side * 10 * (step.tail_accuracy + perturbation.tail_accuracy)
    before = 1.0 if side > 0 else float(chances[0])
    values, averages = chances, np.zeros(window.size)
    for _ in range(steps):
        # The tail falls, so its last value bounds it from above beyond the window.
        outside = before * leave_before + (side > 0) * values[-1] * leave_after
        averages = (convolve(values) + side * convolve.roundoff(values) + outside) * slack
        values = chances + (1 - chances) * averages.clip(0.0, 1.0)
    return Barrier(window, side, averages, before, float(values[-1]) if side > 0 else 0.0)
