"""Where the panels of a finite-horizon tail begin and end."""

import math

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import Indices
from pyrw.solve.finite.process import Goal, Process

_MAX_KINKS = 14
_MAX_JUMPS = 100
_MAX_OWN_KINKS = 8


def goal_for(process: Process, floor: float, octaves: int, rtol: float) -> Goal:
    """End the mesh where the walk is too unlikely to get to, or to come back from."""
    has_atoms = any(part.atom_mass for term in process.terms for _, part in _varying(term))
    order = 10 if rtol >= 1e-4 else 12 if has_atoms else 16
    step, count = process.step, max(process.count, 1.0)
    if process.chernoff[0].size:
        top = process.level_at(math.log(floor * rtol) - 3)[0]
        top = min(max(top, step.typical_size / 64), process.highest)
        if step.right_tail.rate * step.typical_size > 1e-6:
            return Goal(floor, top, top, rtol, order)

    def rise(chance: float) -> float:
        chance = max(chance / count, 1e-305)
        return float(step.up.isf(chance) - step.down.ppf(chance))

    def fall(chance: float) -> float:
        return float(step.down.isf(chance / count) - step.up.ppf(chance / count))

    bulk = (
        4 * count * max(rise(min(count / 100, 0.1)), fall(min(count / 100, 0.1)), step.typical_size)
    )
    limit = bulk * 2.0**octaves
    reach = min(max(rise(floor), 0.0) + bulk, limit)
    top = max(4 * reach, min(2 * fall(1e-3 * rtol), 2 * rise(1e-3 * rtol * floor), limit * 2**20))
    top = 2.0 ** math.ceil(math.log2(top / _unit(process))) * _unit(process)
    return Goal(floor, top / 4, top, rtol, order)


def first_edges(process: Process, goal: Goal, max_panels: int) -> Array:
    """Panels that double from the finest feature of the step, with edges at the tail's kinks."""
    unit = _unit(process)
    sizes = [part.typical_size for term in process.terms for _, part in _varying(term)]
    finest = min(goal.top / 4, unit, *(size for size in sizes if size > 1e-9 * unit))
    lowest = math.floor(math.log2(finest / unit))
    edges = np.r_[0.0, unit * 2.0 ** np.arange(lowest, math.log2(goal.top / unit) + 1)]
    if process.chernoff[0].size and goal.reach == goal.top:
        tilt = process.level_at(math.log(goal.floor) / 2)[1]
        widest = min(max(0.5 * goal.order / tilt, goal.top / 16), edges[-1])
        widest = unit * 2.0 ** math.floor(math.log2(widest / unit) + 0.5)
        edges = np.r_[edges[edges < widest], widest * np.arange(1, goal.top / widest + 1)]
    kinks = kinks_of(process)
    kinks = kinks[kinks < goal.top][:max_panels]
    if kinks.size:
        # An edge just beside a kink would only make a sliver.
        gaps = np.abs(edges[1:-1, None] - kinks).min(axis=1)
        edges = np.union1d(
            np.r_[0.0, edges[1:-1][gaps > np.diff(edges)[:-1] / 4], edges[-1]], kinks
        )
    return (
        np.r_[edges[edges < goal.top * (1 - 1e-9)], goal.top]
        if goal.top == process.highest
        else edges
    )


def kinks_of(process: Process) -> Array:
    """The levels where the tail is least smooth: the first few sums of the terms' own kinks."""
    own = [_own_kinks(term) for term in process.terms]
    quantum = 1e-10 * _unit(process)
    found: dict[int, float] = {}
    current = np.zeros(1)
    # Where the step has atoms, the tail has jumps, and further steps do not smooth them.
    most = _MAX_JUMPS if process.step.atom_mass > 1e-3 else _MAX_KINKS
    for _ in range(int(min(process.count + 3, most // 2))):
        for points in own:
            current = np.unique(np.add.outer(np.r_[0.0, current], points))
            current = current[current > 10 * quantum]
            current = current[np.diff(current, prepend=0.0) > quantum]
            moved = current - process.end_shift
            fresh = {round(x / quantum): x for x in np.r_[current, moved[moved > 10 * quantum]]}
            if len(found | fresh) > most:
                return np.sort(list(found.values()))
            found = fresh | found
    return np.sort(list(found.values()))


def split(edges: Array, parts: Indices, towards: Indices) -> Array:
    """Cut each panel into 2^parts equal ones, or halve it that often `towards` one end (-1, +1)."""
    cuts = [edges]
    for panel in np.flatnonzero(parts):
        shares = np.arange(1, 2 ** parts[panel]) / 2 ** parts[panel]
        if towards[panel]:
            shares = (1 + towards[panel]) / 2 - towards[panel] / 2 ** np.arange(1, parts[panel] + 1)
        cuts.append(edges[panel] + (edges[panel + 1] - edges[panel]) * shares)
    return np.unique(np.concatenate(cuts))


def _unit(process: Process) -> float:
    """A power of 2, so that equal panels are equal in floating point too."""
    return 2.0 ** round(math.log2(process.step.typical_size))


def _varying(law: Law) -> list[tuple[float, Law]]:
    return [(weight, part) for weight, part in law.components if part.support[0] < part.support[1]]


def _own_kinks(law: Law) -> Array:
    points = [law.breakpoints]
    for _, part in law.components:
        if part.atom_mass:
            size = part.typical_size
            values, masses = part.atoms(
                part.ppf(1e-3), min(part.isf(1e-5), part.isf(1e-3) + 1e4 * size)
            )
            # The largest data are small atoms, but large beside the tail where they lie.
            outlying = (masses > 0.3 * (masses + part.sf(values))) & (
                np.diff(values, prepend=-math.inf) > size
            )
            points.append(values[outlying | (masses * 2 * _MAX_OWN_KINKS > 1)])
    kinks = np.unique(np.concatenate(points))
    return kinks if kinks.size <= _MAX_OWN_KINKS else kinks[[0, -1]]
