"""A `System` in the form that the core runs: samplers and filters. All of it pickles."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from pyrw import _checks
from pyrw._core import dependent as core
from pyrw._types import Array, Seed
from pyrw.simulate.blocks import fill_in_blocks
from pyrw.simulate.paths import Paths
from pyrw.simulate.samplers import Sampler, from_atoms, sampler
from pyrw.theory.linear_system import Source, System

_BLOCK_VALUES = 1 << 19


def _nothing() -> Array:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Filter:
    """limit * (the sum of all earlier draws), plus a recursion with `taps` from lag 0 on."""

    limit: float = 0.0
    taps: Array = field(default_factory=_nothing)
    feedback: Array = field(default_factory=_nothing)

    @classmethod
    def with_weights(cls, weights: Array) -> Filter:
        taps = np.r_[weights[0], weights[1:] - weights[-1]]
        changes = np.diff(taps, prepend=0.0)
        if 2 * np.count_nonzero(changes) < np.count_nonzero(taps):
            return cls(float(weights[-1]), changes, np.ones(1))
        return cls(float(weights[-1]), taps)

    @classmethod
    def of(cls, source: Source) -> Filter:
        response = source.response
        if response is None or not response.feedback.size:
            return cls.with_weights(source.weights)
        return cls(source.limit, np.r_[0.0, response.transient], response.feedback)


class Reading(IntEnum):
    """What a sampler's draw stands for. See process.hpp."""

    VALUE = 0
    ROW = 1
    SAME_ROW = 2
    IN_ORDER = 3


@dataclass(frozen=True, eq=False)
class Input:
    """`samplers` holds the law and then its tilts, chosen by the lag to a planned time."""

    samplers: list[Sampler]
    value: Filter
    sampler_by_lag: list[int] = field(default_factory=lambda: [0])
    exponent: Filter = field(default_factory=Filter)
    reading: Reading = Reading.VALUE
    record: Array = field(default_factory=_nothing)


@dataclass(frozen=True, eq=False)
class Model:
    inputs: list[Input]
    drift: float

    @classmethod
    def of(cls, system: System) -> Model:
        inputs = [Input([sampler(source.law)], Filter.of(source)) for source in system.sources]
        for index, reading in _readings(system).items():
            record = np.array(system.sources[index].law.sample)
            rows = tilted_rows(record, 0.0)
            inputs[index] = replace(inputs[index], samplers=[rows], reading=reading, record=record)
        return cls(inputs, system.drift)


@dataclass(frozen=True, eq=False)
class JumpScale:
    """As a jump, a draw counts for the larger of its distance from `centre` times either factor."""

    centre: float
    first_factor: float
    second_factor: float
    weights: Array

    @classmethod
    def of(cls, source: Source) -> JumpScale:
        up, down = source.jump_weights
        return cls(source.centre, up or -down, -down or up, source.weights)


def tilted_rows(record: Array, rate: float) -> Sampler:
    """Draws the number of a row, in proportion to exp(rate * its value)."""
    exponents = rate * record
    return from_atoms(np.arange(float(record.size)), np.exp(exponents - exponents.max()))


def paths(system: System, count: int, steps: int, *, rng: Seed, workers: int | None) -> Paths:
    count, steps = _checks.count("count", count), _checks.count("steps", steps)
    _checks.fits_in_memory(
        f"{count:,} paths of {steps:,} steps", 8 * count * (steps + 1), "Ask for fewer at a time."
    )
    model, values = Model.of(system), np.empty((count, steps + 1))
    fill_in_blocks(
        lambda key, part: core.paths(model, key, values[part]),
        count,
        math.ceil(_BLOCK_VALUES / (steps + 1)),
        rng=rng,
        workers=workers,
    )
    return values.view(Paths)


def _readings(system: System) -> dict[int, Reading]:
    last = len(system.sources) - 1
    if system.dependence == "sequence":
        return {last: Reading.IN_ORDER}
    # Constant steps are no source, and nothing can depend on them.
    if system.dependence == "pairs" and last:
        return {0: Reading.ROW, last: Reading.SAME_ROW}
    return {}
