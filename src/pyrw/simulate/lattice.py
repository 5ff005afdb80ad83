"""Keeping round-off out of comparisons, for a walk on the multiples of a span.

Three steps of 0.1 sum to more than 0.3, yet such a walk has not passed that level.
"""

import numpy as np
from numpy.typing import ArrayLike

from pyrw._types import Array
from pyrw.laws.spans import on_lattice

_SLACK = 1e-9


def between_points(levels: ArrayLike, span: float | None) -> Array:
    """Levels that split the lattice as the given ones do, half a span from any of its points."""
    levels = np.asarray(levels, dtype=np.float64)
    if not span:
        return levels
    with np.errstate(over="ignore"):
        spans = levels / span
        return (np.floor(spans * (1 + 1e-15 * np.sign(spans)) + _SLACK) + 0.5) * span


def snap(values: Array, span: float | None) -> None:
    """Move values to the nearest points of the lattice, in place."""
    if not span or span.is_integer():
        return
    values[:] = on_lattice(np.rint(values / span), span) + 0.0  # no negative zeros
