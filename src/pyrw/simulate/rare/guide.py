"""A rough tail of the maximum, to steer the guided sampler. A wrong one costs only time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import quiet
from pyrw.laws.step import Step
from pyrw.simulate import lattice
from pyrw.simulate.rare.parts import step_scale
from pyrw.simulate.rare.tabulate import FARTHEST
from pyrw.solve.distribution import SolvedLaw

LogTail: TypeAlias = Callable[[Array], Array]

_FORGOTTEN = 1e-7  # a walk is out of reach once its chance has fallen by this factor
_SOLVER_RTOL = 1e-3
_LOWEST = -2000.0
_LOG_RARE = math.log(1e-3)
_POINTS = 300


@dataclass(frozen=True, eq=False)
class Guide:
    """log P(M > distance), linear between the given distances and constant after the last."""

    distances: Array
    logs: Array
    slopes: Array
    """How fast the log falls at each distance: that of the guide or of one big jump, if faster."""
    lost: float
    """The share of the probability that belongs to walks out of reach."""

    @property
    def reach(self) -> float:
        return float(self.distances[-1])

    def __call__(self, distance: Array) -> Array:
        return np.interp(distance, self.distances, self.logs, left=0.0)


@lru_cache(maxsize=4)
def _solved(step: Step) -> SolvedLaw | None:
    from pyrw.solve.stationary import stationary_maximum

    try:
        return stationary_maximum(step, _SOLVER_RTOL)
    except ValueError:
        return None


def solved_tail(step: Step) -> LogTail:
    """The solver's tail at a loose tolerance, or that of one big jump where the solver refuses."""
    if (law := _solved(step)) is None:
        return lambda distances: one_jump_tail(step, distances)
    return lambda distances: law._evaluate(distances)[0]


def solved_value(step: Step, level: float) -> float:
    """The solver's P(M > level), or NaN where it is not sure of it."""
    if (law := _solved(step)) is None:
        return math.nan
    log_tail, error = law._evaluate(np.array([level]))
    return math.exp(log_tail[0]) if error[0] <= 3 * _SOLVER_RTOL else math.nan


def one_jump_tail(step: Step, distances: Array) -> Array:
    """Nearly log G / (G - drift), for the stop-loss premium G of a step (Veraverbeke 1977)."""
    up, fall = step.up, step.down.affine(-1.0)
    with quiet():
        log_premium = np.logaddexp(
            up.log_stop_loss(distances - fall.isf(0.5)), fall.log_stop_loss(distances - up.isf(0.5))
        )
        log_drift = math.log(min(-step.mean(), 1e100 * step_scale(step)))
        return np.maximum(log_premium - np.logaddexp(log_premium, log_drift), _LOWEST)


def guide_for(step: Step, level: float, log_tail: LogTail, *, falls: bool) -> Guide:
    """The guide up to `level`, or as far as matters if the walk `falls` away from it."""
    scale = step_scale(step)
    start = level + scale
    near = reach = 1.01 * start
    lost = 0.0
    if falls:
        near, reach, lost = _ranges(step, start, log_tail)

    def evaluate(distances: Array) -> tuple[Array, Array, Array]:
        distances = np.unique(lattice.between_points(distances, step.span))
        jump = one_jump_tail(step, distances)
        count = max(int(np.searchsorted(distances, near, "right")), 1)
        logs = np.clip(np.nan_to_num(log_tail(distances[:count]), nan=_LOWEST), _LOWEST, 0.0)
        logs = np.concatenate([logs, logs[-1] + jump[count:] - jump[count - 1]])
        # One big jump is a lower bound. A guide that is too high wastes paths, but one that is too
        # low makes rare, huge weights.
        return distances, np.minimum.accumulate(np.maximum(logs, jump)), jump

    def spread(lowest: float, highest: float, count: int) -> Array:
        return scale * np.sinh(
            np.linspace(math.asinh(lowest / scale), math.asinh(highest / scale), count)
        )

    # A second pass spends its points where the tail falls fast.
    far = spread(near, reach, _POINTS)
    distances, logs, _ = evaluate(spread(0.0, near, _POINTS // 5))
    floor = np.interp(level, distances, logs) + 2 * math.log(_FORGOTTEN)
    length = np.arcsinh(distances / scale) - np.maximum(logs, floor) / 4
    even = np.interp(
        np.linspace(length[0], length[-1], _POINTS), length, np.arcsinh(distances / scale)
    )
    distances, logs, jump = evaluate(np.concatenate([[0.0], scale * np.sinh(even[1:-1]), far]))
    if distances[0] > 0:
        distances, logs, jump = (
            np.append(0.0, distances),
            np.append(logs[0], logs),
            np.append(jump[0], jump),
        )
    falls_by = -np.minimum(np.diff(logs), np.diff(jump)) / np.diff(distances)
    return Guide(distances, logs, np.append(falls_by, falls_by[-1]), lost)


def _ranges(step: Step, start: float, log_tail: LogTail) -> tuple[float, float, float]:
    """How far `log_tail` is asked, how far a walk is followed, and the share lost past that."""
    distances = np.geomspace(start, max(FARTHEST, start), 1000)
    jump = one_jump_tail(step, distances)
    last = min(int(np.searchsorted(jump[0] - jump, -math.log(_FORGOTTEN))), distances.size - 1)
    if jump[last] == _LOWEST:
        last = int(np.argmin(jump))
    lost = math.exp(jump[last] - jump[0]) if jump[last] > _LOWEST else 0.0

    at_start = log_tail(np.array([start]))[0]
    for index in range(1, distances.size, 2):
        here = log_tail(distances[index : index + 1])[0]
        # While one jump is likely, so are several, and they carry the tail on where its own ends.
        one_jump_rules = distances[index] > 32 * start and here < min(jump[index] + 0.5, _LOG_RARE)
        if not here > at_start + math.log(_FORGOTTEN) or one_jump_rules or index > 40:
            break
    return float(distances[index]), float(distances[max(index, last)]), lost
