"""Barriers, and the record of their passage, for drawn and for given paths."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyrw import _checks
from pyrw._tables import Printable, Table
from pyrw._types import Values
from pyrw.simulate.summaries import read_only, summary

_FIELD_TYPES = (np.int64, np.float64, np.float64, np.int8)


@dataclass(frozen=True, repr=False, eq=False)
class Passages(Printable):
    """Where walks stopped: at the first n >= 1 with S_n > above or S_n <= below, if any."""

    time: Values
    """The step n at which the walk stopped."""
    position: Values
    """S_n. Its distance from the barrier is the overshoot."""
    maximum: Values
    """The greatest of S_0, ..., S_n."""
    side: Values
    """+1 above, -1 below, or 0 if the walk ran out of steps."""

    def _table(self) -> Table:
        above, below, neither = (np.count_nonzero(self.side == side) for side in (1, -1, 0))
        title = f"First passages: {above:,} above, {below:,} below, {neither:,} neither"
        return summary(title, time=self.time, position=self.position, maximum=self.maximum)


def empty_fields(count: int) -> tuple[NDArray[Any], ...]:
    size = count * sum(np.dtype(kind).itemsize for kind in _FIELD_TYPES)
    _checks.fits_in_memory(f"{count:,} passages", size, "Ask for fewer at a time.")
    return tuple(np.empty(count, kind) for kind in _FIELD_TYPES)


def passages(fields: tuple[NDArray[Any], ...], shape: tuple[int, ...]) -> Passages:
    return Passages(*(read_only(f.reshape(shape)) if shape else f.item() for f in fields))


def checked_barriers(above: float | None, below: float | None) -> tuple[float, float]:
    """A barrier that is left out lies at infinity."""
    top = math.inf if above is None else _checks.number("above", above, finite=False)
    bottom = -math.inf if below is None else _checks.number("below", below, finite=False)
    if bottom > top:
        raise ValueError(f"below must be at most above, got below={bottom:g} and above={top:g}.")
    return top, bottom


def is_upwards(direction: str) -> bool:
    if not isinstance(direction, str) or direction not in ("up", "down"):
        raise ValueError(f'direction must be "up" or "down", got {direction!r}.')
    return direction == "up"
