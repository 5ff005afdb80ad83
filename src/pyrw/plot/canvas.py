"""What all pictures share: axes, colours, and labels that stay text."""

from __future__ import annotations

import reprlib
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyrw._types import Array, Values

# The palette of Okabe and Ito, which readers with any colour vision can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#555555"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    try:
        from matplotlib.axes import Axes
    except ImportError as error:
        raise ImportError(
            "plots need matplotlib, which is not installed. Run: pip install matplotlib",
            name="matplotlib",
        ) from error
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=(7, 4.4), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes or None, got {reprlib.repr(ax)}.")
    return ax


def literal(text: object) -> str:
    """Text that Matplotlib shows as it is: a column named "$ paid in $" is not a formula."""
    return str(text).replace("$", r"\$")


def finish(ax: Axes, *, title: str | None, xlabel: str, ylabel: str, **legend: Any) -> Axes:
    if title is not None:
        ax.set_title(literal(title))
    ax.set_xlabel(literal(xlabel))
    ax.set_ylabel(literal(ylabel))
    ax.grid(visible=True, which="major", alpha=0.25)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**{"fontsize": "small"} | legend)
    return ax


def on_log_axis(values: Values) -> Array:
    """Values with a gap wherever a log axis has no place for them."""
    values = np.ravel(values).astype(np.float64)
    return np.where((values > 0) & np.isfinite(values), values, np.nan)
