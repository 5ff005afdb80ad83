"""The two ends of a table: continued by a model where the law gave out, and then closed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import BOUNDED, Tail
from pyrw.laws.quadrature import FAR
from pyrw.laws.tabulation.extrapolation import fit_decay
from pyrw.laws.tabulation.fitting import LOG_STEPS, closest_approach, fit_density
from pyrw.laws.tabulation.pieces import Fit, Pieces
from pyrw.laws.tabulation.sources import LOG_FLOOR, DensitySource, TabulationError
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
    tail: Tail
    extension: list[Fit]
    trusted_to: float
    doubtful_mass: float
    """At a finite end, a bound on the probability that was guessed."""


def finish_end(fit: Fit, seen: Survey, end: float, side: int, known: Tail | None) -> End:
    """Classify the tail towards `end`, and continue the table if it stops short of that."""
    last = -1 if side > 0 else 0
    edge = float(fit.right[last] if side > 0 else fit.left[last])
    bounded = math.isfinite(end)
    if bounded:
        origin, target = end, end - side * float(closest_approach(end))
    else:
        nearby = abs(fit.anchor[last] - seen.centre) < 10 * seen.width
        is_shared = fit.anchor[0] == fit.anchor[-1] or fit.anchor[last] in fit.near
        origin, target = (
            float(fit.anchor[last]) if nearby and is_shared else seen.centre,
            side * FAR,
        )
    distance = abs(edge - origin)
    is_complete = side * edge >= side * target
    is_deep = fit(np.array([edge]))[0] < _DEEP
    trusted_to = side * math.inf if bounded or is_complete else edge
    if (is_complete or is_deep) and (bounded or known):
        return End(BOUNDED if bounded or not known else known, [], trusted_to, 0.0)

    direction = -1 if bounded else 1

    def sample(v: Array) -> tuple[Array, Array]:
        x = origin + (edge - origin) * np.exp(direction * v)
        away = np.abs(x - origin)
        return direction * np.log(away / distance), fit(x) + np.log(away)

    bulk = abs(seen.centre - origin) / 2 if bounded else abs(seen.centre - origin) + seen.width / 2
    reach = max(direction * (math.log(distance) - math.log(bulk)), 0.05)
    recent = np.abs(np.log(np.abs(fit.near - origin) / distance)) < 1
    noise = float(
        np.append(fit.error[recent & (side * (fit.near - seen.centre) > 0)], fit.error[last]).max()
    )
    decay = fit_decay(sample, reach, noise, None if bounded else known, distance)
    tail = BOUNDED if bounded else known or decay.tail(distance)
    if not decay(np.array([60.0]))[0] < decay.start - 1e-3:
        raise TabulationError(f"has a density that cannot be integrated beyond x = {edge:g}")
    if is_complete or is_deep:
        return End(tail, [], trusted_to, 0.0)

    def continued(x: Array) -> Array:
        log_distance = np.log(np.abs(x - origin))
        return decay(direction * (log_distance - math.log(distance))) - log_distance

    points = origin + (edge - origin) * np.exp(direction * LOG_STEPS)
    points = points[side * points < side * (origin + (target - origin) * 2.0**-direction)]
    points = np.concatenate([[edge], points, [target]])[::direction]
    pieces = Pieces(points[:-1], points[1:], np.full(points.size - 1, origin))
    outer = Survey(seen.centre, seen.width, np.array([edge]))
    extension = fit_density(DensitySource(continued), pieces, outer, 1e-13).fit
    doubt = math.exp(decay.start) * (100 * noise if decay.is_exact else 1.0)
    return End(tail, [extension], trusted_to, doubt if bounded else 0.0)
