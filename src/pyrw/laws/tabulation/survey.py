"""A first look at a law: where its mass is, where its support ends, and where it has kinks."""

import math
from typing import NamedTuple

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Interval
from pyrw.laws.numerics import first_true
from pyrw.laws.quadrature import FAR
from pyrw.laws.tabulation.sources import Source, TabulationError

_QUICK_SCANS = (np.geomspace(1e-4, 1e4, 25), np.geomspace(1e-14, 1e14, 300))
_THOROUGH_SCAN = np.geomspace(1e-30, 1e30, 60_000)


class Survey(NamedTuple):
    centre: float
    width: float
    edges: Array
    """Rough quantiles. Outside the first and the last, the law's functions may give out."""


def survey(source: Source, support: Interval, *, thorough: bool) -> Survey:
    outermost = source.least_tail if thorough else 1e-3
    for distances in (_THOROUGH_SCAN,) if thorough else _QUICK_SCANS:
        edges, log_masses = _scan(source, support, distances, outermost)
        if abs(np.exp(log_masses).sum() - 1) < 0.1:
            break
    if not log_masses.max() > -math.inf:
        raise TabulationError(
            "has no probability wherever it was looked for. Give the ends of its support as a "
            "and b, or move it near 0 and use loc and scale"
        )
    masses = np.exp(log_masses - log_masses.max())
    shares = np.cumsum(masses) / masses.sum()
    low, centre, high = edges[np.searchsorted(shares, [0.2, 0.5, 0.8]) + np.array([0, 1, 1])]
    cells = np.searchsorted(shares, [outermost, 0.1, 0.9, 1 - outermost])
    marks = [edges[cells + np.array([0, 0, 1, 1])], [centre]]
    if thorough:  # every bump gets pieces of its own
        bumps = np.flatnonzero((masses[1:-1] > masses[:-2]) & (masses[1:-1] > masses[2:])) + 1
        bumps = bumps[np.argsort(-masses[bumps])[:200]]
        marks += [edges[bumps[masses[bumps] > 1e-15]]]
    return Survey(float(centre), float(high - low), np.unique(np.concatenate(marks)))


def _scan(
    source: Source, support: Interval, distances: Array, outermost: float
) -> tuple[Array, Array]:
    """Cells at growing distances from 0 and from the ends, split until none holds much mass."""
    lowest, highest = support
    ends = [end for end in support if math.isfinite(end)]
    unit = (highest - lowest) / 1e3 if len(ends) == 2 else 1.0
    origins = ends + [0.0] * (lowest < 0 < highest)
    points = np.add.outer(origins, np.concatenate([-distances, [0], distances]) * unit)
    edges = np.unique(np.clip(points, lowest, highest))
    log_masses = source.cell_masses(edges[:-1], edges[1:])
    for _ in range(60):
        peak = log_masses.max()
        masses = np.exp(log_masses - peak)
        masses /= masses.sum()
        beyond = np.minimum(np.cumsum(masses), np.cumsum(masses[::-1])[::-1]) - masses
        heavy = (masses > 0.12) | ((beyond < outermost / 4) & (masses > outermost / 2))
        if peak < -10:  # still on the flank of a narrow peak
            heavy[1:] |= heavy[:-1].copy()
            heavy[:-1] |= heavy[1:].copy()
        cell = np.flatnonzero(heavy & (np.diff(edges) > 1e-12 * np.abs(edges[1:])))
        if not cell.size:
            break
        middle = (edges[cell] + edges[cell + 1]) / 2
        halves = source.cell_masses(
            np.append(edges[cell], middle), np.append(middle, edges[cell + 1])
        )
        if not halves.max() > -math.inf:
            break
        log_masses[cell] = halves[: cell.size]
        log_masses = np.insert(log_masses, cell + 1, halves[cell.size :])
        edges = np.insert(edges, cell + 1, middle)
    return edges, log_masses


def true_support(source: Source, declared: Interval, seen: Survey) -> Interval:
    """A user's law often leaves its support open, and returns 0 outside it."""
    return _true_end(source, declared[0], seen, -1), _true_end(source, declared[1], seen, 1)


def _true_end(source: Source, declared: float, seen: Survey, side: int) -> float:
    reach = np.concatenate([np.geomspace(1e-2, 1e3, 60), np.geomspace(2e3, FAR, 100)])
    points = np.concatenate([seen.edges, seen.centre + side * seen.width * reach, [declared]])
    outward = np.unique(side * points)
    outward = outward[(outward < side * declared) & (np.abs(outward) < FAR)]
    if math.isfinite(declared):
        outward = np.append(outward, side * declared - 1e-9 * (side * declared - outward[-1]))
    alive = source.is_alive(side * outward)
    dead = np.flatnonzero(~alive & (outward >= (side * seen.edges).max()))
    if not dead.size or not alive[: dead[0]].any():
        return declared
    last = np.flatnonzero(alive[: dead[0]])[-1]
    found = first_true(lambda _, y: ~source.is_alive(side * y), 1, *outward[last : last + 2])
    end = side * float(found[0])
    if abs(end) < 1e-15 * seen.width:
        return 0.0
    inward = -side * min(abs(seen.centre - end) or seen.width, abs(end), seen.width)
    if source.is_clear_of_rounding(end + inward * (0.02 + 1e-5 * np.arange(5))):
        end = float(_tidy(np.array([end]), 1e-15, 0.0)[0])
        return declared if abs(end - declared) < 1e-7 * seen.width else end
    # The functions underflowed. On the way to 0, that is where such a law ends.
    return 0.0 if side * end <= 0 < side * declared else declared


def locate_kinks(source: Source, left: Array, right: Array, width: float) -> Array:
    """The point in each interval where the law is least smooth, by zooming in on it."""
    rows, shares = np.arange(left.size), np.linspace(0, 1, 17)
    left, right = left - (right - left) / 4, right + (right - left) / 4
    for _ in range(24):
        points = left[:, None] + (right - left)[:, None] * shares
        values = np.clip(source.probe(points), -1e4, 1e4)
        worst = np.abs(np.diff(values, 3, axis=1)).argmax(axis=1)
        margin = (right - left) / 32
        left, right = points[rows, worst] - margin, points[rows, worst + 3] + margin
    found = (left + right) / 2
    found = np.unique(_tidy(found, source.resolution, width))
    return found[np.diff(found, prepend=-math.inf) > 1e-9 * np.abs(found)]


def _tidy(points: Array, resolution: float, width: float) -> Array:
    """0 or a short decimal, where one is as close as can be told."""
    slack = resolution * (np.abs(points) + width)
    digits = int(-math.log10(resolution)) - 3
    short = np.array([float(f"{point:.{digits}g}") for point in points])
    points = np.where(np.abs(short - points) <= slack, short, points)
    return np.where(np.abs(points) <= slack, 0.0, points)
