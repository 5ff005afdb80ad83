"""Reading a tail's class off its last sound values, and continuing it beyond them.

All is in terms of v, the log of the distance out relative to the last sound point, and of h(v),
the log of the probability per unit of v. A power tail has h = -index * v, and an exponential
tail has h = -rate * exp(v), apart from smaller terms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import FASTER_THAN_EXPONENTIAL, Tail, exponential_tail, heavy_tail
from pyrw.laws.numerics import EPSILON

Sampler = Callable[[Array], tuple[Array, Array]]
"""For v <= 0: the nearest v at which h is known, and h there."""

_WINDOWS = (9.0, 4.5, 3.0, 2.0, 1.2)
_SAMPLES = 40
_SMALLEST_POWER = 1e-3
_FLAT_POWER = 0.02


@dataclass(frozen=True)
class Decay:
    """h(v) = start - index * v - weight * expm1(power * v) + sum_k terms[k] * expm1(-(k+1) v)."""

    start: float
    index: float
    weight: float = 0.0
    power: float = 1.0
    terms: tuple[float, ...] = ()
    is_exact: bool = False
    """Whether it fits a long stretch of the tail down to the noise."""

    def __call__(self, v: Array) -> Array:
        result = self.start - self.index * v
        if self.weight:
            result = result - self.weight * np.expm1(self.power * v)
        for order, term in enumerate(self.terms, 1):
            result = result + term * np.expm1(-order * v)
        return result

    def tail(self, distance: float) -> Tail:
        """The class of the tail, if the last sound point is this far out."""
        if not self.weight or self.power < 0:
            tail = heavy_tail(float(f"{self.index:.9g}"))
        elif self.power == 1:
            tail = exponential_tail(self.weight / distance, max(round(self.index, 3), 0.0))
        else:
            tail = heavy_tail() if self.power < 1 else FASTER_THAN_EXPONENTIAL
        return replace(tail, inferred=True)


def fit_decay(
    sample: Sampler, reach: float, noise: float, known: Tail | None, distance: float
) -> Decay:
    """From h on [-reach, 0], where it has the given noise. A known tail class is kept to."""
    local = _local_decay(sample, reach, noise)
    slope = local.index + local.weight * local.power
    if known and known.index < math.inf:
        power = local.power if local.weight and local.power < -_FLAT_POWER else -1.0
        fallback = Decay(local.start, known.index, (slope - known.index) / power, power)
        return _series(sample, reach, noise, index=known.index, weight=0.0) or fallback
    if known and 0 < known.rate < math.inf:
        weight = known.rate * distance
        fallback = Decay(local.start, known.tilted_index or slope - weight, weight)
        return _series(sample, reach, noise, weight=weight) or fallback
    if known:
        return local

    if not local.weight or local.power < _FLAT_POWER:
        if series := _series(sample, reach, noise, weight=0.0):
            return _series(sample, reach, noise, index=round(series.index, 2), weight=0.0) or series
        bend = local.weight * local.power**2
        if abs(local.power) < _FLAT_POWER and bend * reach < 0.1 * slope:  # a power times a log
            return Decay(local.start, slope)
        if abs(local.power) < _FLAT_POWER:  # like the lognormal
            power = _SMALLEST_POWER
            return Decay(local.start, slope - bend / power, bend / power**2, power)
    elif abs(local.power - 1) < 0.3:
        if series := _series(sample, reach, noise):
            return series
        if abs(local.power - 1) < (0.003 if local.start < -1e5 else 0.03):
            return Decay(local.start, 0.0, slope)
    return local


def _local_decay(sample: Sampler, reach: float, noise: float) -> Decay:
    """The decay without further terms that passes through four evenly spaced points."""

    def differences(spacing: float) -> tuple[float, Array, Array]:
        v, h = sample(np.linspace(-3 * spacing, 0.0, 4))
        slopes = np.diff(h) / np.diff(v)
        return float(h[-1]), -slopes, -np.diff(slopes) * 2 / (v[2:] - v[:-2])

    _, slopes, bends = differences(min(reach / 4, 0.1))
    growth = max(abs(bends[-1] / slopes[-1]), 0.05) if slopes[-1] else 1.0
    spacing = min(reach / 5, 0.3 / growth)
    start, slopes, bends = differences(spacing)
    if not abs(bends[-1]) * spacing**2 > 30 * (noise + 4 * EPSILON * abs(start)):
        return Decay(start, float(slopes[-1]))
    power = math.log(bends[1] / bends[0]) / spacing if bends[0] * bends[1] > 0 else -1.0
    if bends[-1] < 0:  # a decay that slows down must settle on a power
        power = min(power, -_SMALLEST_POWER)
    power = math.copysign(max(abs(power), _SMALLEST_POWER), power)
    fall = -math.expm1(-power * spacing) / spacing
    weight = float(bends[-1]) / fall**2
    return Decay(start, float(slopes[-1]) - weight * fall, weight, power)


def _series(
    sample: Sampler,
    reach: float,
    noise: float,
    *,
    index: float | None = None,
    weight: float | None = None,
) -> Decay | None:
    """The shortest series in 1 / distance that fits down to the noise, with what is given fixed."""
    windows = [window for window in _WINDOWS if window <= reach]
    samples = [sample(np.linspace(-window, 0.0, _SAMPLES)) for window in windows]
    for count in (0, 1, 2, 3, 4, 6):
        for window, (v, h) in zip(windows, samples, strict=True):
            if count > 2 * window:
                continue
            growth = np.exp(v)
            columns = [np.ones_like(v), -v * (index is None), -growth * (weight is None)]
            columns += [np.exp(-order * v) for order in range(1, count + 1)]
            allowed = 2 * noise + 1e-13 + 16 * EPSILON * np.abs(h)
            target = (h + (index or 0.0) * v + (weight or 0.0) * growth) / allowed
            basis = np.column_stack(columns) / allowed[:, None]
            norms = np.maximum(np.abs(basis).max(axis=0), 1e-300)
            solution = np.linalg.lstsq(basis / norms, target)[0] / norms
            if np.abs(basis @ solution - target).max() < 1:
                _, free_index, free_weight, *terms = map(float, solution)
                return Decay(
                    float(h[-1]),
                    free_index if index is None else index,
                    free_weight if weight is None else weight,
                    terms=tuple(terms),
                    is_exact=True,
                )
    return None
