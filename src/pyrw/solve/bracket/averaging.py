"""Piecewise linear bounds on z -> E f(z + Y), that hold between the nodes too."""

from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import EPSILON
from pyrw.solve.bracket.stop_loss import StopLossTable

_LOOKS_PER_CELL = 64
_ENVELOPE_DROP = 0.1


class Average:
    """For rising functions f(y) = max(y, 0) + s(y) >= 0, given by s at the nodes.

    s is linear between the nodes, of which 0 is one, and constant past the outermost. If
    `from_zero`, only the nodes from 0 on are given, and s is 0 up to 0, where it jumps.
    The result has the same form, on all the nodes.
    """

    def __init__(self, law: Law, table: StopLossTable, nodes: Array, from_zero: bool) -> None:
        self._law, self._table, self._nodes, self._from_zero = law, table, nodes, from_zero
        self._knots = nodes[nodes >= 0] if from_zero else nodes
        self._origin = int(np.searchsorted(self._knots, 0.0))
        points = np.insert(nodes, np.arange(1, nodes.size), (nodes[:-1] + nodes[1:]) / 2)
        self._premiums = np.empty((points.size, self._knots.size))
        for start in range(0, points.size, 256):
            rows = slice(start, start + 256)
            self._premiums[rows] = table(self._knots - points[rows, None] - table.mean)
        self._centres = nodes + table.mean
        self._ramp = np.where(
            np.minimum(nodes, self._centres) > 0,
            table.mean,
            np.maximum(self._centres, 0.0) - np.maximum(nodes, 0.0),
        )

    def linear_map(self, rows: slice) -> tuple[Array, Array]:
        """The matrix and the offset that give the result at some of the nodes, without bounds."""
        premiums, centres, knots = self._premiums[::2][rows], self._centres[rows], self._knots
        slopes = np.diff(premiums, axis=1) / np.diff(knots)
        matrix = np.diff(slopes, axis=1, prepend=0.0, append=0.0)
        cell = np.clip(np.searchsorted(knots, centres) - 1, 0, knots.size - 2)
        share = np.clip((centres - knots[cell]) / np.diff(knots)[cell], 0.0, 1.0)
        matrix[np.arange(cell.size), cell] += 1 - share
        matrix[np.arange(cell.size), cell + 1] += share
        if self._from_zero:
            matrix[:, 0] -= 1 - self._jump[0][rows]
        return matrix, self._ramp[rows] + premiums[:, self._origin]

    def bound(self, s: Array, side: int, *, smoothly: bool) -> tuple[Array, Array]:
        """An upper (side 1) or lower (side -1) bound at the nodes, and each cell's allowance.

        A bound that is to be averaged again should be made `smoothly`.
        """
        kinks = self._kinks(s)
        kinks[self._origin] += 1.0
        parts = np.column_stack([np.maximum(kinks, 0.0), np.maximum(-kinks, 0.0)])
        sums = self._premiums @ parts
        jump = s[0] if self._from_zero else 0.0
        smooth = np.interp(self._centres, self._knots, s - jump)
        values = smooth + self._ramp + sums[::2, 0] - sums[::2, 1] + jump * self._jump[0]

        # Each kink adds a convex function, which is below its chord by at most twice as much as
        # it is at the middle. The part that bends the wrong way for this side is what counts.
        wrong = int(side > 0)
        gaps = (sums[:-2:2, wrong] + sums[2::2, wrong]) / 2 - sums[1::2, wrong]
        allowance = 2 * np.maximum(gaps + self._own_gaps(parts[:, wrong]), 0.0)
        allowance += abs(jump) * self._jump[1 + (side * jump < 0)]
        doubt = self._doubt(s, parts.sum(axis=1), sums.sum(axis=1)[::2], values)
        slack = _larger_neighbour(allowance + np.maximum(doubt[:-1], doubt[1:]))
        if smoothly:
            scale = np.clip(values + np.maximum(self._nodes, 0.0), 1e-300, self._law.typical_size)
            slack = np.maximum(slack, scale * smooth_envelope(np.minimum(slack / scale, 1e-3)))
        bound = values + side * slack
        limit = s[-1] + self._table.mean + side * (self._far_change(s) + doubt[-1])
        if side > 0:
            bound[-1] = max(bound[-1], limit)
        else:
            bound[0], bound[-1] = 0.0, min(bound[-1], limit)
            bound[1] = min(bound[1], values[0] + side * doubt[0])
        return bound, allowance

    def _kinks(self, s: Array) -> Array:
        return np.diff(np.diff(s) / np.diff(self._knots), prepend=0.0, append=0.0)

    def _own_gaps(self, kinks: Array) -> Array:
        """The gap at the middle of each cell from the corners that the table leaves out."""
        corners = self._knots - self._table.mean
        cell = np.clip(np.searchsorted(self._nodes, corners) - 1, 0, self._nodes.size - 2)
        after, before = (self._knots - self._nodes[cell + end] - self._table.mean for end in (0, 1))
        distance = np.maximum(np.minimum(after, -before), 0.0)
        return np.bincount(cell, kinks * distance / 2, self._nodes.size - 1).astype(float)

    def _doubt(self, s: Array, kinks: Array, sums: Array, values: Array) -> Array:
        """From the table, the law's own accuracy and round-off, at each node."""
        split = np.searchsorted(self._knots, self._centres)
        before = np.r_[0.0, np.cumsum(kinks)][split]
        after = np.r_[np.cumsum(kinks[::-1])[::-1], 0.0][split]
        left_floor, right_floor = self._table.floors
        relative = 100 * self._law.tail_accuracy + 64 * EPSILON
        size = np.abs(values) + np.interp(self._centres, self._knots, np.abs(s)) * (split > 0)
        size += (self._centres > 0) * (abs(self._table.mean) + self._law.typical_size)
        return (
            5 * (self._table.accuracy * sums + left_floor * before + right_floor * after)
            + relative * size
        )

    def _far_change(self, s: Array) -> float:
        """How far the result can be from its limit, anywhere past the last node."""
        distance = np.abs(s - s[-1])
        distance[0] = max(distance[0], abs(s[-1]) * self._from_zero)
        falling = np.maximum.accumulate(distance[::-1])[::-1]
        kinks = self._kinks(falling)
        kinks[self._origin] += 1.0
        smooth = np.interp(self._centres[-1], self._knots, falling) + max(-self._centres[-1], 0.0)
        return float(smooth + self._premiums[-1] @ (kinks + self._table.accuracy * np.abs(kinks)))

    @cached_property
    def _jump(self) -> tuple[Array, Array, Array]:
        """P(z + Y > 0) at the nodes, and how far it gets above and below each cell's chord."""
        if not self._from_zero:
            nothing = np.zeros(self._nodes.size)
            return nothing, nothing[1:], nothing[1:]
        at_nodes = self._law.sf(-self._nodes)
        (cells,) = np.nonzero(np.diff(at_nodes))
        shares = np.linspace(0, 1, _LOOKS_PER_CELL + 1)
        tails = self._law.sf(-self._nodes[cells, None] - np.diff(self._nodes)[cells, None] * shares)
        chords = at_nodes[cells, None] + np.diff(at_nodes)[cells, None] * shares
        above, below = np.zeros((2, self._nodes.size - 1))
        above[cells] = (tails[:, 1:] - chords[:, :-1]).max(axis=1)
        below[cells] = (chords[:, 1:] - tails[:, :-1]).max(axis=1)
        return at_nodes, above, below


def _larger_neighbour(by_cell: Array) -> Array:
    return np.maximum(np.r_[0.0, by_cell], np.r_[by_cell, 0.0])


def smooth_envelope(values: Array) -> Array:
    """At least `values`, and changing slowly from node to node, since each kink costs width."""
    drops = _ENVELOPE_DROP * np.arange(values.size)
    logs = np.log(np.maximum(values, 1e-300))
    rightwards = np.maximum.accumulate(logs + drops) - drops
    leftwards = np.maximum.accumulate((logs - drops)[::-1])[::-1] + drops
    return np.exp(np.maximum(rightwards, leftwards)) * (1 + 1e-9)
