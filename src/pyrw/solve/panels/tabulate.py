"""A positive function as a piecewise one, from its logarithm."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import EPSILON
from pyrw.solve.panels.cuts import cuts_for, tidy
from pyrw.solve.panels.piecewise import (
    LOG_ZERO,
    MAX_TERMS,
    Mesh,
    Piecewise,
    chebyshev_points,
    points_in,
    to_coefficients,
)

Importance = Callable[[Array, Array, Array], Array]
"""From panels' left ends, right ends and largest logarithms, the share of an error that counts."""

_MAX_ROUNDS = 30
# The fit goes through the inner points, and is checked next to the two ends.
_POINTS = np.r_[1e-6 - 1, chebyshev_points(MAX_TERMS), 1 - 1e-6]
_AT_ENDS = np.cos(np.outer(np.arange(MAX_TERMS), np.arccos(_POINTS[[0, -1]])))


def tabulate(
    log_function: Callable[[Array], Array],
    edges: Array,
    *,
    rtol: float,
    scale: float,
    importance: Importance | None = None,
    noise: float = 0.0,
    kinks: Sequence[Array] = (),
    max_panels: int = 3000,
) -> tuple[Piecewise, float]:
    """The function, and the largest relative error that counts where `rtol` was missed, or 0.

    Panels far narrower than `scale` are held to less, so grading into a singularity ends.
    """
    left, right = edges[:-1], edges[1:]
    done, missed, count = [], 0.0, left.size
    for round_ in range(_MAX_ROUNDS):
        nodes = points_in(left, right, _POINTS)
        nodes[:, 0] = np.maximum(nodes[:, 0], np.nextafter(left, right))
        nodes[:, -1] = np.minimum(nodes[:, -1], np.nextafter(right, left))
        logs = np.fmax(log_function(nodes.ravel()).reshape(nodes.shape), LOG_ZERO)
        peak, width = logs.max(axis=1), right - left
        log_scales, rates, series, error = _fit(logs, nodes - left[:, None])
        share = np.ones_like(peak) if importance is None else importance(left, right, peak)
        negligible = (share < 0.01 * rtol) | (peak <= LOG_ZERO)
        log_scales[negligible], rates[negligible], series[negligible] = LOG_ZERO, 0.0, 0.0
        position = np.maximum(np.abs(left), np.abs(right))
        # The function's own rounding, and that of its argument.
        slopes = np.abs(np.diff(logs[:, 1:-1]) / np.diff(nodes[:, 1:-1])).max(axis=1)
        rounding = np.abs(peak) + np.fmin(slopes * position / 4, 1e11)
        error = np.where(error < 4 * noise + 16 * EPSILON * (2 + rounding), 0.0, error)
        counted = np.minimum(error, 1.0) * share * np.minimum(1e3 * width / scale, 1.0)
        rough = (counted > rtol) & ~negligible & (width > 4096 * EPSILON * position)
        if rough.any() and (count > max_panels or round_ == _MAX_ROUNDS - 1):
            missed, rough = float(counted[rough].max()), np.zeros_like(rough)
        done.append(np.column_stack([left, log_scales, rates, series])[~rough])
        if not rough.any():
            break
        children = [
            _children(left[i], right[i], logs[i], series[i], counted[i] / rtol, kinks)
            for i in np.flatnonzero(rough)
        ]
        left = np.concatenate([child[:-1] for child in children])
        right = np.concatenate([child[1:] for child in children])
        count += left.size - len(children)
    rows = np.concatenate(done)
    rows = rows[np.argsort(rows[:, 0])]
    return Piecewise(
        Mesh(np.r_[rows[:, 0], edges[-1]], rows[:, 1], rows[:, 2]), rows[:, 3:]
    ), missed


def _children(
    left: float, right: float, logs: Array, series: Array, excess: float, kinks: Sequence[Array]
) -> Array:
    """The edges that a rough panel is replaced by."""
    # A function that vanishes at an end looks the same on every scale, so go down many at once.
    halvings = (right - left) * 2.0 ** -np.arange(1, min(math.log2(excess), 12) + 1.5)
    steep = max(2.0, 0.1 * np.ptp(logs[1:-1]))
    if logs[-2] - logs[-1] > steep:
        return tidy(right - halvings, left, right)
    if logs[1] - logs[0] > steep:
        return tidy(left + halvings, left, right)
    return tidy(np.array(cuts_for(left, right, series, excess, kinks)), left, right)


def _fit(logs: Array, offsets: Array) -> tuple[Array, Array, Array, Array]:
    """The better of two fits on each panel: with the chord of the logarithm taken out, or not."""
    inner = logs[:, 1:-1]
    chord = (inner[:, 0] - inner[:, -1]) / (offsets[:, -2] - offsets[:, 1])
    rates = np.array([np.where(inner.min(axis=1) > LOG_ZERO, chord, 0.0), np.zeros_like(chord)])
    flattened = logs + rates[:, :, None] * offsets
    log_scales = flattened.max(axis=2)
    values = np.exp(flattened - log_scales[:, :, None])
    series = values[:, :, 1:-1] @ to_coefficients(MAX_TERMS)
    at_ends = np.abs(series @ _AT_ENDS - values[:, :, [0, -1]]).max(axis=2)
    error = np.maximum(np.abs(series[:, :, -2:]).max(axis=2), at_ends / 8)
    error /= np.maximum(values[:, :, 1:-1].min(axis=2), 1e-300)
    # A poor fit may be accepted where it hardly counts. Without a chord it stays near the peak.
    best = (~(error[0] < np.minimum(error[1], 0.01))).astype(int), np.arange(chord.size)
    return log_scales[best], rates[best], series[best], error[best]
