"""A model whose draws are exponentially tilted, each according to its lag."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import ragged_ranges
from pyrw.simulate.dependent.model import Filter, Input, Model, Reading, tilted_rows
from pyrw.simulate.rare.cells import Cells
from pyrw.simulate.rare.tabulate import cells_of
from pyrw.simulate.samplers import Sampler, from_cells
from pyrw.theory.linear_system import Source, System

_FLAT = 0.02  # the most that the log density may change across a cell that is drawn uniformly
_LOG_NEVER_DRAWN = -46.0


class Tilted(NamedTuple):
    model: Model
    log_normalisers: Array
    """By lag, summed over the sources, for draws that are known to lie in their windows."""
    log_inside: float
    """The log of the chance that the draws of one time lie in their windows."""


def tilted(system: System, tilt: float, *, jump: float = math.inf, by_lag: bool = True) -> Tilted:
    """Tilt each draw by its weight at each lag, or else by its final weight throughout.

    No draw is a jump larger than `jump`.
    """
    model = Model.of(system)
    inputs, log_normalisers, log_inside = [], [], 0.0
    for source, plain in zip(system.sources, model.inputs, strict=True):
        weights = _on_rungs(source) if by_lag else np.array([0.0, source.limit])
        cells = _within(cells_of(source.law), *source.window(jump))
        inside = cells.log_total
        rates, choice = np.unique(tilt * weights, return_inverse=True)
        tables = [cells.tilted(rate) for rate in rates.tolist()]
        is_cut = math.isfinite(jump) and any(source.jump_weights)
        natural = _sampler(cells) if is_cut else plain.samplers[0]
        if plain.reading == Reading.VALUE:
            tilts = [_sampler(t) if r else natural for r, t in zip(rates, tables, strict=True)]
        else:
            tilts = [tilted_rows(plain.record, rate) for rate in rates.tolist()]
        inputs.append(
            replace(
                plain,
                samplers=[natural, *tilts],
                sampler_by_lag=(choice + 1).tolist(),
                exponent=Filter.with_weights(tilt * weights),
            )
        )
        log_normalisers.append(np.array([table.log_total - inside for table in tables])[choice])
        log_inside += inside if is_cut else 0.0
    if inputs[-1].reading == Reading.SAME_ROW:
        inputs[0] = _rows_of_pairs(*inputs)
    return Tilted(Model(inputs, model.drift), system.by_lag(log_normalisers), log_inside)


def _on_rungs(source: Source) -> Array:
    """The nearest rung to each weight. The likelihood ratio is exact for whatever tilt is used."""
    rungs = source.rungs
    return rungs[np.searchsorted((rungs[:-1] + rungs[1:]) / 2, source.weights)]


def _within(cells: Cells, lower: float, upper: float) -> Cells:
    edges = np.array([end for end in (lower, upper) if math.isfinite(end)])
    if not edges.size:
        return cells
    cells = cells.cut(edges)
    middles = cells.lower + cells.width / 2
    return cells[(lower < middles) & (middles <= upper)]


def _sampler(cells: Cells) -> Sampler:
    """For the core's fastest draws: uniform on cells that are all but flat, with their means."""
    cells = cells[cells.log_mass > cells.log_total + _LOG_NEVER_DRAWN]
    counts = np.ceil(np.abs(cells.slope) / _FLAT).clip(1, 4096).astype(np.intp)
    owner, index = ragged_ranges(np.zeros_like(counts), counts)
    parent, share = cells[owner], 1 / counts[owner]
    width, slope = parent.width * share, parent.slope * share
    means = Cells(parent.lower + index * width, width, slope, parent.log_mass).means
    within = np.exp(slope * index - np.maximum(parent.slope - slope, 0.0))
    weights = np.exp(parent.log_mass - cells.log_total) * within / np.bincount(owner, within)[owner]
    return from_cells(means - width / 2, means + width / 2, weights)


def _rows_of_pairs(steps: Input, perturbations: Input) -> Input:
    """A row counts by its perturbation at the planned time, and by its step before that."""
    by_perturbation = perturbations.samplers[perturbations.sampler_by_lag[0]]
    by_step = steps.samplers[steps.sampler_by_lag[-1]]
    samplers = [steps.samplers[0], by_perturbation, by_step]
    return replace(steps, samplers=samplers, sampler_by_lag=[1, 2])
