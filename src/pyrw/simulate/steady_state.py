"""Estimates of a steady state's mean and tail, from sums over independent batches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from pyrw._tables import Printable, Table
from pyrw._types import Array, Values
from pyrw.simulate.results import Estimate

_CONFIDENCE = 0.975
_UNSEEN_EVENTS = -np.log(1 - _CONFIDENCE)
"""The upper limit on the mean of a Poisson count that came out as 0."""


@dataclass(frozen=True, repr=False)
class SteadyState(Printable):
    """The mean wait, and P(W > level) in the shape of `levels`."""

    mean: Estimate
    tail: Estimate
    levels: Values

    def _table(self) -> Table:
        names = ["mean wait", *(f"P(W > {level:g})" for level in np.ravel(self.levels))]
        cells = self.mean._cells() + self.tail._cells()
        rows = [[name, *row] for name, row in zip(names, cells, strict=True)]
        title = f"Simulated steady state, from {self.mean.samples:,} customers"
        return Table(title, ["", "value", "stderr", "95% interval"], rows)


def mean_estimate(sizes: Array, totals: Array, method: str) -> Estimate:
    """The mean of a quantity that is 0 or more. Batch i has `sizes[i]` values, with sum `totals[i]`."""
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
    """An upper limit on the share of a state that was never met, and whose visits last this long."""
    return _UNSEEN_EVENTS * visit_length / samples


def _ratio(sizes: Array, totals: Array) -> tuple[Array, Array, Array, Array]:
    """The value, standard error and interval of sum(totals) / sum(sizes)."""
    totals, sizes = totals[..., sizes > 0], sizes[sizes > 0]
    batches = sizes.size
    total = totals.sum(axis=-1, keepdims=True)
    # Each batch's pull on the logarithm of the ratio, which is free of the unit.
    pull = np.where(total > 0, totals / np.where(total > 0, total, 1) - sizes / sizes.sum(), 0)
    relative_error = np.sqrt((pull * pull).sum(axis=-1) * batches / max(batches - 1, 1))
    value = total[..., 0] / sizes.sum()
    factor = np.exp(stdtrit(max(batches - 1, 1), _CONFIDENCE) * relative_error)
    return value, value * relative_error, value / factor, value * factor
