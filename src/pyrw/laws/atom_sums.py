"""Sums of smooth functions over many atoms, in time that grows with the log of their number.

Runs of neighbouring atoms are replaced by weights at Chebyshev nodes, which sum polynomials
exactly. Runs are merged level by level into a tree. A sum starts at the root, and descends
wherever the function is not a polynomial to the accuracy that the total needs.
"""

import math
from typing import NamedTuple

import numpy as np

from pyrw._types import Array
from pyrw.laws.interpolation import NODES, ORDER, TO_COEFFICIENTS
from pyrw.laws.numerics import EPSILON, Indices, log_sum, log_sum_by, ragged_ranges
from pyrw.laws.quadrature import Integrand

_BRANCHES = 4
_RUN = _BRANCHES * ORDER
_TOLERANCE = 1e-14


class _Level(NamedTuple):
    low: Array
    high: Array
    log_mass: Array
    weights: Array
    """At the nodes of each run, as shares of its mass."""

    def nodes(self, run: Indices | slice) -> Array:
        half = (self.high[run] - self.low[run])[:, None] / 2
        return self.low[run, None] + half * (1 + NODES)


class AtomTree:
    def __init__(self, values: Array, log_masses: Array) -> None:
        self._values = _in_rows(values, _RUN, values[-1])
        self._log_masses = _in_rows(log_masses, _RUN, -math.inf)
        unit = self._log_masses.max(axis=1)
        weights = np.exp(self._log_masses - unit[:, None])
        level = _compress(self._values, weights, unit, self._values[:, 0], self._values[:, -1])
        self._levels = [level]
        while level.low.size > _BRANCHES:
            unit = _in_rows(level.log_mass, _BRANCHES, -math.inf).max(axis=1)
            shares = np.exp(level.log_mass - np.repeat(unit, _BRANCHES)[: level.low.size])
            level = _compress(
                _in_rows(level.nodes(slice(None)).ravel(), _RUN, level.high[-1]),
                _in_rows((level.weights * shares[:, None]).ravel(), _RUN, 0.0),
                unit,
                level.low[::_BRANCHES],
                _in_rows(level.high, _BRANCHES, level.high[-1])[:, -1],
            )
            self._levels.append(level)

    def sum(self, integrand: Integrand, lower: Array, upper: Array, cuts: Array) -> Array:
        """As `Law._integrate`."""
        count = lower.size
        done = np.full(count, -math.inf)
        owner, run = np.arange(count), np.zeros(count, dtype=np.intp)
        for level in reversed(self._levels):
            first = run * _BRANCHES
            parent, run = ragged_ranges(first, np.minimum(first + _BRANCHES, level.low.size))
            owner = owner[parent]
            wanted = (level.high[run] > lower[owner]) & (level.low[run] <= upper[owner])
            owner, run = owner[wanted], run[wanted]
            low, high = level.low[run], level.high[run]
            broken = ((cuts[owner] >= low[:, None]) & (cuts[owner] <= high[:, None])).any(axis=1)
            smooth = np.flatnonzero(~broken & (low > lower[owner]) & (high <= upper[owner]))
            if smooth.size:
                value, error = _apply(integrand, level, owner[smooth], run[smooth])
                total = np.logaddexp(done, log_sum_by(owner[smooth], value, count))
                settled = error <= total[owner[smooth]] + math.log(_TOLERANCE)
                done = np.logaddexp(done, log_sum_by(owner[smooth[settled]], value[settled], count))
                owner, run = np.delete(owner, smooth[settled]), np.delete(run, smooth[settled])
        if not owner.size:
            return done
        values = self._values[run]
        inside = (values > lower[owner, None]) & (values <= upper[owner, None])
        terms = np.fmax(integrand(owner[:, None], values) + self._log_masses[run], -math.inf)
        sums = log_sum(np.where(inside, terms, -math.inf), axis=1)
        return np.logaddexp(done, log_sum_by(owner, sums, count))


def _in_rows(values: Array, width: int, filler: float) -> Array:
    return np.pad(values, (0, -values.size % width), constant_values=filler).reshape(-1, width)


def _compress(points: Array, weights: Array, log_unit: Array, low: Array, high: Array) -> _Level:
    width = np.where(high > low, high - low, 1.0)
    twice = 4 * (points - low[:, None]) / width[:, None] - 2
    moments = np.empty((low.size, ORDER))
    previous, current = weights * twice / 2, weights
    for degree in range(ORDER):
        moments[:, degree] = current.sum(axis=1)
        previous, current = current, twice * current - previous
    mass = moments[:, 0]
    return _Level(low, high, np.log(mass) + log_unit, moments @ TO_COEFFICIENTS.T / mass[:, None])


def _apply(
    integrand: Integrand, level: _Level, owner: Indices, run: Indices
) -> tuple[Array, Array]:
    """The log of each run's sum (-inf where the fit is useless) and of its error."""
    points = np.column_stack([level.nodes(run), level.low[run], level.high[run]])
    logs = np.fmax(integrand(owner[:, None], points), -math.inf)
    peak = logs.max(axis=1)
    offset = np.where(np.isfinite(peak), peak, 0.0)
    values = np.exp(logs[:, :ORDER] - offset[:, None])
    series = values @ TO_COEFFICIENTS
    # The ends are not nodes, so they test the fit.
    ends = np.column_stack([series @ (-1.0) ** np.arange(ORDER), series.sum(axis=1)])
    misfit = np.abs(ends - np.exp(logs[:, ORDER:] - offset[:, None])).max(axis=1)
    misfit = np.maximum(misfit, np.abs(series[:, -2:]).sum(axis=1))
    sums = (values * level.weights[run]).sum(axis=1)
    error = np.where(misfit < 64 * EPSILON * (1 + np.abs(offset)) * sums, 0.0, misfit)
    scale = offset + level.log_mass[run]
    return np.log(np.where(sums > 2 * misfit, sums, 0.0)) + scale, np.log(error) + scale
