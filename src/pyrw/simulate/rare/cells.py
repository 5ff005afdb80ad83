"""A law as a table of cells, which can be tilted, cut and drawn from exactly."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import (
    Indices,
    Mask,
    log_abs_expm1,
    log_sum,
    log_sum_by,
    quiet,
    ragged_ranges,
)


@dataclass(frozen=True, eq=False)
class Cells:
    """Intervals, each with a density proportional to exp(slope * share of its width).

    A cell of width 0 is an atom. Cells may overlap, and their masses need not sum to 1.
    """

    lower: Array
    width: Array
    slope: Array
    log_mass: Array

    @classmethod
    def of_atoms(cls, values: Array, log_masses: Array) -> Cells:
        return cls(values, np.zeros_like(values), np.zeros_like(values), log_masses)

    @classmethod
    def joined(cls, tables: Iterable[Cells]) -> Cells:
        """All the cells that have any mass, sorted by their lower ends."""
        columns = zip(*(vars(table).values() for table in tables), strict=True)
        cells = cls(*map(np.concatenate, columns))
        cells = cells[cells.log_mass > -np.inf]
        return cells[np.lexsort((cells.width, cells.lower))]

    def __len__(self) -> int:
        return self.lower.size

    def __getitem__(self, which: Indices | Mask | slice) -> Cells:
        return Cells(*(column[which] for column in vars(self).values()))

    @property
    def upper(self) -> Array:
        return self.lower + self.width

    @property
    def log_total(self) -> float:
        with quiet():
            return float(log_sum(self.log_mass))

    @property
    def means(self) -> Array:
        return self.lower + self.width * (1 + _langevin(self.slope / 2)[0]) / 2

    @property
    def deviations(self) -> Array:
        return self.width * np.sqrt(_langevin(self.slope / 2)[1]) / 2

    @property
    def median(self) -> float:
        """A point in the cell that holds the median, for sorted cells."""
        masses = np.cumsum(np.exp(self.log_mass - self.log_mass.max()))
        return float(self.lower[np.searchsorted(masses, masses[-1] / 2)])

    @property
    def table(self) -> Array:
        """The form that the core takes: a row for each cell."""
        return np.column_stack([self.lower, self.width, self.slope, self.log_mass])

    def weighted(self, log_factor: float) -> Cells:
        return replace(self, log_mass=self.log_mass + log_factor)

    def shifted(self, by: float) -> Cells:
        return replace(self, lower=self.lower + by)

    def mirrored(self) -> Cells:
        return Cells(-self.upper, self.width, -self.slope, self.log_mass)[::-1]

    def tilted(self, rate: float | Array) -> Cells:
        """The masses times exp(rate * value). Their total is the moment generating function."""
        slope = self.slope + rate * self.width
        change = _log_mean_exp(slope) - _log_mean_exp(self.slope)
        return Cells(self.lower, self.width, slope, self.log_mass + rate * self.lower + change)

    def cut(self, edges: Array) -> Cells:
        """The same law, sorted, with no cell that straddles any of the sorted edges."""
        first = np.searchsorted(edges, self.lower, "right")
        stop = np.searchsorted(edges, self.upper, "left")
        straddles = stop > first
        owner, index = ragged_ranges(first[straddles], stop[straddles] + 1)
        parent, padded = self[straddles][owner], np.concatenate([[-np.inf], edges, [np.inf]])
        lower = np.maximum(padded[index], parent.lower)
        width = np.minimum(padded[index + 1], parent.upper) - lower
        start, share = (lower - parent.lower) / parent.width, width / parent.width
        slope = parent.slope * share
        log_share = np.log(share) + parent.slope * start + _log_mean_exp(slope)
        log_mass = parent.log_mass + log_share - _log_mean_exp(parent.slope)
        return Cells.joined([self[~straddles], Cells(lower, width, slope, log_mass)])

    def merged(self, starts: Indices) -> Cells:
        """One cell for each run that begins at `starts`, with the run's range, mass and mean."""
        cells, starts = self[starts[0] :], starts - starts[0]
        run = np.repeat(np.arange(starts.size), np.diff(starts, append=len(cells)))
        lower = np.minimum.reduceat(cells.lower, starts)
        width = np.maximum.reduceat(cells.upper, starts) - lower
        with quiet():
            log_mass = log_sum_by(run, cells.log_mass, starts.size)
            offset = np.bincount(
                run, np.exp(cells.log_mass - log_mass[run]) * (cells.means - lower[run])
            )
            return Cells(lower, width, slope_for_mean(np.nan_to_num(offset / width)), log_mass)


def slope_for_mean(share: Array) -> Array:
    """The slope that puts a cell's mean at this share of its width."""
    target = np.clip(2 * share - 1, -1 + 1e-6, 1 - 1e-6)
    half_slope = target * (3 - target**2) / (1 - target**2)  # within 5%, by Cohen (1991)
    for _ in range(3):
        value, derivative = _langevin(half_slope)
        half_slope -= (value - target) / derivative
    return 2 * half_slope


def _langevin(z: Array) -> tuple[Array, Array]:
    """The mean and variance of the density proportional to exp(z y) on [-1, 1]."""
    small = np.abs(z) < 0.03
    with quiet():
        square = z * z
        ratio = np.where(
            small, 1 / 3 - square * (1 / 45 - square * 2 / 945), (1 / np.tanh(z) - 1 / z) / z
        )
    return ratio * z, np.maximum(1 - (ratio * z) ** 2 - 2 * ratio, 0.0)


def _log_mean_exp(slope: Array) -> Array:
    """The log of the mean of exp(slope * y) on [0, 1]."""
    with quiet():
        exact = log_abs_expm1(slope) - np.log(np.abs(slope))
        return np.where(np.abs(slope) < 1e-3, slope * (0.5 + slope / 24), exact)
