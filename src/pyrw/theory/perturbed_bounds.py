"""Proven bounds on the tail of the maximum of a perturbed walk."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.step import Step
from pyrw.simulate.results import frozen
from pyrw.solve.perturbed_split import SplitBounds, split_bounds
from pyrw.theory import bounds as plain
from pyrw.theory._found import Found
from pyrw.theory.linear_report import Method, gather, undecided, union
from pyrw.theory.linear_system import System


def bounds(step: Step, perturbation: Law, x: ArrayLike) -> plain.Bounds:
    """They rest on the walk's own bounds and never on the solver."""
    levels = _checks.levels("x", x)
    system = System.perturbed(step, perturbation)
    inside = undecided(system, levels)

    @cache
    def split() -> SplitBounds:
        return split_bounds(step, perturbation, levels[inside], partial(_walk_bounds, step))

    methods: dict[str, Method] = {
        "union": ("upper", lambda: union(system, levels[inside])),
        "split": ("upper", lambda: Found(split().upper, {"t": split().split})),
        "proposition_5": ("lower", lambda: Found(split().at_the_peak)),
        "last_exceedance": ("lower", lambda: Found(split().on_the_way_down)),
    }
    walk_mean = plain.bounds(step, np.empty(0)).mean
    mean = plain.MeanBounds(
        walk_mean.lower + perturbation.mean(), walk_mean.upper + perturbation.support[1]
    )
    if math.isnan(mean.lower):
        mean = mean._replace(lower=-math.inf)
    return gather(system, levels, inside, methods, mean)


def shifted_bounds(step: Step, shift: float, x: ArrayLike) -> plain.Bounds:
    """For a constant perturbation."""
    levels = _checks.levels("x", x)
    found = plain.bounds(step, levels - shift)
    mean = plain.MeanBounds(found.mean.lower + shift, found.mean.upper + shift)
    return replace(found, level=frozen(levels), mean=mean)


def late_bound(step: Step, perturbation: Law, level: float, after: int) -> float:
    """An upper bound on the chance of exceeding the level at some time past `after`.

    Give up part of the drift: from that time on, it has been turned into a higher level.
    """
    slowing = -step.mean() / 2 if math.isfinite(step.mean()) else step.typical_size
    slower = Step(step.up.affine(1.0, slowing), step.down)
    higher = np.array([level + slowing * after])
    return float(split_bounds(slower, perturbation, higher, partial(_walk_bounds, slower)).upper[0])


def _walk_bounds(step: Step, levels: Array) -> tuple[Array, Array]:
    found = plain.bounds(step, levels)
    return found.lower, found.upper
