"""Spending a budget of grid points on many levels, from the highest down."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pyrw._types import Array

Pair: TypeAlias = tuple[Array, Array]
"""A lower and an upper bound."""

RARE = 1e-10
"""Below this tail, a level gets a fine grid only if that is sure to be enough."""


@dataclass(frozen=True)
class Effort:
    """In grid points."""

    first: int
    most: int
    total: int
    order: float
    """The power of the spacing with which a bracket narrows."""


def intersect(first: Pair, second: Pair) -> Pair:
    return np.fmax(first[0], second[0]), np.fmin(first[1], second[1])


def log_width(bounds: Pair) -> Array:
    """0 where the tail underflows."""
    return np.log(np.maximum(bounds[1], 1e-290) / np.maximum(bounds[0], 1e-290))


def _points_needed(
    earlier: tuple[int, float], later: tuple[int, float], rtol: float, order: float
) -> float:
    """From two tries, as points and width. Part of the width may be beyond any grid's help."""
    if not earlier[0] or not math.isfinite(earlier[1]):
        return 2.0 * later[0]
    gain = (later[0] / earlier[0]) ** order - 1
    from_grid = min(max((earlier[1] - later[1]) / gain, 0.0), later[1])
    rest = later[1] - from_grid
    wanted = 0.8 * (rtol - rest) if rest < 0.97 * rtol else rest / 8
    return later[0] * (from_grid / wanted) ** (1 / order) * 1.1


def narrow(
    x: Array, known: Pair, rtol: float, effort: Effort, enclose: Callable[[Array, int], Pair]
) -> Pair:
    """Improve on `known`. `enclose` takes levels, and a number of points up to the highest."""
    lower, upper = known[0].copy(), known[1].copy()
    budget, ceiling = effort.total, math.inf
    while (pending := x[(x < ceiling) & (log_width((lower, upper)) > rtol)]).size:
        level = pending.max()
        rows = x <= level
        top = int(np.argmax(x[rows]))
        crowded = np.any((pending < level) & (pending > level / 3))
        points, last = effort.first, (0, math.inf)
        while True:
            bounds = enclose(x[rows], points)
            lower[rows], upper[rows] = intersect((lower[rows], upper[rows]), bounds)
            budget -= points
            if log_width((lower[rows], upper[rows]))[top] <= rtol:
                break
            latest = points, float(log_width(bounds)[top])
            needed = _points_needed(last, latest, rtol, effort.order)
            allowed = min(effort.most, 0.7 * budget)
            if crowded and last[0] and needed < allowed / 8:
                needed *= 3
            if upper[rows][top] < RARE or (needed > 2 * allowed and pending.min() < level):
                allowed /= 4
            if needed > allowed * (1.0 if lower[rows][top] < RARE else 30.0):
                allowed /= 8
            if min(needed, allowed) < 1.2 * points:
                break
            points, last = int(min(needed, allowed)), latest
        # Levels just below one that failed would cost as much, and fail too.
        failed = log_width((lower[rows], upper[rows]))[top] > rtol
        ceiling = level * (0.4 if budget < effort.total / 4 else 0.8 if failed else 1.0)
    return lower, upper
