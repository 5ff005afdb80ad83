"""Every bound that applies, by name."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from pyrw.plot import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyrw.theory.bounds import Bounds


def plot_bounds(bounds: Bounds, *, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Draw upper bounds solid and lower bounds dashed, and shade what the best two leave open."""
    # There are a dozen names. On a figure of our own, they have room beside the axes.
    beside = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    legend = beside if ax is None else {"loc": "lower left", "fontsize": "x-small"}
    ax = canvas.axes(ax)
    levels = np.ravel(bounds.level)
    order = np.argsort(levels)
    order = order[np.isfinite(levels[order])]
    x = levels[order]
    lower, upper = (np.ravel(side)[order] for side in (bounds.lower, bounds.upper))
    spans_decades = x.size > 0 and x[0] > 0 and x[-1] > 30 * x[0] and np.median(x) < x[-1] / 4
    ax.set(xscale="log" if spans_decades else "linear", yscale="log")
    shown = np.r_[lower[lower > 0], upper[upper > 0]]
    floor = max(shown.min(initial=1.0), 1e-8 * upper[upper > 0].min(initial=1.0), 1e-300) / 10
    ax.set_ylim(floor, 2)
    ax.fill_between(
        x, np.maximum(lower, floor / 10), upper, color="0.85", lw=0, label="where the tail can be"
    )
    colors = cycle((*canvas.PALETTE, canvas.GREY, "black"))
    for name, bound in bounds.by_name.items():
        if bound.reason:
            continue
        values = canvas.on_log_axis(bound.value)[order]
        values[values >= 1] = np.nan
        if np.any(values > floor):
            is_upper = bound.side == "upper"
            ax.plot(
                x,
                values,
                linestyle="-" if is_upper else "--",
                marker=("v" if is_upper else "^") if x.size <= 15 else "",
                color=next(colors),
                label=name if bound.side in name else f"{name} ({bound.side})",
            )
    return canvas.finish(ax, title=title, xlabel="level x", ylabel="bounds on P(M > x)", **legend)
