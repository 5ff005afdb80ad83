"""Waits, records and passages of the user's own arrays."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._core import walk as core
from pyrw._tables import Printable, Table
from pyrw._types import Array
from pyrw.simulate import barriers, inputs
from pyrw.simulate.barriers import Passages
from pyrw.simulate.summaries import read_only, summary


@dataclass(frozen=True, repr=False, eq=False)
class LadderPoints(Printable):
    """The records of a path. For a batch, each field is a tuple with an array for each path."""

    epochs: Any
    """The indices at which the path sets a record."""
    heights: Any
    """The path's values there."""

    def _table(self) -> Table:
        epochs, heights = self.epochs, self.heights
        if isinstance(epochs, tuple):
            epochs, heights = (np.concatenate([[], *field]) for field in (epochs, heights))
        return summary(f"{epochs.size:,} ladder points", epochs=epochs, heights=heights)


def lindley(increments: ArrayLike, *, start: ArrayLike = 0.0) -> Array:
    """W_n = max(W_{n-1} + X_n, 0) for n = 1, 2, ..., along the last axis (Lindley 1952).

    W_0 is `start`: a number, or one for each row. The result is float64, and bit-equal to that of
    the plain loop.

    >>> lindley([2, -1, -3, 4])
    array([2., 1., 0., 4.])
    """
    array = inputs.numbers("increments", increments)
    starts = _checks.levels("start", start)
    if (wrong := starts[(starts < 0) | np.isinf(starts)]).size:
        raise ValueError(f"start must be finite and 0 or more, got {wrong[0]:g}.")
    rows = inputs.rows("increments", array, outputs=1)
    try:
        starts = np.broadcast_to(starts, array.shape[:-1])
    except ValueError:
        raise ValueError(
            f"start must be a number, or have the shape {array.shape[:-1]} of the rows, "
            f"got shape {starts.shape}."
        ) from None
    waits = np.empty(array.shape)
    if not core.lindley(rows, starts.ravel(), waits):
        inputs.refuse_nan("increments", array)
        where = inputs.at(inputs.find(np.isnan, waits) or ())
        raise ValueError(f"increments is -inf {where}, after an infinite wait. Give finite steps.")
    return waits


def ladder_points(path: ArrayLike, *, direction: str = "up", strict: bool = True) -> LadderPoints:
    """The indices n >= 1 at which a path goes past all its earlier values, and its values there.

    `path[0]` is the start. With `strict=False`, to equal the record is enough. A 2-D array is a
    batch of paths, one in each row.

    >>> points = ladder_points([0, 1, 1, -2, 3])
    >>> points.epochs, points.heights
    (array([1, 4]), array([1., 3.]))
    """
    upwards = barriers.is_upwards(direction)
    if not isinstance(strict, bool | np.bool_):
        raise TypeError(f"strict must be True or False, got {strict!r}.")
    array = inputs.numbers("path", path)
    if array.ndim > 2:
        raise ValueError(f"path must be one path, or one in each row, got shape {array.shape}.")
    rows = _path_rows(array, outputs=2)
    # Only the pages that get a record are ever touched.
    epochs, heights = np.empty(rows.size, np.int64), np.empty(rows.size)
    ends = np.empty(len(rows), np.int64)
    if not core.ladder_points(rows, upwards, strict, (epochs, heights, ends)):
        inputs.refuse_nan("path", array)
    for field in epochs, heights:
        field.resize(ends[-1] if ends.size else 0, refcheck=False)
        read_only(field)
    if array.ndim == 1:
        return LadderPoints(epochs, heights)
    parts = [slice(*pair) for pair in pairwise([0, *ends.tolist()])]
    return LadderPoints(*(tuple(field[part] for part in parts) for field in (epochs, heights)))


def first_passage(
    path: ArrayLike, *, above: float | None = None, below: float | None = None
) -> Passages:
    """The first n >= 1 with path[n] > above or path[n] <= below, along the last axis.

    A path that passes neither barrier stops at its last index, with side 0. One path gives scalars.

    >>> passage = first_passage([0, 2, -1, 5], above=3)
    >>> passage.time, passage.position, passage.side
    (3, 5.0, 1)
    """
    if above is None and below is None:
        raise ValueError("first_passage needs a barrier: give above, below or both.")
    top, bottom = barriers.checked_barriers(above, below)
    array = inputs.numbers("path", path)
    rows = _path_rows(array, outputs=0)
    inputs.refuse_nan("path", array)
    fields = barriers.empty_fields(len(rows))
    # No value is at or below NaN, while -inf is at -inf.
    core.first_passage(rows, top, np.nan if below is None else bottom, fields)
    return barriers.passages(fields, array.shape[:-1])


def _path_rows(array: Any, outputs: int) -> Array:
    rows = inputs.rows("path", array, outputs)
    if not rows.shape[1]:
        raise ValueError("path is empty. It needs at least its start, path[0].")
    return rows
