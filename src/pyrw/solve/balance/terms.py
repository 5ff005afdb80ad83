"""A step as a mixture of sums, in the order in which they are best convolved."""

from dataclasses import dataclass

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.mixture import Mixture
from pyrw.laws.step import Step
from pyrw.solve.balance.atom_pairs import sum_of_atoms
from pyrw.solve.panels.law_tables import atom_range, median

_MAX_KINKS = 200_000
_GENERATIONS = 40
_MAX_JUMPS = 1000
_ENOUGH_KINKS = 2000


@dataclass(frozen=True)
class Term:
    """With probability `weight`, the step is outer + inner.

    The inner law is applied first, and the result is interpolated. So it has a density, and atoms
    and data come last, where they are applied exactly.
    """

    weight: float
    outer: Law
    inner: Law | None = None


def terms_of(step: Step) -> list[Term]:
    up, rest = step.up, step.down.affine(-1.0)
    if _is_constant(up) or _is_constant(rest):
        return [_ordered(1.0, up, rest)]
    (up_smooth, up_atoms), (rest_smooth, rest_atoms) = _by_kind(up), _by_kind(rest)
    terms = []
    if rest_smooth:
        terms.append(_ordered(rest_smooth[0], up, rest_smooth[1]))
    if rest_atoms and up_smooth:
        terms.append(_ordered(rest_atoms[0] * up_smooth[0], rest_atoms[1], up_smooth[1]))
    if rest_atoms and up_atoms:
        weight, total = rest_atoms[0] * up_atoms[0], sum_of_atoms(up_atoms[1], rest_atoms[1])
        terms.append(
            _ordered(weight, rest_atoms[1], up_atoms[1]) if total is None else Term(weight, total)
        )
    return terms


def _is_constant(law: Law) -> bool:
    return law.support[0] == law.support[1]


def _by_kind(law: Law) -> list[tuple[float, Law] | None]:
    """The continuous part and the discrete part, each with its weight, if there is one."""
    if law.atom_mass in (0, 1):
        return [None, (1.0, law)] if law.atom_mass else [(1.0, law), None]
    kinds: list[tuple[float, Law] | None] = []
    for discrete in (False, True):
        parts = [(w, part) for w, part in law.components if bool(part.atom_mass) == discrete]
        weight = sum(w for w, _ in parts)
        mixed = parts[0][1] if len(parts) == 1 else Mixture([(w / weight, p) for w, p in parts])
        kinds.append((weight, mixed))
    return kinds


def _ordered(weight: float, outer: Law, inner: Law) -> Term:
    for constant, other in ((inner, outer), (outer, inner)):
        if _is_constant(constant):
            shift = constant.support[0]
            return Term(weight, other.affine(1.0, shift) if shift else other)
    # With the outer law often above 0, the function in between is not far above the tail itself.
    centre = median(outer)
    if 0 <= centre <= 4 * outer.typical_size:
        return Term(weight, outer, inner)
    return Term(weight, outer.affine(1.0, -centre), inner.affine(1.0, centre))


def kinks_of(law: Law) -> Array:
    """The points where the distribution function is not smooth."""
    points = [law.breakpoints, np.array(law.support)]
    for _, part in law.components:
        if part.atom_mass:
            points.append(part.atoms(*atom_range(part))[0])
    joined = np.concatenate(points)
    return _distinct(joined[np.isfinite(joined)])


def _distinct(points: Array) -> Array:
    # These come as a few sorted runs, on which a stable sort takes linear time.
    points = np.sort(points, axis=None, kind="stable")
    return points[np.diff(points, prepend=-np.inf) > 1e-12 * np.abs(points)]


def sums_of(first: Array, second: Array) -> Array:
    """All sums of a point of each, or none if there are too many to aim at."""
    if first.size > 1 and second.size > 1 and first.size * second.size > _MAX_KINKS:
        return np.empty(0)
    return _distinct(np.add.outer(*sorted([first, second], key=len)))


def _with_jumps(seeds: Array, terms: list[Term]) -> Array:
    """Add the points that runs of atoms lead to. A jump stays a jump, however long the run."""
    parts = [part for t in terms if t.inner is None for _, part in t.outer.components]
    atoms = [part.atoms(*atom_range(part))[0] for part in parts if part.atom_mass]
    runs = np.concatenate([[0.0], *atoms])
    points = seeds
    while seeds.size and runs.size > 1 and points.size * runs.size <= _MAX_KINKS:
        further = sums_of(points, runs)
        further = further[further >= seeds[0]]
        if not points.size < further.size <= _MAX_JUMPS:
            break
        points, runs = further, sums_of(runs, runs)
    return points


def kinks_of_maximum(terms: list[Term], seeds: Array) -> list[Array]:
    """Where the tail of the maximum is not smooth: the seeds, then one step on, and so on."""
    steps = [
        kinks_of(t.outer) if t.inner is None else sums_of(kinks_of(t.outer), kinks_of(t.inner))
        for t in terms
    ]
    jumps = np.concatenate(steps)
    generations = [_with_jumps(seeds, terms)]
    while len(generations) <= _GENERATIONS and 0 < generations[-1].size <= _ENOUGH_KINKS:
        points = sums_of(generations[-1], jumps)
        generations.append(points[points > seeds[:1].min(initial=np.inf)])
    return generations
