"""Sample paths, with their ladder points."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Array
from pyrw.plot import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_PATHS = 200


def plot_paths(
    paths: ArrayLike | Sequence[ArrayLike],
    *,
    ax: Axes | None = None,
    ladder: bool = True,
    level: float | None = None,
    title: str | None = None,
) -> Axes:
    """Draw one path or several, of any lengths, and a line at `level`. At most 200 are drawn.

    Dots mark the ascending ladder points, where a path sets a new record. The last is its maximum.
    """
    from pyrw.simulate.arrays import ladder_points

    rows, total = _rows(paths)
    ax = canvas.axes(ax)
    few = len(rows) <= len(canvas.PALETTE)
    for row, color in zip(rows, cycle(canvas.PALETTE if few else [canvas.BLUE])):
        ax.plot(row, color=color, linewidth=1.2 if few else 0.7, alpha=1 if few else 0.35)
    if ladder:
        points = [ladder_points(row) for row in rows]
        ax.scatter(
            np.concatenate([point.epochs for point in points]),
            np.concatenate([point.heights for point in points]),
            s=20 if few else 3,
            linewidths=0,
            color="black",
            label="ladder points (new records)",
            zorder=3,
        )
    if level is not None:
        level = _checks.number("level", level)
        ax.axhline(level, color=canvas.GREY, linestyle="--", linewidth=1, label=f"level {level:g}")
    ax.locator_params(axis="x", integer=True)
    if total > len(rows):
        title = f"{title or 'Paths'}: the first {len(rows)} of {total:,}"
    return canvas.finish(ax, title=title, xlabel="step n", ylabel="position", loc="lower left")


def _rows(paths: Any) -> tuple[list[Array], int]:
    """The paths to draw, and how many there are in all."""
    if not hasattr(paths, "__len__") or len(paths) == 0:
        raise ValueError("paths is empty. Give one path, or an array with a path in each row.")
    if not isinstance(paths, list | tuple):
        paths = np.asarray(paths)
    if np.ndim(paths[0]) == 0:
        paths = [paths]
    rows = [_checks.levels("paths", row) for row in paths[:_MAX_PATHS]]
    if any(row.ndim != 1 for row in rows):
        raise ValueError("paths has more than two dimensions. Give a path in each row.")
    return rows, len(paths)
