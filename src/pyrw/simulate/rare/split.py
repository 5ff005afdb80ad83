"""Passage within a number of steps, for any tails and any drift.

As in the inequality of Fuk and Nagaev (1971), the passage either follows a big jump or does not.
The first kind is sampled by forcing the jump. In the second the steps are bounded, so they can be
tilted. What counts as big, and the rate of the tilt, are chosen to make the largest score least.
"""

import math
from collections.abc import Sequence

import numpy as np

from pyrw._core import rare
from pyrw._types import Array
from pyrw.laws.numerics import Indices, Mask, log_sum, quiet
from pyrw.simulate.rare.cells import Cells
from pyrw.simulate.rare.driver import Scheme
from pyrw.simulate.rare.parts import Parts
from pyrw.simulate.rare.sampler import PathSampler

_ROUGH_CELLS = 400
_FINE_CELLS = 4000
_CANDIDATES = 8
_NEGLIGIBLE = 1e-12
_WIDEST_RATIO = 1e12  # of the rates that are searched, on either side of a first guess


def tilting_or_jump(parts: Parts, level: float, steps: float, scale: float) -> Scheme:
    """For a level that can be passed in `steps` steps of about this scale."""
    with quiet():
        reach = 8 * (level + steps * (scale + sum(abs(part.median) for part in parts)))
        search = _Search(level, steps, 1 / math.sqrt(scale * (level + scale)))
        first_big = search.first_big(parts, reach)
        small = [part[:first] for part, first in zip(parts, first_big, strict=True)]
        big = [part[first:].log_total for part, first in zip(parts, first_big, strict=True)]
        outlines = [part.merged(_runs(part, _FINE_CELLS, reach)) for part in small]
        everything = [np.ones((1, len(outline)), bool) for outline in outlines]
        rate = float(search.best_rates(outlines, everything, halvings=32)[0][0])
        small = [part.tilted(rate) for part in small]
        log_climb = float(search.log_bound(np.array(sum(p.log_total for p in small)), rate))
        log_jump = min(math.log(steps) + np.logaddexp(big[0], big[1]), 0.0)

    log_bound = float(np.logaddexp(log_climb, log_jump))
    tables = [part.table for part in small]
    if log_jump == -math.inf:
        sampler = PathSampler(rare.Tilted, (tables, rate, level, steps), log_bound)
        return sampler.scheme("exponential tilting", bounded=True)
    share = min(max(math.exp(log_jump - log_bound), _NEGLIGIBLE), 1 - _NEGLIGIBLE)
    arguments = (tables, rate, [part.table for part in parts], first_big, share, level, steps)
    method = "exponential tilting" if share < 1e-3 else "tilting or one big jump"
    return PathSampler(rare.Split, arguments, log_bound).scheme(method, bounded=True)


def _runs(part: Cells, count: int, reach: float) -> Indices:
    """Where about `count` runs of cells begin. All past `reach` is one run.

    The far left is left out: a tilt can only make it lighter still.
    """
    masses = np.cumsum(np.exp(part.log_mass))
    first = np.searchsorted(masses, _NEGLIGIBLE * masses[-1])
    last = max(np.searchsorted(part.lower, part.median + reach, "right") - 1, first)
    evenly = np.linspace(first, last, count)
    from_the_top = last + 2 - np.geomspace(1, last - first + 1, count // 4)
    starts = np.concatenate([evenly, from_the_top]).round().astype(np.intp)
    return np.unique(starts[starts < len(part)])


class _Search:
    def __init__(self, level: float, steps: float, guess: float) -> None:
        self._level = level
        self._steps = steps
        self._guess = guess

    def log_bound(self, log_mgf: Array, rate: float | Array) -> Array:
        """The largest log score of the tilted walk."""
        return np.maximum(log_mgf, self._steps * log_mgf) - rate * self._level

    def best_rates(
        self, parts: Sequence[Cells], kept: Sequence[Mask], halvings: int
    ) -> tuple[Array, Array]:
        """The best rate and its bound for each row of `kept`, by bisection: the bound is convex."""
        means = [part.means for part in parts]

        def transform(rates: Array) -> tuple[Array, Array]:
            log_mgf, drift = np.zeros_like(rates), np.zeros_like(rates)
            for part, keep, values in zip(parts, kept, means, strict=True):
                logs = np.where(keep, part.tilted(rates[:, None]).log_mass, -np.inf)
                total = log_sum(logs, axis=1)
                log_mgf += total
                drift += (np.exp(logs - total[:, None]) * values).sum(axis=1)
            return log_mgf, drift

        rates, ratio = np.full(len(kept[0]), self._guess / _WIDEST_RATIO), _WIDEST_RATIO
        for _ in range(halvings):
            log_mgf, drift = transform(rates * ratio)
            falling = np.where(log_mgf > 0, self._steps, 1.0) * drift < self._level
            rates, ratio = np.where(falling, rates * ratio, rates), math.sqrt(ratio)
        return rates, self.log_bound(transform(rates)[0], rates)

    def first_big(self, parts: Parts, reach: float) -> list[int]:
        """Each part's first big cell, by closing in on the best size above the medians."""
        starts = [_runs(part, _ROUGH_CELLS, reach) for part in parts]
        outlines = [part.merged(runs) for part, runs in zip(parts, starts, strict=True)]
        sizes = [o.lower - part.median for o, part in zip(outlines, parts, strict=True)]
        candidates = np.unique(np.maximum(np.concatenate(sizes), 0.0))
        while True:
            picks = np.unique(np.linspace(0, candidates.size - 1, _CANDIDATES).astype(np.intp))
            kept = [size <= candidates[picks, None] for size in sizes]
            big = [
                log_sum(np.where(keep, -np.inf, outline.log_mass), axis=1)
                for keep, outline in zip(kept, outlines, strict=True)
            ]
            climb = self.best_rates(outlines, kept, halvings=14)[1]
            bounds = np.logaddexp(climb, math.log(self._steps) + np.logaddexp(*big))
            # A jump that is forced for nothing costs a whole path, so ties go to larger sizes.
            best = np.flatnonzero(bounds <= bounds.min() + 0.02)[-1]
            if picks.size == candidates.size:
                ends = [
                    np.append(runs, len(part)) for runs, part in zip(starts, parts, strict=True)
                ]
                return [int(end[keep[best].sum()]) for end, keep in zip(ends, kept, strict=True)]
            candidates = candidates[
                picks[max(best - 1, 0)] : picks[min(best + 1, picks.size - 1)] + 1
            ]
