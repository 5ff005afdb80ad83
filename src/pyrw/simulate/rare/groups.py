"""A part of a step in groups of cells, which the guided sampler favours as wholes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import Indices, log_sum_by, ragged_ranges
from pyrw.simulate.rare.cells import Cells


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups in the order of their size, so that the small ones come first."""

    cells: Cells
    starts: Indices
    """Where each group's cells begin, and where the last group's end."""
    centre: float
    sizes: Array
    """How far each group reaches from the centre."""
    highest: Array

    @classmethod
    def of(cls, part: Cells, edges: Array) -> Groups:
        centre, cells = part.median, part.cut(edges)
        starts = np.unique(np.append(np.searchsorted(cells.lower, edges), [0, len(cells)]))
        highest = np.maximum.reduceat(cells.upper, starts[:-1])
        sizes = np.maximum(highest - centre, centre - cells.lower[starts[:-1]])
        order = np.argsort(sizes, kind="stable")
        _, members = ragged_ranges(starts[:-1][order], starts[1:][order])
        starts = np.append(0, np.cumsum(np.diff(starts)[order]))
        return cls(cells[members], starts, centre, sizes[order], highest[order])

    @property
    def log_masses(self) -> Array:
        return log_sum_by(self._owners, self.cells.log_mass, self.sizes.size)

    @property
    def means(self) -> Array:
        return self._average(self.cells.means)

    def scaled_moments(self) -> Array:
        """Row k - 1 has E ((Y - centre) / size)^k within each group, for k up to 4."""
        sizes = np.where(self.sizes > 0, self.sizes, 1.0)[self._owners]
        mean, variance = (
            (self.cells.means - self.centre) / sizes,
            (self.cells.deviations / sizes) ** 2,
        )
        square = mean * mean
        fourth = square * (square + 6 * variance) + 3 * variance * variance
        powers = (mean, square + variance, mean * (square + 3 * variance), fourth)
        return np.array([self._average(power) for power in powers])

    @property
    def _owners(self) -> Indices:
        return np.repeat(np.arange(self.sizes.size), np.diff(self.starts))

    def _average(self, values: Array) -> Array:
        shares = np.exp(self.cells.log_mass - self.log_masses[self._owners])
        return np.add.reduceat(shares * values, self.starts[:-1])
