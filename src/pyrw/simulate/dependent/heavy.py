"""Conditional Monte Carlo for heavy tails, after Asmussen and Kroese (2006).

One draw is left open, and all the others are simulated. The score is the exact chance that the
open draw is the largest jump and takes the process over the level, from either of its tails.
Times of passage are split into ranges that double in length. A path serves one of them, chosen at
random, so that far ranges cost little and are not left out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pyrw._core import dependent as core
from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import Indices
from pyrw.simulate.blocks import Key
from pyrw.simulate.dependent.model import JumpScale, Model
from pyrw.theory.linear_system import Source, System

_TIE = 1e-10
_CELLS = 8
_DEFENSIVE = 0.2


@dataclass(frozen=True)
class Outlook:
    """The process without its fluctuations. It guides the sampling, and cannot bias it."""

    system: System
    distance: float
    """From the typical start up to the level."""
    trend: float

    @classmethod
    def of(cls, system: System, level: float, endless: bool) -> Outlook:
        start = sum(source.weights[0] * source.centre for source in system.sources)
        distance = max(level - start, system.size)
        lasting = [source for source in system.sources if source.limit]
        trend = system.drift + sum(s.limit * _felt_mean(s, distance) for s in lasting)
        if endless and trend >= 0:  # down steps without a mean
            trend = -system.size
        return cls(system, distance, trend)

    def chances(self, source: Source, times: Array, until: int) -> Array:
        """That the draw at each time is a jump large enough to pass the level by `until`."""
        climb = self.trend * (until if self.trend > 0 and source.limit else times)
        needed = np.broadcast_to(self.distance - climb, times.shape)
        return source.jump_tail(np.maximum(needed, self.system.size))

    def total_after(self, time: int) -> float:
        """The sum of those chances over all later times, for a falling trend."""
        needed = np.array([self.distance - self.trend * (time + 0.5)])
        return sum(float(s.jump_premium(needed)[0]) for s in self.system.sources) / -self.trend

    def first_range(self) -> int:
        """By this time a passage without a big jump has happened, if it is going to."""
        if self.trend >= 0:
            return 2**62
        variance = 0.0
        for source in self.system.sources:
            if source.limit:
                reach = self.distance / abs(source.limit)
                centred = source.law.affine(1.0, -source.centre)
                variance += source.limit**2 * centred.absolute_moment(2, -reach, reach)
        speed, spread = -self.trend, math.sqrt(32 * variance)
        root = (spread + math.sqrt(spread**2 + 4 * speed * self.distance)) / (2 * speed)
        return math.ceil(min(root**2 + self.distance / speed + 2 * self.system.lags, 2**62))


@dataclass(frozen=True, eq=False)
class LargestJump:
    """Each cell is a range of times of passage, a source, and some times for its open draw."""

    system: System
    model: Model
    level: float
    least_jump: float
    """Passages in the first range count only if some jump is larger than this."""
    cells: Indices
    """Rows of source, first time, number of times, and the range (after, until] of passage."""
    chances: Array
    controls: Array
    """What each cell would add to the probability if there were no fluctuations."""

    @classmethod
    def of(cls, outlook: Outlook, level: float, ends: list[int], least_jump: float) -> LargestJump:
        system = outlook.system
        ranges = [_cells(outlook, *pair) for pair in zip([-1, *ends[:-1]], ends, strict=True)]
        totals = np.array([controls.sum() for _, controls in ranges]) + 1e-300
        lengths = (np.array(ends) + 1) / (ends[0] + 1)
        # Least variance for the work, but a finite expected length, and never too rare a range.
        shares = np.clip(totals / totals[0] / np.sqrt(lengths), lengths**-2 / 4, lengths**-1.25)
        chances = []
        for share, total, (cells, controls) in zip(shares, totals, ranges, strict=True):
            counts = cells[:, 2] / cells[:, 2].sum()
            chances.append(share * ((1 - _DEFENSIVE) * controls / total + _DEFENSIVE * counts))
        cells, controls = (np.concatenate(column) for column in zip(*ranges, strict=True))
        return cls(
            system,
            Model.of(system),
            level,
            least_jump,
            cells,
            np.concatenate(chances) / sum(part.sum() for part in chances),
            controls / (1 + totals.sum()),
        )

    @property
    def cost(self) -> float:
        return float(self.chances @ (self.cells[:, 4] + 1)) * len(self.model.inputs)

    def scores(self, count: int, key: Key) -> tuple[Array, int]:
        rng = np.random.default_rng(key)
        chosen = rng.choice(self.chances.size, count, p=self.chances)
        sources, first, times, after, until = self.cells[chosen].T
        probes = np.column_stack([sources, first + rng.integers(times), after, until])
        scales = [JumpScale.of(source) for source in self.system.sources]
        found = core.thresholds(
            self.model, key, self.level, _TIE * self.system.size, scales, probes
        )
        found[after < 0, 4] = np.maximum(found[after < 0, 4], self.least_jump)
        chance = np.empty(count)
        for index in np.unique(sources).tolist():
            rows = sources == index
            chance[rows] = _chance_of_passage(self.system.sources[index], found[rows])
        corrections = (times * chance - self.controls[chosen]) / self.chances[chosen]
        return self.controls.sum() + corrections, int((until + 1).sum()) * len(scales)


def big_jumps(outlook: Outlook, until: int) -> float:
    """The expected number of jumps up to that time that would pass the level by themselves."""
    return float(_cells(outlook, -1, until)[1].sum())


def _felt_mean(source: Source, distance: float) -> float:
    """The mean or, if there is none, that of the draws capped at a few times the distance."""
    law = source.law
    if min(law.left_tail.index, law.right_tail.index) > 1:
        return law.mean()
    low, high = source.centre - 8 * distance, source.centre + 8 * distance
    return float(law.expect(lambda y: y, low, high) + low * law.cdf(low) + high * law.sf(high))


def _cells(outlook: Outlook, after: int, until: int) -> tuple[Indices, Array]:
    points = np.linspace(after + 1, until + 1, _CELLS + 1)
    if after < 0:
        points = np.r_[points, np.geomspace(1, until + 1, 4 * _CELLS)]
    edges = np.unique(np.r_[0, np.rint(points).astype(np.int64).clip(max=until + 1), until + 1])
    first, counts = edges[:-1], np.diff(edges)
    cells, controls = [], []
    for index, source in enumerate(outlook.system.sources):
        if any(source.jump_weights):
            cells.append(np.column_stack(np.broadcast_arrays(index, first, counts, after, until)))
            chances = outlook.chances(source, first + (counts - 1) / 2, until)
            controls.append(np.where(first > after, counts * chances, 0.0))
    return np.concatenate(cells), np.concatenate(controls)


def _chance_of_passage(source: Source, found: Array) -> Array:
    """That the open draw is safe up to `after`, is not safe up to `until`, and is the largest."""
    low, high, still_low, still_high, to_beat = found.T
    below, above = (np.broadcast_to(end, low.shape) for end in source.window(to_beat))
    below = np.minimum(below, above)
    # No draw is safe if the ends of the range have met.
    still_high = np.maximum(still_low, still_high)
    total = np.zeros_like(low)
    for left, right in ((low, np.minimum(still_low, high)), (np.maximum(still_high, low), high)):
        total += _mass(source.law, source.centre, left, np.minimum(right, below))
        total += _mass(source.law, source.centre, np.maximum(left, above), right)
    return total


def _mass(law: Law, median: float, left: Array, right: Array) -> Array:
    """P(left < Y <= right), from the tail that keeps its digits."""
    mass = np.zeros_like(left)
    high, low = (left < right) & (left >= median), (left < right) & (left < median)
    mass[high] = law.sf(left[high]) - law.sf(right[high])
    mass[low] = law.cdf(right[low]) - law.cdf(left[low])
    return mass
