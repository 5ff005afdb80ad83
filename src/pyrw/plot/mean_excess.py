"""The mean-excess plot, by which a threshold for a Pareto tail is judged."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pyrw._types import Array, LawLike
from pyrw.data.fit import fit_tail, sample_of
from pyrw.plot import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_POINTS = 1000
_FEWEST_ABOVE = 4


def plot_mean_excess(
    data: LawLike,
    *,
    threshold: float | None = None,
    ax: Axes | None = None,
    title: str | None = None,
    xlabel: str = "threshold u",
) -> Axes:
    """Draw the mean of Y - u over the data above u, and the line of a tail fitted at `threshold`.

    A generalised Pareto tail gives a straight line: rising if it is heavy, level if exponential.
    `data` may be the result of `fit_tail`, which brings its own threshold.
    """
    u, excess, error = _mean_excesses(sample_of(data))
    if threshold is None:
        threshold = getattr(data, "threshold", None)
    fitted = None if threshold is None else fit_tail(data, threshold=threshold)
    ax = canvas.axes(ax)
    ax.plot(u, excess, ".", color=canvas.BLUE, markersize=4, label="data")
    ax.fill_between(
        u, excess - error, excess + error, color=canvas.SKY, alpha=0.3, lw=0, label="standard error"
    )
    if fitted is not None:
        start, shape = fitted.threshold, fitted.shape
        note = "" if shape < 1 else f": shape {shape:.2f}, so no mean"
        ax.axvline(start, color=canvas.GREY, linestyle=":", label=f"threshold {start:.4g}{note}")
        if shape < 1:
            ends = np.array([start, u.max(initial=start)])
            line = (fitted.scale + shape * (ends - start)) / (1 - shape)
            ax.plot(ends, line, color=canvas.RED, label=f"fitted Pareto tail, shape {shape:.2f}")
    ax.set_ylim(bottom=0)
    return canvas.finish(ax, title=title, xlabel=xlabel, ylabel="mean excess over u")


def _mean_excesses(sample: Array) -> tuple[Array, Array, Array]:
    """Thresholds at the data, the mean excess over each, and its standard error."""
    falling = np.sort(sample)[::-1]
    above = np.flatnonzero(np.diff(falling)) + 1
    above = above[above >= _FEWEST_ABOVE]
    if above.size > _MAX_POINTS:
        above = above[np.unique(np.geomspace(1, above.size, _MAX_POINTS).astype(int)) - 1]
    heights = falling - falling[-1]
    mean = np.cumsum(heights)[above - 1] / above
    variance = np.maximum(np.cumsum(heights**2)[above - 1] / above - mean**2, 0)
    return falling[above], mean - heights[above], np.sqrt(variance / (above - 1))
