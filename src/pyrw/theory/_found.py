"""What a search for the best parameters returns, and how it is run over many levels."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyrw._types import Array

Side: TypeAlias = Literal["lower", "upper"]

TRIVIAL: Mapping[Side, float] = {"lower": 0.0, "upper": 1.0}

MAX_SEARCHED_LEVELS = 1000
_CHUNK = 100

_FLOOR = 1e-240
"""Tables hold 0 where a tail nears underflow, so their bounds say nothing below this."""


class NotApplicableError(ValueError):
    """A condition of an inequality fails. The message is the reason."""


@dataclass(frozen=True)
class Found:
    """A bound at each of some levels, and the parameters that gave it."""

    value: Array
    parameters: Mapping[str, ArrayLike] = field(default_factory=dict)

    def take(self, index: ArrayLike) -> "Found":
        def pick(column: ArrayLike) -> Array:
            return np.take(np.broadcast_to(column, self.value.shape), np.asarray(index))

        return Found(pick(self.value), {name: pick(p) for name, p in self.parameters.items()})


def best(side: Side, values: Array, **parameters: ArrayLike) -> Found:
    """The best candidate for each level. Levels run along the first axis, and so may parameters."""
    values = np.where(np.isnan(values), np.inf if side == "upper" else 0.0, values)
    candidates = values.reshape(len(values), -1)
    winner = candidates.argmin(axis=1) if side == "upper" else candidates.argmax(axis=1)
    where = (np.arange(len(values)), *np.unravel_index(winner, values.shape[1:]))
    won = {name: np.broadcast_to(grid, values.shape)[where] for name, grid in parameters.items()}
    return Found(values[where], won)


def outward(side: Side, value: ArrayLike, slack: float) -> Array:
    """A probability, moved away from the truth by the relative error `slack`. NaN says nothing."""
    if side == "upper":
        return np.maximum(np.fmin(np.multiply(value, 1 + slack), 1.0), _FLOOR)
    lowered = np.multiply(value, 1 - slack)
    return np.where(lowered > _FLOOR, np.minimum(lowered, 1.0), 0.0)


def search_levels(side: Side, search: Callable[[Array], Found], levels: Array) -> Found:
    """Run a costly search on 1-D levels, a few at a time.

    Past `MAX_SEARCHED_LEVELS`, a level borrows the bound of a neighbour on the safe side.
    """
    searched = np.unique(levels) if levels.size else np.zeros(1)
    if searched.size > MAX_SEARCHED_LEVELS:
        kept = np.linspace(0, searched.size - 1, MAX_SEARCHED_LEVELS)
        searched = searched[np.rint(kept).astype(np.intp)]
    pieces = np.array_split(searched, -(-searched.size // _CHUNK))
    chunks = [search(piece).take(np.arange(piece.size)) for piece in pieces]
    found = Found(
        np.concatenate([chunk.value for chunk in chunks]),
        {
            name: np.concatenate([chunk.parameters[name] for chunk in chunks])
            for name in chunks[0].parameters
        },
    )
    if side == "upper":
        return found.take(np.searchsorted(searched, levels, "right") - 1)
    return found.take(np.searchsorted(searched, levels, "left"))
