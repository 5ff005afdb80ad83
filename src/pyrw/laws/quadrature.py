"""Adaptive quadrature of many positive functions at once, in logarithms."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import legendre

from pyrw._types import Array
from pyrw.laws.numerics import EPSILON, Indices, Mask, log_sum_by, ragged_ranges

Integrand: TypeAlias = Callable[[Indices, Array], Array]
"""log f_i(y), for a column of indices i and a matrix of points y."""

FAR = 1e280
"""Past this, an integrand is taken to be a power."""

_ORDER = 20
_TOLERANCE = 1e-12  # on the last Legendre coefficients; the rule itself is far better
_MAX_ROUNDS = 40
_MAX_OPEN_PANELS = 400  # for each integral: more than this means a noisy integrand

_ROOTS, _WEIGHTS = legendre.leggauss(_ORDER)
# Two more points at the very ends see a spike that the Gauss nodes miss.
_POINTS = np.concatenate([(_ROOTS + 1) / 2, [1e-14, 1 - 1e-14]])
_RULES = np.column_stack(
    [_WEIGHTS / 2, legendre.legvander(_ROOTS, _ORDER - 1)[:, -2:] * _WEIGHTS[:, None]]
)
_SPLITS = np.array(
    [[0, 1 / 4, 1 / 2, 3 / 4, 1], [0, 1 / 512, 1 / 64, 1 / 8, 1], [0, 7 / 8, 63 / 64, 511 / 512, 1]]
)


class Panels(NamedTuple):
    """Finite intervals, each a part of the integral numbered `owner`."""

    owner: Indices
    left: Array
    right: Array

    def where(self, keep: Mask) -> "Panels":
        return Panels(self.owner[keep], self.left[keep], self.right[keep])


def no_cuts(count: int) -> Array:
    return np.empty((count, 0))


def cut_into_panels(lower: Array, upper: Array, mesh: Array, cuts: Array) -> Panels:
    """Split each finite range at a mesh that all share, and at its own row of cuts."""
    owner, index = ragged_ranges(
        np.searchsorted(mesh, lower, "right"), np.searchsorted(mesh, upper, "left")
    )
    inside = (cuts > lower[:, None]) & (cuts < upper[:, None])
    wanted = np.flatnonzero(lower < upper)
    owner = np.concatenate([wanted, owner, np.nonzero(inside)[0], wanted])
    edges = np.concatenate([lower[wanted], mesh[index], cuts[inside], upper[wanted]])
    order = np.lexsort((edges, owner))
    owner, edges = owner[order], edges[order]
    panels = Panels(owner[1:], edges[:-1], edges[1:])
    return panels.where((owner[1:] == owner[:-1]) & (edges[1:] > edges[:-1]))


def integrate(integrand: Integrand, panels: Panels, count: int) -> Array:
    """The logarithm of each of `count` integrals over its panels."""
    done = np.full(count, -math.inf)
    for rounds_left in range(_MAX_ROUNDS, -1, -1):
        if not panels.owner.size:
            break
        value, error, spike = _apply_rule(integrand, panels)
        total = np.logaddexp(done, log_sum_by(panels.owner, value, count))
        rough = error > total[panels.owner] + math.log(_TOLERANCE)
        if not rounds_left or not rough.any():
            return total
        rough &= np.bincount(panels.owner[rough], minlength=count)[panels.owner] < _MAX_OPEN_PANELS
        done = np.logaddexp(done, log_sum_by(panels.owner[~rough], value[~rough], count))
        panels = _split(panels.where(rough), spike[rough])
    return done


def power_remainder(integrand: Integrand, owner: Indices, start: Array) -> Array:
    """The log integral from `start` away from 0, of an integrand that decays like a power."""
    stretch = 1e10
    values = integrand(owner[:, None], start[:, None] * np.array([1.0, stretch]))
    excess = (values[:, 0] - values[:, 1]) / math.log(stretch) - 1
    result = values[:, 0] + np.log(np.abs(start) / excess)
    return np.where(result < math.inf, result, -math.inf)


def _place(panels: Panels, shares: Array) -> tuple[Array, Array]:
    """Points at the given shares of each panel, and the log of d point / d share.

    A panel that spans a wide ratio is uniform in log |y|, which makes powers easy.
    """
    left, right = panels.left[:, None], panels.right[:, None]
    points = left + (right - left) * shares
    log_slope = np.log(right - left) + np.zeros_like(points)
    ratio = panels.right / panels.left
    wide = np.flatnonzero(((ratio > 3) | (ratio < 1 / 3)) & (ratio > 0) & (ratio < math.inf))
    if wide.size:
        length = np.log(ratio[wide, None])
        exponent = length * (shares if shares.ndim == 1 else shares[wide])
        points[wide] = left[wide] * np.exp(exponent)
        log_slope[wide] = np.log(np.abs(left[wide] * length)) + exponent
    return points, log_slope


def _apply_rule(integrand: Integrand, panels: Panels) -> tuple[Array, Array, Indices]:
    """Each panel's log integral and log error, and the end (1 or 2, else 0) that has a spike."""
    points, log_slope = _place(panels, _POINTS)
    logs = np.fmax(integrand(panels.owner[:, None], points) + log_slope, -math.inf)
    logs[logs == math.inf] = -math.inf  # a node that was rounded onto a pole
    peak = logs[:, :_ORDER].max(axis=1)
    offset = np.where(peak > -math.inf, peak, 0.0)
    sums = np.exp(logs[:, :_ORDER] - offset[:, None]) @ _RULES
    roughness = np.abs(sums[:, 1]) + np.abs(sums[:, 2])

    # Splitting cannot cure the rounding of the points, or of a large logarithm.
    grain = EPSILON * np.maximum(-panels.left, panels.right) / (panels.right - panels.left)
    noise = 4 * (grain + EPSILON * np.abs(offset))
    error = np.where(roughness > noise * sums[:, 0], np.log(roughness) + offset, -math.inf)

    ends = logs[:, _ORDER:]
    highest_end = np.maximum(ends[:, 0], ends[:, 1])
    spiked = (highest_end > peak + 0.1 + 64 * EPSILON * np.abs(offset)) & (grain < 0.01)
    error = np.where(spiked & (highest_end > peak + 1), highest_end, error)
    return np.log(sums[:, 0]) + offset, error, spiked * (1 + (ends[:, 1] > ends[:, 0]))


def _split(panels: Panels, spike: Indices) -> Panels:
    edges, _ = _place(panels, _SPLITS[spike])
    edges[:, 0], edges[:, -1] = panels.left, panels.right
    owner = np.repeat(panels.owner, _SPLITS.shape[1] - 1)
    parts = Panels(owner, edges[:, :-1].ravel(), edges[:, 1:].ravel())
    return parts.where(parts.right > parts.left)
