"""Gathering the bounds of a perturbed or linear walk into one `Bounds`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from pyrw._types import Array, Values
from pyrw.laws.numerics import Mask
from pyrw.simulate.results import frozen
from pyrw.theory._found import TRIVIAL, Found, NotApplicableError, Side, outward
from pyrw.theory.bounds import Bound, Bounds, MeanBounds
from pyrw.theory.linear_chernoff import Chernoff
from pyrw.theory.linear_system import System

Method = tuple[Side, Callable[[], Found]]

_SLACK = 1e-8


def gather(
    system: System, levels: Array, inside: Mask, methods: Mapping[str, Method], mean: MeanBounds
) -> Bounds:
    """Each method gives its bound at the levels `inside`. Elsewhere the tail is 1 or 0."""
    known = np.where(levels < system.highest(None), 1.0, 0.0)

    def spread(values: Values, elsewhere: Values) -> Values:
        result = np.array(np.broadcast_to(elsewhere, levels.shape), dtype=float)
        result[inside] = values
        return frozen(result)

    def bound(side: Side, find: Callable[[], Found]) -> Bound:
        try:
            found = find() if inside.any() else Found(np.empty(0))
        except NotApplicableError as error:
            return Bound(side, spread(TRIVIAL[side], TRIVIAL[side]), {}, str(error))
        value = spread(outward(side, found.value, _SLACK), known)
        if levels.size and np.all(value == TRIVIAL[side]):
            return Bound(side, value, {}, "it says nothing at these levels")
        return Bound(side, value, {k: spread(v, 0.0) for k, v in found.parameters.items()})

    by_name = {name: bound(*method) for name, method in methods.items()}
    lowers, uppers = ([b.value for b in by_name.values() if b.side == side] for side in TRIVIAL)
    tails = [tail for s in system.sources for tail in (s.law.left_tail, s.law.right_tail)]
    return Bounds(
        level=frozen(levels),
        lower=frozen(np.max(lowers, axis=0)),
        upper=frozen(np.min(uppers, axis=0)),
        by_name=by_name,
        mean=mean,
        inferred=any(tail.inferred for tail in tails),
    )


def union(system: System, x: Array) -> Found:
    if system.is_heavy:
        raise NotApplicableError("it needs an exponential moment, and a tail is heavy")
    value, tilt = Chernoff(system, None).bounds(x)
    return Found(value, {"theta": tilt})


def undecided(system: System, levels: Array) -> Mask:
    """Where the tail is not plainly 1 or 0."""
    return (levels >= system.lowest_start) & (levels > -math.inf) & (levels < system.highest(None))
