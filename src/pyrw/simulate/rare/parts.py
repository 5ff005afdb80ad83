"""A walk as the samplers see it: steps that are sums of two tabulated parts."""

import math
from typing import TypeAlias

import numpy as np

from pyrw.laws.discrete import Discrete
from pyrw.laws.step import Step
from pyrw.simulate import lattice
from pyrw.simulate.rare.cells import Cells
from pyrw.simulate.rare.tabulate import cells_of, integrated_tail_cells

Parts: TypeAlias = tuple[Cells, Cells]


def step_parts(step: Step) -> Parts:
    """The tables of -down and up, with the one that reaches higher last."""
    first, second = cells_of(step.down).mirrored(), cells_of(step.up)
    first = Cells.joined([first])
    if first.upper.max() - first.median > second.upper.max() - second.median:
        return second, first
    return first, second


def ladder_parts(step: Step) -> Parts | None:
    """A walk with the same all-time maximum whose steps are ladder heights, if their law is known.

    That is so for exponential `down`, by Pollaczek and Khinchine. The total mass is the load, and
    the rest is the chance that the walk never rises again.
    """
    rate = step.down.exponential_rate
    if rate is None or step.up.support[0] < 0:
        return None
    if any(part.atom_mass and not isinstance(part, Discrete) for _, part in step.up.components):
        return None
    zero = Cells.of_atoms(np.zeros(1), np.zeros(1))
    return zero, integrated_tail_cells(step.up).weighted(math.log(rate))


def clear_of_ties(step: Step, level: float) -> float:
    """A level with the same answer that the walk cannot land on, whatever its sums round to."""
    if step.span:
        return float(lattice.between_points(level, step.span))
    if step.atom_mass:
        return level + 1e-11 * (level + min(step.up.typical_size, step.down.typical_size))
    return level


def step_scale(step: Step) -> float:
    """A length over which neither part of a step changes much."""
    varying = [law for law in (step.up, step.down) if law.support[0] < law.support[1]]
    return min(law.typical_size for law in varying or [step]) / 2
