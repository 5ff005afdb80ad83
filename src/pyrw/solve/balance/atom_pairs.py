"""The sum of two discrete laws, as one."""

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.discrete import Discrete
from pyrw.laws.independent import sum_span
from pyrw.solve.panels.law_tables import atom_range, median

_MAX_PAIRS = 2**20
_CELLS = 2**18
_RING_RATIO = 16


def sum_of_atoms(first: Law, second: Law) -> Law | None:
    """Exact for up to a million pairs, and on fine grids above that. None if atoms never end."""
    atoms = []
    for law in (first, second):
        values, masses = law.atoms(*atom_range(law))
        if abs(masses.sum() - 1) > 1e-14 * (1 + np.log(masses.size)) or law.right_tail.rate == 0:
            return None
        atoms.append((values, masses))
    (a, p), (b, q) = atoms
    if a.size * b.size <= _MAX_PAIRS:
        return Discrete(np.add.outer(a, b).ravel(), np.outer(p, q).ravel())
    centres = median(first), median(second)
    a, b = a - centres[0], b - centres[1]
    span = sum_span(first, second) or 0.0
    # Rings round the centre, each with its own grid, so that an outlier does not blur the bulk.
    radius = max(np.abs(a).max(), np.abs(b).max())
    innermost = _RING_RATIO * max(first.typical_size, second.typical_size)
    parts = []
    while radius > 0:
        exact = 2 * radius <= _CELLS * span
        inside = 0.0 if exact or radius <= innermost else radius / _RING_RATIO
        spacing = span if exact else 2 * radius / _CELLS
        a_ring, b_ring = (np.abs(v) >= inside for v in (a, b))
        parts.append(_convolved(a[a_ring], p[a_ring], b, q, spacing))
        parts.append(_convolved(a[~a_ring], p[~a_ring], b[b_ring], q[b_ring], spacing))
        a, p, b, q, radius = a[~a_ring], p[~a_ring], b[~b_ring], q[~b_ring], inside
    values, masses = np.concatenate(parts, axis=1)
    return Discrete(values + sum(centres), masses / masses.sum())


def _convolved(a: Array, p: Array, b: Array, q: Array, spacing: float) -> Array:
    """Rows of values and masses, with each atom shared between its two nearest grid points."""
    if not (a.size and b.size):
        return np.empty((2, 0))
    grids, start = [], 0
    for values, masses in ((a, p), (b, q)):
        cell, share = np.divmod(np.round(values / spacing, 9), 1.0)
        index = (cell - cell[0]).astype(np.intp)
        grids.append(
            np.bincount(np.r_[index, index + 1], np.r_[masses * (1 - share), masses * share])
        )
        start += int(cell[0])
    length = grids[0].size + grids[1].size - 1
    padded = 1 << (length - 1).bit_length()
    sums = np.fft.irfft(np.fft.rfft(grids[0], padded) * np.fft.rfft(grids[1], padded))[:length]
    real = np.flatnonzero(sums > 1e-14 * sums.max())
    return np.array([(start + real) * spacing, sums[real]])
