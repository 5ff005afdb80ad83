"""The sum of two discrete laws, as one."""

from typing import NamedTuple

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.discrete import Discrete
from pyrw.laws.independent import sum_span
from pyrw.laws.numerics import running_sum
from pyrw.solve.panels.law_tables import atom_range, median

_MAX_PAIRS = 2**20
_CELLS = 2**17
_RING_RATIO = 16
_MAX_DECIDING_PAIRS = 1e9


class _Atoms(NamedTuple):
    values: Array
    masses: Array
    tails: Array
    """The mass from each atom on, and then 0."""


class GriddedSum(Discrete):
    """A sum whose atoms were moved onto grids. Integrals do not notice that, but the tail would."""

    def __init__(
        self, first: _Atoms, second: _Atoms, grids: list[tuple[Array, Array, float]]
    ) -> None:
        """Each grid has its points, their masses, and the width that they are blurred over."""
        values, masses = (np.concatenate([grid[row] for grid in grids]) for row in (0, 1))
        real = masses > 0
        super().__init__(values[real], masses[real] / masses.sum())
        self._terms = first, second
        self._tie = 1e-13 * max(np.abs(term.values[[0, -1]]).max() for term in self._terms)
        self._ramps = []
        for points, weights, blur in grids:
            half = 0.4999 * blur + self._tie
            tails = np.repeat(_sums_from(weights), 2)[1:-1]
            self._ramps.append((np.c_[points - half, points + half].ravel(), tails))

    def true_logsf(self, x: Array) -> Array:
        """Exact where few pairs decide it. Elsewhere ramps stand for its tiny steps."""
        tail = np.sum([np.interp(x, *ramp) for ramp in self._ramps], axis=0)
        x = x + self._tie
        # For each term, the atoms that pass a level with some atoms of the other, but not with all.
        orders = self._terms, self._terms[::-1]
        ranges = np.array(
            [
                own.values.searchsorted(x - other.values[[-1, 0], None], "right")
                for own, other in orders
            ]
        )
        counts = ranges[:, 1] - ranges[:, 0]
        for i in np.flatnonzero(counts.prod(axis=0) <= _MAX_DECIDING_PAIRS):
            side = int(counts[:, i].argmin())
            (own, other), (start, stop) = orders[side], ranges[side, :, i]
            needed = other.values.searchsorted(x[i] - own.values[start:stop], "right")
            tail[i] = own.tails[stop] + own.masses[start:stop] @ other.tails[needed]
        return np.log(tail)


def _sums_from(masses: Array) -> Array:
    return np.append(running_sum(masses[::-1])[::-1], 0.0)


def sum_of_atoms(first: Law, second: Law) -> Law | None:
    """Exact for up to a million pairs, and on fine grids above that. None if atoms never end."""
    atoms = []
    for law in (first, second):
        values, masses = law.atoms(*atom_range(law))
        if abs(masses.sum() - 1) > 1e-14 * (1 + np.log(masses.size)) or law.right_tail.rate == 0:
            return None
        atoms.append(_Atoms(values, masses, _sums_from(masses)))
    (a, p, _), (b, q, _) = atoms
    if a.size * b.size <= _MAX_PAIRS:
        return Discrete(np.add.outer(a, b).ravel(), np.outer(p, q).ravel())
    centres = median(first), median(second)
    a, b = a - centres[0], b - centres[1]
    # A lattice that the grids could follow has few points, and so few atoms.
    span = (sum_span(first, second) if max(a.size, b.size) <= 4 * _CELLS else None) or 0.0
    # Rings round the centre, each with its own grid, so that an outlier does not blur the bulk.
    radius = max(np.abs(a).max(), np.abs(b).max())
    innermost = _RING_RATIO * max(first.typical_size, second.typical_size)
    grids = []
    while radius > 0:
        exact = 2 * radius <= _CELLS * span
        inside = 0.0 if exact or radius <= innermost else radius / _RING_RATIO
        spacing = span if exact else 2 * radius / _CELLS
        a_ring, b_ring = (np.abs(v) >= inside for v in (a, b))
        pairs = (a[a_ring], p[a_ring], b, q), (a[~a_ring], p[~a_ring], b[b_ring], q[b_ring])
        for pair in pairs:
            if pair[0].size and pair[2].size:
                values, masses = _convolved(*pair, spacing)
                grids.append((values + sum(centres), masses, 0.0 if exact else spacing))
        a, p, b, q, radius = a[~a_ring], p[~a_ring], b[~b_ring], q[~b_ring], inside
    return GriddedSum(atoms[0], atoms[1], grids)


def _convolved(a: Array, p: Array, b: Array, q: Array, spacing: float) -> Array:
    """Rows of values and masses, with each atom shared between its two nearest grid points."""
    grids, start = [], 0
    for values, masses in ((a, p), (b, q)):
        position = values / spacing
        cell = np.floor(position + 1e-9)
        index, moved = (cell - cell[0]).astype(np.intp), masses * (position - cell)
        # Atoms of a lattice stay exactly where they are.
        moved[position - cell < 1e-9] = 0.0
        size = int(index[-1]) + 2
        grids.append(np.bincount(index, masses - moved, size) + np.bincount(index + 1, moved, size))
        start += int(cell[0])
    length = grids[0].size + grids[1].size - 1
    padded = 1 << (length - 1).bit_length()
    sums = np.fft.irfft(np.fft.rfft(grids[0], padded) * np.fft.rfft(grids[1], padded))[:length]
    real = np.flatnonzero(sums > 1e-14 * sums.max())
    return np.array([(start + real) * spacing, sums[real]])
