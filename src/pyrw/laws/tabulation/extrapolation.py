"""Reading a tail's class off its last sound values, and continuing it beyond them.

All is in terms of v, the log of the distance out relative to the last sound point, and of h(v),
the log of the probability per unit of v. A power tail has h = -index * v, and an exponential
tail has h = -rate * exp(v), apart from smaller terms. The log of the tail itself has the same
forms, and serves as h where it is the better known of the two.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import FASTER_THAN_EXPONENTIAL, Tail, exponential_tail, heavy_tail
from pyrw.laws.numerics import EPSILON

Sampler = Callable[[Array], tuple[Array, Array, Array]]
"""For v <= 0: the nearest v at which h is known, h there, and its noise."""

_WINDOWS = (9.0, 4.5, 3.0, 2.0, 1.5, 1.0)
_TERM_COUNTS = (0, 1, 2, 3, 4, 6, 8)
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

    @property
    def is_unambiguous(self) -> bool:
        """Whether it is a plain exponential or a power with a round index, and fits exactly."""
        is_round = abs(self.index - round(self.index, 3)) < 1e-8
        return self.is_exact and is_round and not (self.weight and self.terms)

    def differentiated(self, v: Array) -> Array:
        """The log probability per unit of v, if h is the log of the tail."""
        fall = self.index + (self.weight and self.weight * self.power * np.exp(self.power * v))
        for order, term in enumerate(self.terms, 1):
            fall = fall + order * term * np.exp(-order * v)
        return self(v) + np.log(fall)

    def tail(self, distance: float, *, is_cumulative: bool = False) -> Tail:
        """The class of the tail, if the last sound point is this far out."""
        if not self.weight or self.power < 0:
            tail = heavy_tail(float(f"{self.index:.9g}"))
        elif self.power == 1:
            tilted_index = max(round(self.index - is_cumulative, 3), 0.0)
            tail = exponential_tail(self.weight / distance, tilted_index)
        else:
            tail = heavy_tail() if self.power < 1 else FASTER_THAN_EXPONENTIAL
        return replace(tail, inferred=True)


def fit_decay(sample: Sampler, reach: float, known: Tail | None, distance: float) -> Decay:
    """From h on [-reach, 0]. A known tail class is kept to."""
    local = _local_decay(sample, reach)
    slope = local.index + local.weight * local.power
    if known and known.index < math.inf:
        power = local.power if local.weight and local.power < -_FLAT_POWER else -1.0
        fallback = Decay(local.start, known.index, (slope - known.index) / power, power)
        return _series(sample, reach, index=known.index, weight=0.0) or fallback
    if known and 0 < known.rate < math.inf:
        weight = known.rate * distance
        fallback = Decay(local.start, known.tilted_index or slope - weight, weight)
        return _series(sample, reach, weight=weight) or fallback
    if known:
        return local

    if not local.weight or local.power < _FLAT_POWER:
        if series := _series(sample, reach, weight=0.0):
            index = round(series.index, 3)
            is_round = abs(index - series.index) < 2e-5
            return (is_round and _series(sample, reach, index=index, weight=0.0)) or series
        bend = local.weight * local.power**2
        if abs(local.power) < _FLAT_POWER and bend * reach < 0.1 * slope:  # a power times a log
            return Decay(local.start, slope)
        if abs(local.power) < _FLAT_POWER:  # like the lognormal
            power = _SMALLEST_POWER
            return Decay(local.start, slope - bend / power, bend / power**2, power)
    elif abs(local.power - 1) < 0.3:
        if series := _series(sample, reach):
            return series
        if abs(local.power - 1) < (0.003 if local.start < -1e5 else 0.03):
            index = min(local.index, 0.0)
            return Decay(local.start, index, slope - index)
    return local


def _local_decay(sample: Sampler, reach: float) -> Decay:
    """The decay without further terms that passes through four evenly spaced points."""

    def differences(spacing: float) -> tuple[float, float, Array, Array]:
        v, h, noise = sample(np.linspace(-3 * spacing, 0.0, 4))
        slopes = np.diff(h) / np.diff(v)
        return float(h[-1]), float(noise.max()), -slopes, -np.diff(slopes) * 2 / (v[2:] - v[:-2])

    _, _, slopes, bends = differences(min(reach / 4, 0.1))
    growth = max(abs(bends[-1] / slopes[-1]), 0.05) if slopes[-1] else 1.0
    spacing = min(reach / 5, 0.3 / growth)
    start, noise, slopes, bends = differences(spacing)
    if not abs(bends[-1]) * spacing**2 > 30 * (noise + 4 * EPSILON * abs(start)):
        return Decay(start, float(slopes[-1]))
    power = math.log(ratio) / spacing if 0 < (ratio := bends[1] / bends[0]) < math.inf else -1.0
    if bends[-1] < 0:  # a decay that slows down must settle on a power
        power = min(power, -_SMALLEST_POWER)
    power = math.copysign(max(abs(power), _SMALLEST_POWER), power)
    fall = -math.expm1(-power * spacing) / spacing
    weight = float(bends[-1]) / fall**2
    return Decay(start, float(slopes[-1]) - weight * fall, weight, power)


def _series(
    sample: Sampler,
    reach: float,
    *,
    index: float | None = None,
    weight: float | None = None,
) -> Decay | None:
    """The shortest series in 1 / distance that fits down to the noise, with what is given fixed."""
    windows = [window for window in _WINDOWS if window <= reach]
    samples = [sample(np.linspace(-window, 0.0, _SAMPLES)) for window in windows]
    # First to the noise at each point, then only to that of the noisiest.
    for is_exact, count in itertools.product((True, False), _TERM_COUNTS):
        for window, (v, h, noise) in zip(windows, samples, strict=True):
            if count > 3 * window or not np.isfinite(h).all():
                continue
            if not is_exact and (count < min(3 * window, 6) - 1 or noise.max() < 1e-12):
                continue
            growth = np.exp(v)
            columns = [np.ones_like(v), -v * (index is None), -growth * (weight is None)]
            columns += [np.exp(-order * v) for order in range(1, count + 1)]
            allowed = 2 * (noise if is_exact else noise.max()) + 1e-13 + 16 * EPSILON * np.abs(h)
            target = h + (index or 0.0) * v + (weight or 0.0) * growth
            solution = _fitted(np.column_stack(columns) / allowed[:, None], target / allowed)
            if solution is not None:
                _, free_index, free_weight, *terms = map(float, solution)
                return Decay(
                    float(h[-1]),
                    free_index if index is None else index,
                    free_weight if weight is None else weight,
                    terms=tuple(terms),
                    is_exact=is_exact,
                )
    return None


def _fitted(basis: Array, target: Array) -> Array | None:
    """The least-squares solution, if it misses by less than 1 everywhere."""
    norms = np.maximum(np.abs(basis).max(axis=0), 1e-300)
    solution = np.linalg.lstsq(basis / norms, target)[0] / norms
    return solution if np.abs(basis @ solution - target).max() < 1 else None
