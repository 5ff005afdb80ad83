"""Bounds on the maximum of a perturbed walk, from bounds on the maximum M of the walk itself.

The level x is split into x - t for the walk and t for a perturbation, over a grid of t.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.step import Step

WalkBounds: TypeAlias = Callable[[Array], tuple[Array, Array]]
"""From levels of 0 or more to a lower and an upper bound on the tail of M."""

_SLACK = 1e-9


class SplitBounds(NamedTuple):
    at_the_peak: Array
    """Lower: the perturbation that comes with M (Proposition 5 of Araman and Glynn)."""
    on_the_way_down: Array
    """Lower: one large perturbation while the walk falls."""
    upper: Array
    split: Array
    """The t that gave the upper bound."""

    @property
    def lower(self) -> Array:
        return np.maximum(self.at_the_peak, self.on_the_way_down)


def split_bounds(step: Step, perturbation: Law, x: Array, walk: WalkBounds) -> SplitBounds:
    """For finite 1-D x. If `walk` is for M plus an independent term of 0 or more, so are these."""
    grids = [_splits(step, perturbation, level) for level in x.tolist()]
    ends = np.cumsum([grid.size for grid in grids])[:-1]
    splits = np.concatenate(grids)
    heights = np.repeat(x, [grid.size for grid in grids]) - splits
    columns = splits, *walk(heights), _later_exceedances(step, perturbation, splits)
    rows = zip(*(np.split(column, ends) for column in columns), strict=True)
    peak, down, upper, split = np.array([_at_one_level(step, perturbation, *r) for r in rows]).T
    slack = _SLACK + 10 * (step.tail_accuracy + perturbation.tail_accuracy)
    return SplitBounds(
        peak * (1 - slack), down * (1 - slack), np.minimum(upper * (1 + slack), 1.0), split
    )


def _at_one_level(
    step: Step, perturbation: Law, splits: Array, lower: Array, upper: Array, later: Array
) -> tuple[float, float, float, float]:
    """`lower` and `upper` bound P(M > x - t) for each t in `splits`, which ends at x."""
    level = splits[-1]
    beyond = float(perturbation.sf(level))
    at_least = np.r_[perturbation.sf(np.nextafter(splits, -math.inf)), beyond]
    at_the_peak = beyond + float(-np.diff(at_least) @ lower)

    # Either M > x - t, or the level is passed from further below. Sum the latter over M.
    shares = np.r_[-np.diff(later) * upper[1:], later[-1]]
    totals = upper + np.cumsum(shares[::-1])[::-1]
    best = int(totals.argmin())

    # Count the last exceedance only. By Wald's identity the walk spends at least 1 / a steps on
    # each unit of its way down, and from a distance of t or more it returns with chance `again`.
    halves = np.maximum(np.searchsorted(splits, (splits + perturbation.ppf(0.5)) / 2) - 1, 0)
    rest = np.searchsorted(splits, level - (splits - splits[halves])).clip(max=splits.size - 1)
    again = np.where(halves < np.arange(splits.size), upper[rest] + later[halves], 1.0)
    share = float((np.maximum(1 - again, 0.0) * (1 - upper)).max())
    on_the_way_down = share * float(perturbation.stop_loss(level)) / -step.mean()
    return at_the_peak, on_the_way_down, float(totals[best]), float(splits[best])


def _splits(step: Step, perturbation: Law, level: float) -> Array:
    """Points up to the level: dense in the bulk of the perturbation, and near the level."""
    low, centre = perturbation.ppf([1e-4, 0.5])
    high = min(float(perturbation.isf(1e-30)), level)
    size = min(step.typical_size, perturbation.typical_size)
    reach = max(level - low, size)
    doublings = math.log2(8 * reach / size)
    offsets = np.geomspace(size / 8, reach, min(math.ceil(2 * doublings), 80))
    points = np.r_[
        perturbation.ppf(np.linspace(0, 1, 17)),
        np.linspace(min(low, high), high, 48),
        centre + offsets,
        level - offsets,
        level,
    ]
    return np.unique(points[np.isfinite(points) & (points <= level)])


def _later_exceedances(step: Step, perturbation: Law, distance: Array) -> Array:
    """At most so many perturbations are expected to pass a level from `distance` or more below it.

    The walk falls by s in (s + overshoot) / speed steps on average at most, by Lorden (1970), or
    by Wald's identity once the down steps are capped, which can only delay it.
    """
    caps = step.typical_size * 2.0 ** np.arange(-2, 30)
    speeds, overshoots = caps * (1 - 10 * step.tail_accuracy) - step.stop_loss(-caps), caps
    if math.isfinite(step.var()):
        speed = -step.mean()
        speeds, overshoots = np.r_[speeds, speed], np.r_[overshoots, step.var() / speed + speed]
    usable = speeds > 0
    times = perturbation.stop_loss(distance) + np.outer(overshoots, perturbation.sf(distance))
    return (times[usable] / speeds[usable, None]).min(axis=0, initial=1e100)
