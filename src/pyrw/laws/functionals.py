"""Moments, transforms and stop-loss premiums of any law, from its `_integrate`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import Indices, log_abs_expm1, log_sum
from pyrw.laws.quadrature import no_cuts

if TYPE_CHECKING:
    from pyrw.laws.base import Law


def absolute_moment(law: Law, order: float, lower: float, upper: float) -> float:
    def log_power(y: Array) -> Array:
        return order * np.log(np.abs(y)) if order else np.zeros_like(y)

    return float(np.exp(_on_each_side(law, log_power, lower, upper)).sum())


def log_mgf(law: Law, s: float, upper: float) -> float:
    # Through E expm1(s Y), which keeps the digits of a result near 0.
    sides = _on_each_side(law, lambda y: log_abs_expm1(s * y), -math.inf, upper)
    loss, gain = sides if s > 0 else sides[::-1]
    if gain > 40:
        return float(gain)
    change = np.exp(gain) - np.exp(loss) - law.sf(upper)
    if change > -0.9:
        return math.log1p(change)
    return float(log_sum(_on_each_side(law, lambda y: s * y, -math.inf, upper)))


def partial_log_mgfs(law: Law, s: float, upper: Array) -> Array:
    """log E[exp(s Y); Y <= upper] for many upper ends, each built on the one before."""
    ends, position = np.unique(upper, return_inverse=True)
    starts = np.concatenate([[-math.inf], ends[:-1]])
    pieces = law._integrate(lambda _, y: s * y, starts, ends, no_cuts(ends.size))
    return np.logaddexp.accumulate(pieces)[position].reshape(upper.shape)


def tilted_mean(law: Law, s: float) -> float:
    sides = _on_each_side(law, lambda y: np.log(np.abs(y)) + s * y, -math.inf, math.inf)
    below, above = np.exp(sides - (law.log_mgf(s) if s else 0.0))
    return float(above - below)


def expect(law: Law, function: Callable[[Array], Array], lower: float, upper: float) -> float:
    signs = np.array([1.0, -1.0])

    def log_part(part: Indices, y: Array) -> Array:
        values = np.broadcast_to(function(y.ravel()), y.size).reshape(y.shape)
        return np.log(np.where(np.isfinite(values), np.maximum(signs[part] * values, 0.0), 0.0))

    parts = law._integrate(log_part, np.full(2, lower), np.full(2, upper), no_cuts(2))
    return float(np.exp(parts) @ signs)


def log_stop_loss(law: Law, x: Array) -> Array:
    """Each level's premium is the next one's, plus positive terms for the gap between them."""
    starts, position = np.unique(x, return_inverse=True)
    ends = np.append(starts[1:], math.inf)
    pieces = law._integrate(lambda i, y: np.log(y - starts[i]), starts, ends, no_cuts(ends.size))
    pieces[:-1] = np.logaddexp(pieces[:-1], np.log(np.diff(starts)) + law.logsf(starts[1:]))
    return np.logaddexp.accumulate(pieces[::-1])[::-1][position]


def _on_each_side(
    law: Law, log_function: Callable[[Array], Array], lower: float, upper: float
) -> Array:
    """The log expectations over the parts of (lower, upper] below and above 0."""
    starts, ends = np.array([lower, max(lower, 0.0)]), np.array([min(upper, 0.0), upper])
    return law._integrate(lambda _, y: log_function(y), starts, ends, no_cuts(2))
