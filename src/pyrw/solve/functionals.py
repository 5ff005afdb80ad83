"""Quantiles, moments and draws of a law, from nothing but its log tail."""

import math
from collections.abc import Callable

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import Indices

LogTail = Callable[[Array], tuple[Array, Array]]
"""Levels to their log tails and relative errors."""

_LARGEST = 1e300
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_MAX_PIECES = 20_000


def invert_tail(
    log_tail: LogTail, log_p: Array, scale: float, lowest: float, highest: float
) -> Array:
    """The least x whose log tail is at most log_p."""
    start = lowest
    if math.isinf(start):
        start = -scale
        while start > -_LARGEST and log_tail(np.array([start]))[0][0] <= log_p.max():
            start *= 2
    knots, values = _knots_down_to(log_tail, float(log_p.min()), start, scale, highest)
    index = np.searchsorted(-values, -log_p)
    result = np.where(index == 0, start, math.inf)
    inside = (index > 0) & (index < knots.size)
    index, target = index[inside], log_p[inside]
    result[inside] = _close_in(
        lambda x, which: log_tail(x)[0] - target[which],
        np.array([knots[index - 1], knots[index]]),
        np.array([values[index - 1], values[index]]) - target,
    )
    return result


def _knots_down_to(
    log_tail: LogTail, target: float, start: float, scale: float, highest: float
) -> tuple[Array, Array]:
    """Levels from `start` outwards, until the log tail has fallen to `target`."""
    knots, values = [start], [float(log_tail(np.array([start]))[0][0])]
    distance = scale / 4
    while values[-1] > target and distance < _LARGEST:
        knots.append(min(start + distance, highest))
        values.append(float(log_tail(np.array(knots[-1:]))[0][0]))
        distance *= 2 if len(knots) < 24 else 16
    return np.array(knots), np.minimum.accumulate(values)


def _close_in(excess: Callable[[Array, Indices], Array], ends: Array, values: Array) -> Array:
    """The Illinois method on a falling function, with bisection so that it also finds jumps."""
    last_side = np.full(ends.shape[1], -1)
    active = np.arange(ends.shape[1])
    for iteration in range(400):
        if not active.size:
            break
        (left, right), (above, below) = ends[:, active], values[:, active]
        share = above / (above - below)
        bisect = (share <= 0) | (share >= 1) | (iteration > 8 and iteration % 3 != 0)
        trial = left + (right - left) * np.where(bisect, 0.5, share)
        value = excess(trial, active)
        side = (value <= 1e-14).astype(int)
        repeated = side == last_side[active]
        values[1 - side[repeated], active[repeated]] /= 2
        ends[side, active], values[side, active], last_side[active] = trial, value, side
        width = ends[1, active] - ends[0, active]
        hit = ~bisect & (np.abs(value) <= 1e-14)
        active = active[~hit & (width > 2 * np.spacing(np.abs(trial)))]
    return ends[1]


def sample_by_inversion(quantiles: Callable[[Array], Array], depths: Array) -> Array:
    """The levels at which the tail is exp(-depth). Many draws share a table of quantiles."""
    depths = np.maximum(depths, 1e-300)
    if depths.size <= 4096:
        return quantiles(-depths) if depths.size else depths
    knots = np.linspace(depths.min(), depths.max(), 4097)
    table = quantiles(-knots)
    result = np.interp(depths, knots, table)
    # A line will not do across an atom, a gap or a sharp bend.
    with np.errstate(invalid="ignore"):
        bend = np.abs(np.diff(table, 2))
        rise = np.diff(table)
        rough = ~(np.maximum(np.r_[bend[0], bend], np.r_[bend, bend[-1]]) <= 0.05 * rise)
    cell = np.minimum(np.searchsorted(knots, depths, side="right") - 1, rise.size - 1)
    exact = (rough & (rise != 0))[cell]
    if exact.any():
        result[exact] = quantiles(-depths[exact])
    return result


def tail_integrals(
    log_tail: LogTail, x: Array, power: int, scale: float, highest: float, rtol: float
) -> tuple[Array, Array]:
    """E max(M - x, 0)^power for a power of 1 or 2, and its relative error."""
    knots, remainder = _knots_to_negligible(log_tail, x, power, scale, highest, rtol)
    pieces = _integrate_pieces(log_tail, knots, x, rtol)
    left, area, first_moment, error = pieces[:, np.argsort(pieces[0])]

    def beyond(terms: Array) -> Array:
        return np.r_[np.cumsum(terms[::-1])[::-1], 0.0][np.searchsorted(left, x)]

    if power == 1:
        value, absolute = beyond(area), beyond(error)
    else:
        value = 2 * (beyond(first_moment) - (x - knots[0]) * beyond(area))
        absolute = 2 * beyond(error * first_moment / np.maximum(area, 5e-324))
    value += remainder[0]
    return value, (absolute + remainder[1]) / np.maximum(value, 5e-324)


def _knots_to_negligible(
    log_tail: LogTail, x: Array, power: int, scale: float, highest: float, rtol: float
) -> tuple[Array, tuple[float, float]]:
    """Knots that double past the last level; what lies beyond them, and its error."""
    far, distance = [float(x.max())], scale / 16
    terms: list[float] = []
    remainder = (0.0, 0.0)
    while far[-1] < highest:
        far.append(min(far[0] + distance, highest))
        terms.append(math.exp(log_tail(np.array(far[-1:]))[0][0] + power * math.log(distance)))
        if terms[-1] <= 1e-3 * rtol * max(terms):
            break
        if len(terms) == 160:
            # A power tail: what is left is the integral of that power.
            slopes = np.maximum(-np.diff(np.log2(terms[-3:])), 1e-12)
            rest = power * terms[-1] / slopes
            remainder = (float(rest[1]), float(abs(rest[1] - rest[0])))
            break
        distance *= 2
    near = x.min() + scale * 2.0 ** np.arange(-4, 200)
    return np.unique(np.r_[x, near[near < far[0]], far]), remainder


def _integrate_pieces(log_tail: LogTail, knots: Array, x: Array, rtol: float) -> Array:
    """Rows of left end, area, first moment about the first knot, and error, by halving."""

    def gauss(left: Array, right: Array) -> Array:
        half = (right - left)[:, None] / 2
        nodes = left[:, None] + half * (1 + _NODES)
        logs, errors = (part.reshape(nodes.shape) for part in log_tail(nodes.ravel()))
        terms = np.exp(logs) * half * _WEIGHTS
        errors = np.minimum(errors, 1e3)
        return np.array([terms, terms * (nodes - knots[0]), terms * errors]).sum(axis=2)

    left, right = knots[:-1], knots[1:]
    coarse = gauss(left, right)[0]
    # Each piece is judged against the smallest result that it is part of.
    totals = np.r_[np.cumsum(coarse[::-1])[::-1], 0.0][np.searchsorted(knots, np.sort(x))]
    allowed = 0.02 * rtol * totals[np.searchsorted(np.sort(x), left, side="right") - 1]
    done = [np.empty((4, 0))]
    for depth in range(40):
        if not left.size:
            break
        middle = (left + right) / 2
        first, second = np.split(gauss(np.r_[left, middle], np.r_[middle, right]), 2, axis=1)
        fine = first + second
        change = np.abs(fine[0] - coarse)
        split = (change > np.maximum(allowed, fine[2])) & (depth < 39 and left.size < _MAX_PIECES)
        done.append(np.array([left, fine[0], fine[1], fine[2] + change])[:, ~split])
        left, right = np.r_[left[split], middle[split]], np.r_[middle[split], right[split]]
        coarse, allowed = np.r_[first[0, split], second[0, split]], np.tile(allowed[split], 2)
    return np.concatenate(done, axis=1)
