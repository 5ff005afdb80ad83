"""Estimates of a steady state's mean and tail, from sums over independent batches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from pyrw._core import random as core
from pyrw._tables import Printable, Table
from pyrw._types import Array, Values
from pyrw.simulate.results import Estimate

_CONFIDENCE = 0.975
_UNSEEN_EVENTS = -np.log(1 - _CONFIDENCE)
"""The upper limit on the mean of a Poisson count that came out as 0."""


@dataclass(frozen=True, repr=False, eq=False)
class SteadyState(Printable):
    """The mean wait, and P(W > level) in the shape of `levels`."""

    mean: Estimate
    tail: Estimate
    levels: Values

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SteadyState):
            return NotImplemented
        same_levels = np.array_equal(self.levels, other.levels)
        return same_levels and (self.mean, self.tail) == (other.mean, other.tail)

    def _table(self) -> Table:
        names = ["mean wait", *(f"P(W > {level:g})" for level in np.ravel(self.levels))]
        cells = self.mean._cells() + self.tail._cells()
        rows = [[name, *row] for name, row in zip(names, cells, strict=True)]
        title = f"Simulated steady state, from {self.mean.samples:,} customers"
        return Table(title, ["", "value", "stderr", "95% interval"], rows)


def mean_estimate(sizes: Array, totals: Array, method: str) -> Estimate:
    """The mean of values of 0 or more. Batch i has `sizes[i]` of them, with sum `totals[i]`."""
    value, stderr, lower, upper = _ratio(sizes, totals)
    return Estimate(value, stderr, (lower, upper), method, int(sizes.sum()))


def tail_estimate(sizes: Array, counts: Array, method: str, unseen: float) -> Estimate:
    """Shares of all values, from counts with the batches along their last axis.

    `unseen` is the upper limit for a share that the run never met: see `unseen_share`.
    """
    value, stderr, lower, upper = _ratio(sizes, counts)
    # A few visits say little about how long a visit can last.
    visited = np.count_nonzero(counts, axis=-1)
    upper = np.maximum(upper, value + unseen / (1 + visited))
    stderr = np.where(visited, stderr, min(unseen, 1.0) / _UNSEEN_EVENTS)
    return Estimate(value, stderr, (lower, np.minimum(upper, 1.0)), method, int(sizes.sum()))


def unseen_share(samples: float, visit_length: float) -> float:
    """An upper limit on the share of a state that was never met, given how long a visit lasts."""
    return _UNSEEN_EVENTS * visit_length / samples


def _ratio(sizes: Array, totals: Array) -> tuple[Array, Array, Array, Array]:
    """The value, standard error and interval of sum(totals) / sum(sizes)."""
    totals, sizes = totals[..., sizes > 0], sizes[sizes > 0]
    batches = sizes.size
    if batches < 2:
        value = totals.sum(axis=-1) / sizes.sum()
        return value, value + np.inf, 0 * value, value + np.inf
    total = totals.sum(axis=-1, keepdims=True)
    # Each batch's pull on the logarithm of the ratio, which is free of the unit.
    pull = np.where(total > 0, totals / np.where(total > 0, total, 1) - sizes / sizes.sum(), 0)
    squares = (pull * pull).sum(axis=-1)
    error = np.sqrt(squares * batches / (batches - 1))
    skewness = (pull * pull * pull).sum(axis=-1) / np.maximum(squares * np.sqrt(squares), 1e-300)
    t = stdtrit(batches - 1, _CONFIDENCE)
    # A run that misses the long busy periods is both low and sure of itself. So the upper end
    # gets the Cornish-Fisher term for a studentised mean.
    upwards = t + np.maximum(skewness, 0) * (2 * t * t + 1) / 6
    # With one visit the relative error is 1, and this gives about the Poisson limit.
    downwards = t * (1 + error * error)
    value = total[..., 0] / sizes.sum()
    return value, value * error, value * _exp(-downwards * error), value * _exp(upwards * error)


def _exp(x: Array) -> Array:
    """NumPy's own rounds differently from one processor to the next."""
    return core.exp(x).reshape(np.shape(x))
