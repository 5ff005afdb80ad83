"""Far from the level, a run of small steps is drawn as one sum.

The sum has the true mean, variance and third moment. By Lindeberg's argument, that changes the
probability by at most the steps' fourth moment, times their number, times a fourth derivative of
the tail. A step counts as small only if this is below the accuracy of the tables.
"""

import numpy as np

from pyrw._types import Array
from pyrw.simulate.rare.groups import Groups
from pyrw.simulate.rare.guide import Guide

LEAP_COLUMNS = 7

# The unit of length is that over which the tail changes: a quarter of the distance, or less.
_LARGEST_SMALL = 1 / 8
_MOST_FOURTH = 5e-6  # for each part, summed over the steps that double the distance
_MOST_VARIANCE = 0.15  # likewise, over the steps that drift by one unit
_MOST_BIG = 0.02  # the share of steps that are not small, for leaps to pay


def leap_table(parts: tuple[Groups, Groups], distances: Array, guide: Guide) -> Array:
    """For each distance, the fields of the core's `Row` from `longest` on."""
    slopes = guide.slopes[np.maximum(np.searchsorted(guide.distances, distances, "right") - 1, 0)]
    unit = np.maximum(np.minimum(distances / 4, 1 / slopes), np.finfo(float).tiny)
    # Falls beyond the distance do not help to clear it, however much they add to the drift.
    speed = -sum(
        (np.maximum(part.means - part.centre, -distances[:, None]) * np.exp(part.log_masses)).sum(1)
        + part.centre
        for part in parts
    )
    counts, log_small, cumulants = zip(
        *(_small_steps(part, unit, distances / speed, unit / speed) for part in parts), strict=True
    )
    mean, variance, third = np.sum(cumulants, axis=0)
    mean = mean * unit + sum(part.centre for part in parts)
    longest = np.floor(np.minimum(unit / 4 / np.maximum(speed, np.abs(mean)), 1 / 32 / variance))
    skewness = np.nan_to_num(third / variance / np.sqrt(variance), posinf=0.0, neginf=0.0)
    table = np.column_stack(
        [longest, *counts, sum(log_small), mean, np.sqrt(variance) * unit, skewness]
    )
    usable = (
        (distances > 0) & (speed > 0) & (longest > 1 / _MOST_BIG) & (sum(log_small) > -_MOST_BIG)
    )
    return np.where(usable[:, None], table, 0.0)


def _small_steps(
    part: Groups, unit: Array, steps_to_double: Array, steps_per_unit: Array
) -> tuple[Array, Array, Array]:
    """How many groups are small, the log of their mass, and three cumulants given a small value."""
    masses, sizes = np.exp(part.log_masses), part.sizes / unit[:, None]
    term, moments = masses, []
    for scaled in part.scaled_moments():
        term = term * np.minimum(sizes, 1.0)
        moments.append(term * scaled)
    small = (
        (sizes <= _LARGEST_SMALL)
        & (moments[3].cumsum(axis=1) * steps_to_double[:, None] <= _MOST_FOURTH)
        & (moments[1].cumsum(axis=1) * steps_per_unit[:, None] <= _MOST_VARIANCE)
    )
    big = np.minimum((masses * ~small).sum(axis=1), 1.0)
    first, second, third = ((moment * small).sum(axis=1) / (1 - big) for moment in moments[:3])
    variance = np.maximum(second - first * first, 0.0)
    cumulants = [first, variance, third - first * (3 * variance + first * first)]
    return small.sum(axis=1), np.log1p(-big), np.array(cumulants)
