"""The tail of a solved law, with the other routes to it drawn on top."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._errors import AccuracyWarning, warn
from pyrw._types import Array, Seed
from pyrw.models.walk import Walk
from pyrw.plot import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyrw.solve.distribution import SolvedLaw

_DECADES = 6
_CURVE_POINTS = 400
_MARKS = 6
_TIP_UP, _TIP_DOWN = 6, 7  # Matplotlib's caret markers
_VISIBLE_ERROR = 0.02
_ESTIMATE_BUDGET = 2e7


def plot_maximum(
    law: SolvedLaw,
    *,
    ax: Axes | None = None,
    levels: ArrayLike | None = None,
    logx: bool | None = None,
    bracket: bool = True,
    bounds: bool = True,
    asymptotic: bool = True,
    estimates: bool = True,
    rng: Seed = 0,
    label: str = "solved",
    title: str | None = None,
    xlabel: str = "level x",
    ylabel: str = "probability of exceeding x",
) -> Axes:
    """Draw the tail on a log axis, with its bracket, bounds, asymptotic and simulated estimates.

    The last three exist only for the all-time maximum of a plain walk. The picture spans the range
    of `levels`, or else six decades of the tail. Levels get a log axis too if the tail is heavy.
    """
    ax = canvas.axes(ax)
    x, logx = _levels(law, levels, logx)
    log_tail, error = law._evaluate(x)
    tail = canvas.on_log_axis(np.exp(log_tail))
    drawn = np.isfinite(tail)
    if np.any(error[drawn] > _VISIBLE_ERROR):
        warn(f"the curve has a relative error of up to {error[drawn].max():.1e}. See error(x).")
    limits = _limits(ax, tail[drawn])
    ax.set(xscale="log" if logx else "linear", yscale="log", ylim=limits)
    ax.plot(x, tail, linewidth=2, label=canvas.literal(label), zorder=3)
    if not drawn.any():
        ax.set_xlim(x[0], x[-1])
        ax.text(0.5, 0.5, "The tail is 0 at these levels.", transform=ax.transAxes, ha="center")
        return canvas.finish(ax, title=title, xlabel=xlabel, ylabel=ylabel)
    x = x[drawn]
    # The three kinds of mark take turns, or they would hide each other where all routes agree.
    marks = x[np.linspace(0, x.size - 1, 3 * _MARKS + 2).astype(int)[1:-1]]
    if bracket:
        _draw_bracket(ax, law, marks[::3])
    if law._step is not None:
        walk = Walk(law._step.up, law._step.down)
        if bounds:
            _draw_bounds(ax, walk, marks[1::3])
        if asymptotic:
            _draw_asymptotic(ax, walk, x)
        if estimates:
            _draw_estimates(ax, walk, marks[2::3], rng)
    return canvas.finish(ax, title=title, xlabel=xlabel, ylabel=ylabel)


def _levels(law: SolvedLaw, levels: ArrayLike | None, logx: bool | None) -> tuple[Array, bool]:
    start = law._lowest if math.isfinite(law._lowest) else law._quantiles(np.array([-0.01]))[0]
    top = law._evaluate(np.array([start]))[0][0]
    middle = end = start + law._scale
    if math.isfinite(top):
        middle, end = law._quantiles(top - math.log(10) * _DECADES * np.array([0.5, 1]))
    # An exponential tail takes twice as far to fall twice as many decades.
    heavy = end > 0 and end - start >= 3 * (middle - start)
    if levels is None:
        end = min(max(end, start + law._scale), start + 1e9 * law._scale)
    else:
        given = _checks.levels("levels", levels)
        if given.size < 2 or not np.isfinite(given).all() or np.ptp(given) == 0:
            raise ValueError(f"levels must span a finite range, such as (0, 100), got {given}.")
        start, end = given.min(), given.max()
    if not (heavy and end > 0 if logx is None else logx):
        return np.linspace(start, end, _CURVE_POINTS), False
    if end <= 0:
        raise ValueError(f"logx=True needs levels above 0, got levels up to {end:g}.")
    if start <= 0:
        start = min(law._scale / 3, end / 100)
    return np.geomspace(start, end, _CURVE_POINTS), True


def _limits(ax: Axes, tail: Array) -> tuple[float, float]:
    """Limits set by the tails drawn so far: a loose bound must not squeeze them into a corner."""
    low, high = (tail.min(), tail.max()) if tail.size else (1e-6, 1.0)
    room = 1.1 * high**0.05 / low**0.05
    low, high = low / room, min(1.0, 10 * high) * room
    if ax.has_data() and ax.get_yscale() == "log":
        return min(low, ax.get_ylim()[0]), max(high, ax.get_ylim()[1])
    return max(low, 1e-320), high


@contextmanager
def _any_width() -> Iterator[None]:
    """A bar that missed its tolerance is drawn as wide as it came out: that says enough."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        yield


def _draw_bracket(ax: Axes, law: SolvedLaw, x: Array) -> None:
    with _any_width():
        bracket = law.bracket(x, rtol=0.1)
    telling = (bracket.lower > 0) | (bracket.upper < 1)
    if not telling.any():
        return
    x, lower, upper = x[telling], bracket.lower[telling], bracket.upper[telling]
    ax.errorbar(
        x,
        upper,
        yerr=[upper - lower, np.zeros_like(x)],
        fmt="none",
        ecolor="black",
        capsize=5,
        linewidth=1,
        label="bracket",
        zorder=4,
    )


def _draw_bounds(ax: Axes, walk: Walk, x: Array) -> None:
    bounds = walk.bounds(x)
    # Marks, not lines: between two levels a line need not be a bound. The tips are at the values.
    style: dict[str, Any] = {"linestyle": "", "color": canvas.GREEN, "markersize": 8, "zorder": 4}
    ax.plot(x, canvas.on_log_axis(bounds.upper), marker=_TIP_DOWN, label="upper bound", **style)
    ax.plot(x, canvas.on_log_axis(bounds.lower), marker=_TIP_UP, label="lower bound", **style)


def _draw_asymptotic(ax: Axes, walk: Walk, x: Array) -> None:
    try:
        with _any_width():
            values = canvas.on_log_axis(walk.asymptotic(x))
    except ValueError:  # the boundary cases have no first-order formula
        return
    ax.plot(x, values, "--", color=canvas.ORANGE, linewidth=1.5, label="asymptotic", zorder=3.5)


def _draw_estimates(ax: Axes, walk: Walk, x: Array, rng: Seed) -> None:
    with _any_width():
        estimate = walk.estimate(x, rtol=0.05, rng=rng, budget=_ESTIMATE_BUDGET)
    low, high = estimate.interval
    ax.errorbar(
        x,
        canvas.on_log_axis(estimate.value),
        yerr=np.maximum([estimate.value - low, high - estimate.value], 0),
        fmt="o",
        color=canvas.RED,
        markersize=5,
        label="simulated, 95% interval",
        zorder=5,
    )
