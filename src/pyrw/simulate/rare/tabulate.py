"""Tables of laws. Atoms are exact, and each cell of a density has its true mass and mean."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.discrete import Discrete
from pyrw.laws.numerics import EPSILON, log_difference, quiet, ragged_ranges
from pyrw.simulate.lattice import between_points
from pyrw.simulate.rare.cells import Cells, slope_for_mean

ACCURACY = 1e-6
"""The relative error of a table's tails, on either side."""
FARTHEST = 1e280

_LogTail: TypeAlias = Callable[[Array], Array]

_DEEPEST = -760.0  # what lies past this log tail cannot change a float, and becomes one atom
# How far the log tail may fall over a cell, by its depth. Four nodes give the mean at any of these,
# and the cells that are drawn most are flat, which is quickest.
_DEPTHS, _MOST_FALLS = np.array([8.0, 40.0]), np.array([0.125, 0.5, 1.5])
_MOST_ROUNDS = 12
_MOST_CELLS = 200_000
_EXACT_ATOMS = 2**16  # on each side of the median of an unbounded lattice law
_SPLINE_POINTS = 600
_SHARP_KINK = 1e-3  # an atom with this share of the tail gets an edge of its own
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


@lru_cache(maxsize=8)
def cells_of(law: Law) -> Cells:
    """The law's table, sorted. A tail that is below the smallest float ends in an atom.

    >>> from pyrw.laws.exponential import Exponential
    >>> round(cells_of(Exponential(1.0)).tilted(0.5).log_total, 9)  # log E exp(Y / 2)
    0.693147181
    """
    with quiet():
        return Cells.joined(
            (_discrete(part) if part.atom_mass else _continuous(part)).weighted(np.log(weight))
            for weight, part in law.components
        )


@lru_cache(maxsize=8)
def integrated_tail_cells(law: Law) -> Cells:
    """The table of the measure P(Y > y) dy on y > 0, for a law with finitely many atoms.

    Its cells do not overlap.
    """
    with quiet():
        kinks = [law.breakpoints, np.array(law.support)]
        values, masses = law.atoms()
        kinks.append(values[masses > _SHARP_KINK * np.cumsum(masses[::-1])[::-1]])
        scale = max(law.typical_size, law.mean())
        log_scale = math.log(scale)
        cells = _right_of(
            lambda y: law.log_stop_loss(y) - log_scale,
            0.0,
            law.support[1],
            law,
            np.concatenate(kinks),
        )
        return cells.weighted(log_scale)


def _continuous(law: Law) -> Cells:
    median, mirror = float(law.isf(0.5)), law.affine(-1.0)
    right = _right_of(law.logsf, median, law.support[1], law, law.breakpoints)
    left = _right_of(mirror.logsf, -median, mirror.support[1], mirror, mirror.breakpoints)
    return Cells.joined([left.mirrored(), right])


def _discrete(law: Law) -> Cells:
    median = float(law.isf(0.5))
    span = None if isinstance(law, Discrete) else law.affine(1.0, -median).span
    reach = (_EXACT_ATOMS + 0.5) * span if span else math.inf
    values, masses = law.atoms(median - reach, median + reach)
    tables = [Cells.of_atoms(values, np.log(masses))]
    if span:
        tables.append(_far_atoms(law.affine(1.0, -median), span).shifted(median))
        tables.append(_far_atoms(law.affine(-1.0, median), span).mirrored().shifted(median))
    return Cells.joined(tables)


def _far_atoms(law: Law, span: float) -> Cells:
    """Atoms that are too many to list, as a density with the same tail halfway between them.

    Each value of that tail is a long sum, so a spline through a few hundred stands in for it.
    """
    from scipy.interpolate import CubicSpline

    start = (_EXACT_ATOMS + 0.5) * span
    points = np.geomspace(start, FARTHEST, _SPLINE_POINTS // 4)
    for _ in range(2):
        points = np.unique(between_points(points, span))
        logs = law.logsf(points)
        count = int(np.count_nonzero(logs + np.log(points / span) > _DEEPEST))
        if not count:
            return Cells.of_atoms(points[:1], logs[:1])
        known = points[logs > -np.inf], logs[logs > -np.inf]
        points = np.geomspace(start, points[min(count, points.size - 1)], _SPLINE_POINTS)
    if known[0].size < 2:
        return Cells.of_atoms(known[0] + span / 2, known[1])
    spline = CubicSpline(np.log(known[0]), known[1])
    return _right_of(lambda y: spline(np.log(y)), start, known[0][-1], law, np.empty(0))


def _right_of(log_tail: _LogTail, start: float, end: float, law: Law, kinks: Array) -> Cells:
    """Cells for a falling log tail, which has the scale and the accuracy of `law`."""
    scale = law.typical_size
    edges = _first_edges(start, end, scale, kinks)
    logs = np.minimum.accumulate(log_tail(edges))
    deep = np.flatnonzero(logs + np.log1p((edges - start) / scale) < _DEEPEST)
    count = deep[0] + 1 if deep.size else edges.size
    edges, logs = edges[:count], logs[:count]

    tolerance = max(ACCURACY, 10 * law.tail_accuracy)
    done = [Cells.of_atoms(edges[-1:], logs[-1:])]
    lower, upper, log_lower, log_upper = edges[:-1], edges[1:], logs[:-1], logs[1:]
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        if not lower.size:
            break
        cells, error = _fit(log_tail, lower, upper, log_lower, log_upper)
        # No splitting cures what the rounding of y itself does to a steep tail.
        grain = 16 * EPSILON * (np.abs(lower) + scale) / cells.width
        noise = grain * -np.expm1(log_upper - log_lower)
        pieces = _pieces(cells, error / (tolerance + noise), log_lower, log_upper, scale)
        if not rounds_left or pieces.sum() > _MOST_CELLS:
            pieces[:] = 1
        rough = pieces > 1
        done.append(cells[~rough])
        owner, index = ragged_ranges(np.zeros(rough.sum(), np.intp), pieces[rough].astype(np.intp))
        parent, last = np.flatnonzero(rough)[owner], index + 1 == pieces[rough][owner]
        lower = lower[parent] + cells.width[parent] * index / pieces[parent]
        log_lower = np.clip(log_tail(lower), log_upper[parent], log_lower[parent])
        upper = np.where(last, upper[parent], np.roll(lower, -1))
        log_upper = np.where(last, log_upper[parent], np.roll(log_lower, -1))
    return Cells.joined(done)


def _first_edges(start: float, end: float, scale: float, kinks: Array) -> Array:
    """Edges that double their distance from the start, and halve it to a finite end."""
    last = max(start, min(end, FARTHEST))
    outwards = start + scale * np.exp2(np.arange(-4, math.log2(FARTHEST) - math.log2(scale)))
    inwards = last - (last - start) * np.exp2(-np.arange(1.0, 50 if end < math.inf else 0))
    edges = np.concatenate([[start, last], outwards, inwards, kinks])
    return np.unique(edges[(edges >= start) & (edges <= last)])


def _fit(
    log_tail: _LogTail, lower: Array, upper: Array, log_lower: Array, log_upper: Array
) -> tuple[Cells, Array]:
    """Cells with the true masses and means, and the relative error of the tail inside each."""
    width = upper - lower
    inside = np.exp(log_tail(lower[:, None] + width[:, None] * _NODES) - log_lower[:, None])
    share = -np.expm1(log_upper - log_lower)[:, None]
    true_cdf = np.clip(np.nan_to_num((1 - inside) / share), 0.0, 1.0)
    slope = slope_for_mean(1 - (true_cdf * _WEIGHTS).sum(axis=1))
    steep = np.where(slope == 0, EPSILON, slope)[:, None]
    error = share * np.abs(np.expm1(steep * _NODES) / np.expm1(steep) - true_cdf)
    return Cells(lower, width, slope, log_difference(log_lower, log_upper)), error.max(axis=1)


def _pieces(cells: Cells, excess: Array, log_lower: Array, log_upper: Array, scale: float) -> Array:
    """How many pieces each cell needs. The error falls like the cube of the width."""
    for_error = np.where(excess > 1, 1.1 * np.cbrt(excess), 1.0)
    fall = log_lower - log_upper
    most_fall = _MOST_FALLS[np.searchsorted(_DEPTHS, -log_lower)]
    for_fall = np.where(np.isfinite(fall), fall / most_fall, 1.0)
    room = cells.width / (256 * EPSILON * np.maximum(np.abs(cells.lower), EPSILON * scale))
    matters = log_lower + np.log1p(np.abs(cells.lower) / scale) > _DEEPEST
    wanted = np.ceil(np.minimum(np.maximum(for_error, for_fall), np.minimum(room, 32)))
    return np.where(matters, np.maximum(wanted, 1.0), 1.0)
