"""Laws rounded to a uniform grid: down, up, or to both neighbours so that the mean is kept."""

import math
from typing import NamedTuple

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import in_chunks

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_SMOOTH_CELLS = 64


class Masses(NamedTuple):
    """values[k] is the mass at the grid point start + k."""

    start: int
    values: Array

    @property
    def stop(self) -> int:
        return self.start + self.values.size


def round_up(law: Law, spacing: float, first: int, last: int) -> Masses:
    """The law of ceil(Y / spacing), clipped to [first, last]."""
    cuts = spacing * np.arange(first, last)
    return Masses(first, _differences(law.cdf(cuts), law.sf(cuts)))


def round_down(law: Law, spacing: float, first: int, last: int) -> Masses:
    """The law of floor(Y / spacing), clipped to [first, last]."""
    return Masses(first, round_up(law.affine(-1.0), spacing, -last, -first).values[::-1])


def spread(law: Law, spacing: float, first: int, last: int) -> Masses:
    """Y / spacing clipped to [first, last], with each value shared between its two neighbours."""
    total = np.zeros(last - first + 1)
    for weight, part in law.components:
        share = _spread_atoms if part.atom_mass else _spread_density
        total += weight * share(part, spacing, first, last)
    return Masses(first, total)


def _differences(below: Array, above: Array) -> Array:
    """The masses between cuts, each from the smaller of the two tails."""
    below, above = np.r_[0.0, below, 1.0], np.r_[1.0, above, 0.0]
    return np.maximum(np.where(below[1:] < 0.5, np.diff(below), -np.diff(above)), 0.0)


def _spread_atoms(law: Law, spacing: float, first: int, last: int) -> Array:
    lowest, highest = first * spacing, last * spacing
    values, masses = law.atoms(math.nextafter(lowest, math.inf), highest)
    position = np.clip(values / spacing, first, last) - first
    cell = position.astype(np.intp)
    size = last - first + 2
    total = np.zeros(size)
    total += np.bincount(cell, masses * (1 - (position - cell)), size)
    total += np.bincount(cell + 1, masses * (position - cell), size)
    total[0] += law.cdf(lowest)
    total[-2] += law.sf(highest)
    return total[:-1]


def _spread_density(law: Law, spacing: float, first: int, last: int) -> Array:
    """The rounded law's tail at a grid point is the true tail's average over the next cell."""
    cells = np.arange(first, last)
    lower_half = spacing * (cells + 1) <= law.ppf(0.5)
    tails = np.empty(cells.size)
    tails[~lower_half] = _cell_averages(law, spacing, cells[~lower_half])
    tails[lower_half] = _cell_averages(law.affine(-1.0), spacing, -1 - cells[lower_half])
    return _differences(
        np.where(lower_half, tails, 1 - tails), np.where(lower_half, 1 - tails, tails)
    )


def _cell_averages(law: Law, spacing: float, cells: Array) -> Array:
    """The average of P(Y > y) over each cell."""

    def gauss(left: Array, width: Array | float = spacing) -> Array:
        return law.sf(left[:, None] + np.multiply.outer(width, (1 + _NODES) / 2)) @ _WEIGHTS / 2

    left = spacing * cells
    if not left.size:
        return left
    averages = in_chunks(gauss, left, 1 << 16)
    # Three points will do only where the tail is smooth over many cells.
    ends = law.sf(left), law.sf(left + spacing)
    trapezoid_error = np.abs((ends[0] + ends[1]) / 2 - averages)
    rough = trapezoid_error > 1e-3 * averages
    margins = np.array([-_SMOOTH_CELLS, _SMOOTH_CELLS]) * spacing
    marks_before, marks_after = np.searchsorted(law.breakpoints, np.add.outer(margins, left))
    rough |= marks_after > marks_before
    rough &= ends[0] > ends[1]
    if rough.any():
        averages[rough] = _exact_averages(law, left[rough], spacing)
    return averages


def _exact_averages(law: Law, left: Array, spacing: float) -> Array:
    with np.errstate(all="ignore"):
        inside = law._integrate(
            lambda i, y: np.log(np.maximum(y - left[i], 0.0) / spacing),
            left,
            left + spacing,
            np.empty((left.size, 0)),
        )
    return law.sf(left + spacing) + np.exp(inside)
