"""A table of a law's stop-loss premiums that is quick to read, and whose error is bounded."""

import math

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import ragged_ranges

_SHARES = np.geomspace(1e-9, 0.5, 12)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_MAX_NODES = 120_000
_LEFT_FLOOR = 1e-11


def subdivided(edges: Array, parts: Array) -> Array:
    """Cut each cell into its number of equal parts."""
    counts = np.maximum(np.ceil(parts), 1).astype(np.intp)
    cell, part = ragged_ranges(np.zeros_like(counts), counts)
    return np.unique(np.r_[edges[cell] + np.diff(edges)[cell] * part / counts[cell], edges[-1]])


class StopLossTable:
    """E max(Y - mean - t, 0) for t >= 0, and E max(t + mean - Y, 0) for t < 0.

    Up to `reach` either way, the table is off by at most `accuracy` times its value, plus the
    entry of `floors` for that side. It never rests on the law outside its trusted range.
    """

    def __init__(self, law: Law, reach: float, tolerance: float, floor: float) -> None:
        self.mean = law.mean()
        sides = [
            _side(law.affine(sign, -sign * self.mean), reach, tolerance, least)
            for sign, least in ((-1.0, _LEFT_FLOOR * law.typical_size), (1.0, floor))
        ]
        (left, left_values, left_floor), (right, right_values, right_floor) = sides
        self._nodes = np.r_[-left[:0:-1], right]
        self._values = np.r_[left_values[:0:-1], right_values]
        self.floors = left_floor, right_floor
        self.accuracy = 1.1 * tolerance + max(100 * law.tail_accuracy, 1e-10)

    def __call__(self, t: Array) -> Array:
        return np.interp(t, self._nodes, self._values)


def _side(law: Law, reach: float, tolerance: float, floor: float) -> tuple[Array, Array, float]:
    """Nodes from 0, the premiums there, and the absolute error."""
    end = min(reach, law.support[1], law.trusted_range[1])
    if end <= 0:
        return np.zeros(1), np.zeros(1), float(law.stop_loss(0.0))
    size = min(law.typical_size, end)
    atoms = law.atoms(0.0, min(end, 1e5 * size))[0] if law.support[1] < math.inf else np.empty(0)
    if law.atom_mass == 1 and law.support[1] <= min(end, 1e5 * size):
        nodes = np.union1d(0.0, atoms)
        return nodes, law.stop_loss(nodes), 0.0
    nodes = np.r_[
        size * 1.5 ** np.arange(-12, math.log(end / size, 1.5)),
        law.breakpoints,
        law.isf(_SHARES),
        law.ppf(_SHARES),
        atoms[-1000:],
    ]
    nodes = np.unique(np.r_[0.0, nodes[(nodes > 0) & (nodes < end)], end])
    for remaining in reversed(range(24)):
        premiums = law.stop_loss(nodes)
        kept = min(np.count_nonzero(premiums > floor) + 1, nodes.size)
        nodes, premiums = nodes[:kept], premiums[:kept]
        steep = premiums[:-1] > 3 * np.maximum(premiums[1:], floor / 2)
        if not (remaining and steep.any()):
            break
        nodes = subdivided(nodes, 4.0 * steep)
    for _ in range(4):
        gaps = _chord_gaps(law, nodes)
        parts = np.sqrt(gaps / (tolerance * premiums[1:] + floor))
        if parts.max(initial=0.0) <= 1 or nodes.size > _MAX_NODES / 2:
            break
        parts = np.where(parts > 1, 1.3 * parts, 0.0)
        finer = subdivided(nodes, parts * min(_MAX_NODES / 2 / parts.sum(), 1.0))
        nodes, premiums = finer, _premiums_on_fine_mesh(law, finer)
    excess = (_chord_gaps(law, nodes) - tolerance * premiums[1:]).max(initial=0.0)
    return nodes, premiums, float(excess + (premiums[-1] if nodes[-1] < reach else 0.0))


def _premiums_on_fine_mesh(law: Law, nodes: Array) -> Array:
    """Integrate the tail cell by cell: a quadrature for each node would take far longer."""
    widths = np.diff(nodes)
    total = np.zeros(nodes.size)
    for weight, part in law.components:
        if part.atom_mass:
            total += weight * part.stop_loss(nodes)
        else:
            areas = part.sf(nodes[:-1, None] + np.outer(widths, 1 + _NODES) / 2) @ _WEIGHTS
            total += (
                weight * np.cumsum(np.r_[areas * widths / 2, part.stop_loss(nodes[-1])][::-1])[::-1]
            )
    return total


def _chord_gaps(law: Law, nodes: Array) -> Array:
    """A convex function is below its chord by at most a quarter of width times change of slope."""
    widths = np.diff(nodes)
    return widths * np.maximum(law.sf(nodes[:-1]) - law.sf(np.nextafter(nodes[1:], 0.0)), 0.0) / 4
