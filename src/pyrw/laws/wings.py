"""Sums over the endless tail of a lattice law."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Tail
from pyrw.laws.interpolation import interpolated
from pyrw.laws.numerics import Indices, in_chunks, log_sum_by
from pyrw.laws.quadrature import (
    FAR,
    Integrand,
    cut_into_panels,
    integrate,
    no_cuts,
    power_remainder,
)
from pyrw.laws.quantiles import solve_rising

LOG_UNDERFLOW = -708.0
_DIRECT = 96
"""Terms that are added one by one at each end of a long run. An integral does the rest."""
# The Euler-Maclaurin correction to the midpoint rule, in terms of the four nearest terms.
_CORRECTION = np.array([0, -1, 1, 0]) / 24 - 17 / 5760 * np.array([-1, 3, -3, 1])
_END_WEIGHTS = np.append(np.ones(_DIRECT), [0, 0]) + np.pad(_CORRECTION, (_DIRECT - 2, 0))
_OUTWARD_MESH = 10.0 ** np.array([2, 3, 4, 5, 6, 8, 12, 16, 32, 64, 128])


@dataclass(frozen=True)
class Wing:
    """The masses at 1, 2, ... places beyond one end of the listed ones."""

    log_mass: Callable[[Array], Array]
    """Smooth, and defined between the places too."""
    tail: Tail
    is_exact: bool = True
    error: float = 0.0
    """Relative, from the noise in the masses that it was fitted to."""
    skipped: float = 0.0
    log_factor: float = 0.0

    def __call__(self, place: Array) -> Array:
        return self.log_mass(place + self.skipped) + self.log_factor

    def sum(self, integrand: Integrand, first: Array, last: Array, cuts: Array) -> Array:
        """log of the sum of mass * f_i over first[i], first[i] + 1, ..., last[i]."""

        def weighted(i: Indices, place: Array) -> Array:
            return np.fmax(integrand(i, place) + self(place), -math.inf)

        count = first.size
        owner, before, stop = cut_into_panels(first - 1, np.minimum(last, FAR), np.empty(0), cuts)
        length = (stop - before)[:, None]
        long = length > 2 * _END_WEIGHTS.size
        steps = np.arange(_END_WEIGHTS.size)
        rank = np.concatenate([steps + 1 + 0 * length, length - steps], axis=1)
        is_first_time = np.concatenate([steps < length, length - steps > steps.size], axis=1)
        weights = np.where(long, np.tile(_END_WEIGHTS, 2), is_first_time)
        terms = weighted(owner[:, None], before[:, None] + np.clip(rank, 1, length))
        peak = np.nan_to_num(terms.max(axis=1, initial=-math.inf), neginf=0.0)
        ends = np.log(np.fmax((np.exp(terms - peak[:, None]) * weights).sum(axis=1), 0.0)) + peak

        runs = owner[long[:, 0]]
        left, right = before[long[:, 0]] + _DIRECT + 0.5, stop[long[:, 0]] - _DIRECT + 0.5
        panels = cut_into_panels(left, right, _OUTWARD_MESH, no_cuts(runs.size))
        middles = integrate(weighted, panels._replace(owner=runs[panels.owner]), count)
        result = np.logaddexp(log_sum_by(owner, ends, count), middles)
        if self.tail.index < math.inf and (endless := np.flatnonzero(last == math.inf)).size:
            rest = power_remainder(weighted, endless, np.maximum(first[endless], FAR))
            result[endless] = np.logaddexp(result[endless], rest)
        return result

    def log_tail(self, first: Array) -> Array:
        """The log mass from each place `first` outwards."""

        def summed(places: Array) -> Array:
            endless = np.full(places.size, math.inf)
            return self.sum(lambda _, k: 0 * k, places, endless, no_cuts(places.size))

        places, position = np.unique(first, return_inverse=True)
        return interpolated(lambda k: in_chunks(summed, k, 512), places, _OUTWARD_MESH)[position]

    def first_place_below(self, log_p: Array) -> Array:
        """The first place from which the mass outwards is at most p."""
        grid = np.append(np.geomspace(1, 1e16, 33), np.geomspace(1e20, FAR, 14))
        smooth = -solve_rising(
            lambda y: self.log_tail(-y),
            lambda y: self(-y - 0.5),
            log_p,
            -grid[::-1],
            self.log_tail(grid)[::-1],
        )
        nearest = np.rint(np.nan_to_num(smooth, nan=FAR))
        is_enough = self.log_tail(nearest) <= log_p * (1 - 1e-15)
        return np.where(nearest < FAR / 2, nearest + ~is_enough, math.inf)

    @cached_property
    def log_total(self) -> float:
        return float(self.log_tail(np.ones(1))[0])

    def last_before_underflow(self) -> float:
        places = np.rint(np.geomspace(1, 1e18, 2000))
        return float(places[np.count_nonzero(self(places[:-1]) > LOG_UNDERFLOW)])
