"""One tail of the step, tabulated once so that bounds on it cost a look-up."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pyrw._types import Array
from pyrw.laws.numerics import Indices
from pyrw.laws.step import Step
from pyrw.theory._envelope import Envelope

MAX_EXPONENT = 680.0

_NEGLIGIBLE = 1e-300
_FINE_REACH = 24.0  # in log(1 + level / scale)
_FULL_REACH = 100.0


class TailTable:
    """Bounds on P(Y > y) and E max(Y - y, 0), for y >= 0, from their values at `nodes`.

    The nodes are evenly spaced near 0, geometric further out, and thin out from 1e10 to 1e43 times
    `scale`. Between them, only monotonicity and convexity are used.
    """

    def __init__(self, envelope: Envelope, scale: float, spacing: float, slack: float) -> None:
        self._law = envelope.high
        self.nodes = scale * np.expm1(_exponents(spacing))
        self.widths = np.diff(self.nodes)
        self.count = int(np.searchsorted(self.nodes, reach(self._law, _NEGLIGIBLE), "left"))
        """The tail is 0, or negligible, at the nodes from this one on."""
        low, high = envelope.both(self._tabulate)
        self.low_sf, self.low_stop_loss = low * (1 - slack)
        self.high_sf, self.high_stop_loss = high * (1 + slack)

    def _tabulate(self, law: Step) -> Array:
        """The tail and the stop-loss premium at every node."""
        nodes, table = self.nodes[: self.count], np.zeros((2, self.nodes.size))
        table[:, : self.count] = law.sf(nodes), law.stop_loss(nodes)
        return table

    def cell(self, y: ArrayLike) -> Indices:
        """The index of the last node at or below y, and 0 for negative y."""
        return np.maximum(np.searchsorted(self.nodes, y, "right") - 1, 0)

    def sf(self, y: ArrayLike) -> Array:
        """An upper bound on P(Y > y), for any real y."""
        return np.where(np.less(y, 0), 1.0, self.high_sf[self.cell(y)])

    def stop_loss(self, y: ArrayLike) -> Array:
        """An upper bound on E max(Y - y, 0), for any real y: chords lie above a convex function."""
        return np.interp(np.asarray(y), self.nodes, self.high_stop_loss) - np.minimum(y, 0.0)

    def least_sf(self, y: Array) -> Array:
        """A lower bound on P(Y > y), for y >= 0."""
        return np.append(self.low_sf, 0.0)[np.searchsorted(self.nodes, y, "left")]

    def least_stop_loss(self, y: Array) -> Array:
        """A lower bound on E max(Y - y, 0), for y >= 0, from the tangents at the nearest nodes."""
        left = self.cell(y)
        right = np.minimum(left + 1, self.nodes.size - 1)
        from_left = self.low_stop_loss[left] - self.high_sf[left] * (y - self.nodes[left])
        from_right = self.low_stop_loss[right] + self.low_sf[right] * (self.nodes[right] - y)
        return np.maximum(np.maximum(from_left, from_right), 0.0)

    @cached_property
    def averages(self) -> Array:
        """Upper bounds on the mean of the tail over each cell.

        For a convex, rising g with g(0) = 0, Chebyshev's integral inequality gives
        E g(max(Y, 0)) <= sum(averages * diff(g(nodes))) up to the last node, to second order.
        """
        if math.isinf(self.high_stop_loss[0]):
            return self.high_sf[:-1]
        drops = self.high_stop_loss[:-1] - self.low_stop_loss[1:]
        return np.minimum(drops / self.widths, self.high_sf[:-1])

    def capped_moments(self, order: float) -> Array:
        """Upper bounds on E min(max(Y, 0), node)^order at each node but 0, for order >= 1."""
        starts, ends = self.nodes[:-1], self.nodes[1:]
        at_ends = np.exp(np.log(self.averages) + order * np.log(ends))
        return np.cumsum(at_ends * (1 - (starts / ends) ** order))

    def exponential_excess(self, rates: Array, ceiling: float = MAX_EXPONENT) -> Array:
        """Each cell's share of a bound on E psi(min(rate Y, ceiling)), for psi(v) = e^v - 1 - v.

        There is a row for each rate, and a column for each cell up to the last that has a share.
        """
        cells = min(self.count, int(np.searchsorted(rates.min() * self.nodes > ceiling, True)))
        exponents = np.minimum(rates[:, None] * self.nodes[: cells + 1], ceiling)
        return np.diff(np.expm1(exponents) - exponents, axis=1) * self.averages[:cells]

    def moment(self, order: float) -> float:
        """An upper bound on E max(Y, 0)^order, for order >= 1."""
        if order >= self._law.right_tail.index:
            return math.inf
        within = float(self.capped_moments(order)[-1])
        if self._law.right_tail.kind != "heavy" and self.count < self.nodes.size:
            return within
        # A step past the table needs one of its two parts to go half as far.
        half = self.nodes[min(self.count, self.nodes.size - 1)] / 2
        beyond = self._law.up.absolute_moment(order, lower=half)
        beyond += self._law.down.absolute_moment(order, upper=-half)
        return within + 2**order * beyond


def reach(step: Step, chance: float) -> float:
    """A level that the step passes with at most twice this chance."""
    return min(step.support[1], float(step.up.isf(chance) - step.down.ppf(chance)))


def _exponents(spacing: float) -> Array:
    fine = np.arange(0.0, _FINE_REACH, spacing)
    growing = np.minimum(spacing * (1 + spacing) ** np.arange(8 / spacing), 32 * spacing)
    coarse = fine[-1] + np.cumsum(growing)
    return np.concatenate([fine, coarse[coarse < _FULL_REACH]])
