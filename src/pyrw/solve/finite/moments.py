"""Integrals of polynomials against the part of a law that lies above 0."""

import math
from abc import ABC, abstractmethod
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import EPSILON, Indices, ragged_ranges

Numbers: TypeAlias = NDArray[Any]
"""Real or complex."""

_NODES, _WEIGHTS = legendre.leggauss(24)
_PROBES = -np.cos(np.linspace(0, math.pi, 19))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_PROBES, 18)).T
_SHARES = np.array([1e-12, 1e-6, 1e-2, 0.25])
_MAX_FALL = 1e3  # of the tail within a cell
_MAX_CELLS = 3000
_MAX_ATOMS = 4096
_MAX_LISTED = 2**20
_ROWS = 2**20  # values of polynomials that are held at once


@cache
def derivative_matrix(size: int) -> Array:
    """Column k holds the Legendre coefficients of d/ds P_k(2s - 1)."""
    return np.pad(2 * legendre.legder(np.eye(size)), ((0, 1), (0, 0)))


class PositivePart(ABC):
    """The mass of a law above 0, discounted at y by exp(-rate y), for several rates at once."""

    @abstractmethod
    def moments(self, left: Array, right: Array, size: int, rates: Numbers) -> Numbers:
        """The mean of P_k G over each interval, by interval, rate and k. G is the tail."""

    def weights(self, left: Array, right: Array, size: int, rates: Numbers) -> Numbers:
        """What each interval adds to E[C(Y) - C(0)], per Legendre coefficient of C on it.

        Integration by parts keeps the digits of a step that is tiny beside the interval.
        """
        return self.moments(left, right, size, rates) @ derivative_matrix(size)

    def lost_mass(self, rates: Numbers) -> Numbers:
        """The share of the discount that `weights` leaves to multiply C(0)."""
        return np.zeros_like(rates)


def positive_part(law: Law, top: float, cuts: Array) -> PositivePart:
    """For a purely continuous or purely discrete law, within [0, top]. Cells end at `cuts`."""
    return _Atoms(law, top) if law.atom_mass else _Density(law, top, cuts)


class _Density(PositivePart):
    def __init__(self, law: Law, top: float, cuts: Array) -> None:
        self._cuts = cuts = _smooth_cells(law, top, cuts)
        self._series = _sampled(law, cuts[:-1], cuts[1:]) @ _TO_SERIES

    def _tail(self, cell: Indices, y: Array) -> Array:
        """From each cell's polynomial, since the law's own function may be slow."""
        position = 2 * (y - self._cuts[cell, None]) / np.diff(self._cuts)[cell, None] - 1
        return chebyshev.chebval(position, self._series[cell].T[..., None], tensor=False).astype(
            float
        )

    def moments(self, left: Array, right: Array, size: int, rates: Numbers) -> Numbers:
        cuts = self._cuts
        result = np.zeros((left.size, rates.size, size), rates.dtype)
        first = np.searchsorted(cuts, left, "right") - 1
        last = np.clip(np.searchsorted(cuts, right), first + 1, cuts.size - 1)
        owners, cells = ragged_ranges(first, last)
        for start in range(0, owners.size, _ROWS // (size * _NODES.size)):
            rows = slice(start, start + _ROWS // (size * _NODES.size))
            owner, cell = owners[rows], cells[rows]
            low = np.maximum(cuts[cell], left[owner])[:, None]
            high = np.minimum(cuts[cell + 1], right[owner])[:, None]
            length = (right - left)[owner, None]
            # A narrow interval far out may have been rounded to a point.
            share = np.divide(high - low, length, out=np.ones_like(length), where=length > 0)
            offset = (low - left[owner, None]) / np.where(length > 0, length, 1.0)
            y = low + (high - low) * (1 + _NODES) / 2
            terms = (self._tail(cell, y) * share * _WEIGHTS / 2)[:, None, :]
            if rates.any():
                terms = terms * np.exp(-rates[:, None] * y[:, None, :])
            polynomials = legendre.legvander(2 * offset + share * (1 + _NODES) - 1, size - 1)
            _add_rows(result, owner, terms @ np.ascontiguousarray(polynomials))
        return result

    def weights(self, left: Array, right: Array, size: int, rates: Numbers) -> Numbers:
        moments = self.moments(left, right, size, rates)
        return (
            moments @ derivative_matrix(size) - np.outer(right - left, rates)[..., None] * moments
        )


class _Atoms(PositivePart):
    def __init__(self, law: Law, top: float) -> None:
        self._values, self._masses = _few_atoms(law, top)

    def moments(self, left: Array, right: Array, size: int, rates: Numbers) -> Numbers:
        masses = self._masses[:, None] * np.exp(-np.outer(self._values, rates))
        at_least = np.cumsum(np.vstack([masses, np.zeros_like(rates)])[::-1], axis=0)[::-1]
        last = np.searchsorted(self._values, right)
        bubbles = np.zeros((left.size, rates.size, size), rates.dtype)
        means = at_least[last]
        owners, atoms = ragged_ranges(np.searchsorted(self._values, left, "right"), last)
        count = max(_ROWS // (size * rates.size), 1)
        for start in range(0, owners.size, count):
            owner, atom = owners[start : start + count], atoms[start : start + count]
            s = (self._values[atom] - left[owner]) / (right - left)[owner]
            polynomials = legendre.legvander(2 * s - 1, size - 1) * (s * (1 - s))[:, None]
            _add_rows(bubbles, owner, masses[atom, :, None] * polynomials[:, None, :])
            _add_rows(means, owner, masses[atom] * s[:, None])
        # The integral of P_k up to s is -s (1 - s) P_k'(s) / (k (k + 1)).
        degrees = np.arange(size)
        result = -(bubbles @ derivative_matrix(size)) / np.maximum(degrees * (degrees + 1), 1)
        result[..., 0] = means
        return result

    def lost_mass(self, rates: Numbers) -> Numbers:
        return self._masses @ np.expm1(-np.outer(self._values, rates))


def _add_rows(total: Numbers, sorted_owner: Indices, rows: Numbers) -> None:
    owners, starts = np.unique(sorted_owner, return_index=True)
    total[owners] += np.add.reduceat(rows, starts)


def _sampled(law: Law, left: Array, right: Array) -> Array:
    return law.sf(left[:, None] + np.outer(right - left, 1 + _PROBES) / 2)


def _smooth_cells(law: Law, top: float, given: Array) -> Array:
    """Cuts from 0 to where the tail ends, between which it is a polynomial in relative terms."""
    size, top = law.typical_size, min(top, law.support[1])
    doublings = size * 2.0 ** np.arange(math.ceil(math.log2(top / size)))
    cuts = np.r_[law.breakpoints, law.ppf(_SHARES), law.isf(_SHARES), doublings, given]
    cuts = np.unique(np.r_[0.0, cuts[(cuts > 0) & (cuts < top)], top])
    cuts = cuts[: np.count_nonzero(law.sf(cuts) > 1e-305) + 1]
    left, right = cuts[:-1], cuts[1:]
    tolerance = max(1e-12, 10 * law.tail_accuracy)
    while left.size and cuts.size < _MAX_CELLS:
        width = right - left
        tail = _sampled(law, left, right)
        noise = 64 * EPSILON * right / width * (tail[:, 0] - tail[:, -1]) + 1e-306
        rough = np.abs(tail @ _TO_SERIES[:, -3:]).max(axis=1) > tolerance * tail[:, 0] + noise
        rough |= (tail[:, 0] > _MAX_FALL * tail[:, -1] + 1e-305) & (right < law.support[1])
        rough &= width > 1e-11 * size
        middle = (left + width / 2)[rough]
        cuts = np.union1d(cuts, middle)
        left, right = np.r_[left[rough], middle], np.r_[middle, right[rough]]
    return cuts


def _few_atoms(law: Law, top: float) -> tuple[Array, Array]:
    """The atoms above 0. Crowded runs become two atoms each, with the same first three moments."""
    listed = top
    if law.support[1] == math.inf:
        spacing = np.diff(law._spanning_atoms).min(initial=math.inf)
        listed = min(top, max(float(law.ppf(0.5)), 0.0) + _MAX_LISTED * spacing)
    values, masses = law.atoms(math.nextafter(0.0, 1.0), listed)
    if values.size > _MAX_ATOMS:
        values, masses = _merge_runs(values, masses)
    cuts = np.geomspace(listed, top, 2 + _MAX_ATOMS * (listed < top))
    tails = law.sf(cuts)
    values = np.r_[values, np.sqrt(cuts[1:]) * np.sqrt(cuts[:-1]), 2 * top]
    masses = np.r_[masses, -np.diff(tails), tails[-1]]
    return values[masses > 0], masses[masses > 0]


def _merge_runs(values: Array, masses: Array) -> tuple[Array, Array]:
    above = np.cumsum(masses[::-1])[::-1]
    position = (values - values[0]) / (values[-1] - values[0])
    depth = np.log(above[0] / above)
    keys = position + 2 * (1 - above / above[0]) + depth / depth[-1]
    _, first, run = np.unique(
        np.floor(keys * _MAX_ATOMS / 8), return_index=True, return_inverse=True
    )
    total = np.bincount(run, masses)
    offsets = values - values[first][run]
    mean = np.bincount(run, masses * offsets) / total
    spread = np.sqrt(np.bincount(run, masses * (offsets - mean[run]) ** 2) / total)
    standard = (offsets - mean[run]) / np.where(spread > 0, spread, 1.0)[run]
    angle = np.arcsinh(np.bincount(run, masses * standard**3) / total / 2)
    nodes = np.column_stack([-np.exp(-angle), np.exp(angle)])
    shares = np.abs(nodes[:, ::-1]) / (2 * np.cosh(angle))[:, None]
    merged = (values[first] + mean)[:, None] + spread[:, None] * nodes
    return np.maximum.accumulate(merged.ravel()), (total[:, None] * shares).ravel()
