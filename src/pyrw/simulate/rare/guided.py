"""State-dependent importance sampling, after Blanchet and Glynn (2008).

Given M > x, a step y that leaves the distance d - y has a chance proportional to
P(X in dy) P(M > d - y). The sampler imitates that with a guide in place of the tail. Values are
favoured in groups and distances share rows, so the likelihood ratio is exact whatever the guide.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyrw._core import rare
from pyrw._types import Array
from pyrw.laws.numerics import log_sum, quiet
from pyrw.simulate.rare.cells import Cells
from pyrw.simulate.rare.driver import Scheme
from pyrw.simulate.rare.groups import Groups
from pyrw.simulate.rare.guide import Guide
from pyrw.simulate.rare.leaps import LEAP_COLUMNS, leap_table
from pyrw.simulate.rare.parts import Parts
from pyrw.simulate.rare.sampler import PathSampler
from pyrw.simulate.rare.tabulate import ACCURACY

_RATIO = 0.15  # by which the log of the distance may grow from one edge to the next
_FALL = 0.3  # by which the log of a tail may fall
_MOST_EDGES = 700
_GAUSS_SHARES = (0.5 - 12**-0.5, 0.5 + 12**-0.5)
_LOG_LEAST_SHARE = math.log(0.1)


def guided(
    parts: Parts, guide: Guide, level: float, steps: float, scale: float, *, leaps: bool
) -> Scheme:
    """The scheme for a walk with steps of about this scale. With `leaps`, far walks may leap."""
    with quiet():
        centre = parts[0].median
        first, second = parts[0].shifted(-centre), parts[1].shifted(centre)
        log_scale = float(guide(np.array(level)))
        mesh = _Mesh(guide, scale, log_scale - 25)
        edges = mesh.edges(second)
        first_groups, second_groups = Groups.of(first, mesh.edges(first)), Groups.of(second, edges)

        nearest = np.searchsorted(edges, min(-first.upper.max(), 0.0), "right") - 1
        lower = edges[max(nearest, 0) :]
        upper = np.append(lower[1:], lower[-1])
        second_boosts = _log_boosts(second_groups, lower, upper, guide)
        middle = (lower + upper) / 2
        halfway = guide(middle) + log_sum(second_boosts + second_groups.log_masses, axis=1)
        first_boosts = _log_boosts(
            first_groups, lower, upper, lambda d: np.interp(d, middle, halfway)
        )

        table = np.zeros((lower.size, LEAP_COLUMNS))
        if leaps:
            table = leap_table((first_groups, second_groups), lower, guide)
    rows = np.column_stack([lower, guide(middle), table])
    tables = [
        (groups.cells.table, groups.starts.tolist(), boosts.astype(np.float32))
        for groups, boosts in ((first_groups, first_boosts), (second_groups, second_boosts))
    ]
    method = "guided sampling with leaps" if table[:, 0].any() else "guided sampling"
    sampler = PathSampler(rare.Guided, (*tables, rows, level, steps), log_scale)
    return sampler.scheme(method, accuracy=max(ACCURACY, guide.lost))


def _log_boosts(
    groups: Groups, lower: Array, upper: Array, after: Callable[[Array], Array]
) -> Array:
    """By how much each row of distances favours each group, given the log chance `after` it."""

    def gain(distances: Array, values: Array) -> Array:
        return after(distances[:, None] - values) - after(distances)[:, None]

    typical = [gain(lower + share * (upper - lower), groups.means) for share in _GAUSS_SHARES]
    # A group that can do far better than is typical would otherwise give a rare, huge weight.
    at_best = gain(lower, groups.highest) + _LOG_LEAST_SHARE
    return np.maximum(np.logaddexp(*typical) - math.log(2), at_best)


@dataclass(frozen=True)
class _Mesh:
    guide: Guide
    scale: float
    log_floor: float
    """Tails below this are too small to need fine edges."""

    def edges(self, part: Cells) -> Array:
        """Edges between which neither the guide nor the part's tail changes much. One is 0."""
        centre = part.median
        log_tails = np.maximum(np.logaddexp.accumulate(part.log_mass[::-1])[::-1], self.log_floor)
        last = part.lower[np.argmax(log_tails == self.log_floor) or -1]
        reach = self.guide.reach
        farthest = max(reach, min(last, 64 * reach), abs(centre) + reach)
        outwards = self.scale * np.sinh(np.linspace(0, math.asinh(farthest / self.scale), 4000))
        grid = np.concatenate([-outwards, outwards, centre - outwards, centre + outwards])
        grid = np.unique(np.concatenate([grid, self.guide.distances]).clip(-farthest, farthest))

        guide = np.maximum(self.guide(np.abs(grid)), self.log_floor)
        changes = [
            np.diff(np.arcsinh(grid / self.scale)) / _RATIO,
            np.diff(np.arcsinh((grid - centre) / self.scale)) / _RATIO,
            np.abs(np.diff(guide)) / _FALL,
            -np.diff(np.interp(grid, part.lower, log_tails)) / _FALL,
        ]
        length = np.append(0.0, np.cumsum(np.max(changes, axis=0)))
        length -= np.interp(0.0, grid, length)
        left, right = (
            np.linspace(0, end, min(math.ceil(abs(end)), _MOST_EDGES) + 1)
            for end in length[[0, -1]]
        )
        return np.union1d(np.interp(np.concatenate([left[1:], right[1:]]), length, grid), [0.0])
