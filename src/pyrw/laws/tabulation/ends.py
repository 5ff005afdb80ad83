"""The two ends of a table: continued by a model where the law gave out, and then closed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import BOUNDED, Tail
from pyrw.laws.numerics import EPSILON
from pyrw.laws.quadrature import FAR
from pyrw.laws.tabulation.extrapolation import Decay, Sampler, fit_decay
from pyrw.laws.tabulation.fitting import LOG_STEPS, closest_approach, fit_density
from pyrw.laws.tabulation.pieces import Fit, Pieces
from pyrw.laws.tabulation.sources import (
    LOG_FLOOR,
    DensitySource,
    Function,
    Source,
    TabulationError,
    TailSource,
)
from pyrw.laws.tabulation.survey import Survey

_DEEP = LOG_FLOOR / 1e3


@dataclass(frozen=True)
class Cap:
    """The last of a tail, beyond the table. There the log density is linear in the log of the
    distance from `origin`, or else, when it is already enormous, a power of that distance."""

    origin: float
    edge: float
    log_density: float
    slope: float
    """Of the log density, against the log of the distance."""

    @classmethod
    def beyond(cls, fit: Fit, piece: int, edge: float) -> "Cap":
        end = 1.0 if fit.far[piece] == edge else -1.0
        orders = np.arange(fit.series.shape[1])
        series = fit.series[piece] * end**orders
        slope = end * (series @ orders**2)
        chord = fit.series[piece, 1::2].sum()
        # A straight line's slope is better had from its chord.
        slope = chord if abs(slope - chord) < 1e3 * fit.error[piece] else slope
        slope /= fit.half_length[piece]
        return cls(float(fit.anchor[piece]), edge, float(series.sum()), float(slope))

    @property
    def log_mass(self) -> float:
        return self.log_density + math.log(abs(self.edge - self.origin) / abs(self.slope + 1))

    def logpdf(self, x: Array) -> Array:
        return self._continued(self.log_density, self.slope, x)

    def log_tail(self, x: Array) -> Array:
        return self._continued(self.log_mass, self.slope + 1, x)

    def _continued(self, value: float, slope: float, x: Array) -> Array:
        u = np.log(np.abs(x - self.origin)) - math.log(abs(self.edge - self.origin))
        if self.log_density < _DEEP:
            return value * np.exp(slope / value * u)
        return value + slope * u if slope else np.full_like(u, value)


class End(NamedTuple):
    position: float
    tail: Tail
    extension: list[Fit]
    trusted_to: float
    error: float = 0.0
    """The relative error of the tail where the table stops, if that is known."""


@dataclass(frozen=True)
class _Outward:
    """The variable v of a `Decay`: 0 at the table's edge, and rising towards the law's end."""

    origin: float
    edge: float
    direction: int
    """1 if the end is infinitely far from the origin, and -1 if it is the origin."""

    @property
    def distance(self) -> float:
        return abs(self.edge - self.origin)

    def point(self, v: Array) -> Array:
        return self.origin + (self.edge - self.origin) * np.exp(self.direction * v)

    def position(self, x: Array) -> Array:
        return self.direction * (np.log(np.abs(x - self.origin)) - math.log(self.distance))


def finish_end(
    fit: Fit,
    source: Source,
    seen: Survey,
    breakpoints: Array,
    end: float,
    side: int,
    known: Tail | None,
) -> End:
    """Classify the tail towards `end`, and continue the table if it stops short of that."""
    edge = float(fit.right[-1] if side > 0 else fit.left[0])
    bounded = math.isfinite(end)
    target = end - side * float(closest_approach(end)) if bounded else side * FAR
    is_complete = side * edge >= side * target
    trusted_to = side * math.inf if bounded or is_complete else edge
    is_complete |= fit(np.array([edge]))[0] < _DEEP
    known = BOUNDED if bounded else known
    if is_complete and known:
        return End(end, known, [], trusted_to)

    axis = _Outward(end, edge, -1) if bounded else _Outward(_origin(fit, seen), edge, 1)
    bulk = abs(seen.centre - axis.origin)
    bulk = max(bulk, seen.width / 100) / 2 if bounded else bulk + seen.width / 2
    inner = breakpoints[
        (side * breakpoints < side * edge) & (side * (breakpoints - seen.centre) > 0)
    ]
    if inner.size:  # the tail's formula holds only beyond the last of them
        last = abs(inner[-1 if side > 0 else 0] - axis.origin)
        bulk = min(bulk, last) if bounded else max(bulk, last)
    reach = max(axis.direction * (math.log(axis.distance) - math.log(bulk)), 0.01)
    decay = fit_decay(
        _sampler(fit, source, axis, side), reach, None if bounded else known, axis.distance
    )
    if not decay(np.array([60.0]))[0] < decay.start - 1e-3:
        raise TabulationError(
            f"has a density that cannot be integrated beyond x = {edge:g}. Check its formula, and "
            f"give the ends of its support as a and b"
        )
    is_cumulative = isinstance(source, TailSource)
    tail = known or decay.tail(axis.distance, is_cumulative=is_cumulative)
    if is_complete:
        return End(end, tail, [], trusted_to)
    error = 0.0
    if isinstance(source, TailSource) and not bounded:
        error = float(source.log_tail(np.array([edge]), side)[1][0]) / 4
        if _explains_every_digit(decay, source, axis, side):
            trusted_to = side * math.inf
    extension = _extension(decay.differentiated if is_cumulative else decay, axis, target, seen)
    return End(end, tail, [extension], trusted_to, error)


def _origin(fit: Fit, seen: Survey) -> float:
    """Formulas are simplest around the law's finite end, if it has one near its mass."""
    for origin in fit.anchor[[0, -1]]:
        is_end = not fit.left[0] < origin < fit.right[-1]
        if is_end and abs(origin - seen.centre) < 10 * seen.width:
            return float(origin)
    return seen.centre


def _sampler(fit: Fit, source: Source, axis: _Outward, side: int) -> Sampler:
    def sample(v: Array) -> tuple[Array, Array, Array]:
        x = axis.point(v)
        v = axis.direction * np.log((x - axis.origin) / (axis.edge - axis.origin))
        noise = fit.error[np.searchsorted(fit.left[1:], x)]
        if isinstance(source, TailSource):
            log_tail, rounding = source.log_tail(x, side)
            return v, log_tail, np.maximum(rounding, np.minimum(noise, 1e4 * rounding))
        return v, fit(x) + np.log(np.abs(x - axis.origin)), noise

    return sample


def _explains_every_digit(decay: Decay, source: TailSource, axis: _Outward, side: int) -> bool:
    """A simple form that matches a cdf everywhere, to its last digit, is the law it stands for."""
    v = np.geomspace(1e-2, 100, 200)
    log_tail, _ = source.log_tail(axis.point(v), side)
    difference = np.abs(np.exp(decay(v)) - np.nan_to_num(np.exp(log_tail)))
    return decay.is_unambiguous and bool(difference.max() < 4 * EPSILON)


def _extension(log_mass: Function, axis: _Outward, target: float, seen: Survey) -> Fit:
    def logpdf(x: Array) -> Array:
        return log_mass(axis.position(x)) - np.log(np.abs(x - axis.origin))

    steps = LOG_STEPS[axis.position(np.array(target)) - 0.5 > LOG_STEPS]
    points = np.concatenate([[axis.edge], axis.point(steps), [target]])[:: axis.direction]
    pieces = Pieces(points[:-1], points[1:], np.full(points.size - 1, axis.origin))
    beyond = seen._replace(edges=np.array([axis.edge]))
    return fit_density(DensitySource(logpdf), pieces, beyond, 1e-13).fit
