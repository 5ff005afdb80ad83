"""Ladder heights of a walk on a lattice, as plain sums."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.solve.ladder.heights import Heights, Tail
from pyrw.solve.lattice.convolution import correlate_positive
from pyrw.solve.lattice.renewal import renewal_masses
from pyrw.solve.lattice.step import lattice_index

_FAINT = 1e-280
_POINTS = 2**12
_MAX_DIRECT_TERMS = 1e9
_MAX_POINTS = 2**17
_ROUNDOFF = 1e-11


class LatticeHeights(Heights):
    """Sums run over a window. What an unbounded step leaves beyond it is added, or is the error."""

    @cached_property
    def span(self) -> float:
        assert self.step.span
        return self.step.span

    @cached_property
    def _window(self) -> Array:
        (lowest, highest), parts = self.step.support, (self.step.up, self.step.down)
        width = highest - lowest
        if math.isinf(width):
            width = sum(float(part.isf(_FAINT) - part.ppf(_FAINT)) for part in parts)
            width = min(width, max(_POINTS * self.span, 64 * self.step.typical_size))
        return np.arange(round(width / self.span) + 2.0)

    def _index(self, x: Array) -> Array:
        return lattice_index(x, self.span)

    def _above(self, index: Array) -> Array:
        return self.step.sf((index + 0.5) * self.span)

    def _below(self, index: Array) -> Array:
        return self.step.cdf(-(index + 0.5) * self.span)

    def _of_maximum(self, index: Array) -> tuple[Array, Array]:
        """log P(M = index) for a run of lattice points, and the errors of the tails."""
        logs, errors = self.maximum._evaluate(np.r_[index[0] - 1, index] * self.span)
        return logs[:-1] + np.log(-np.expm1(np.minimum(np.diff(logs), 0.0))), errors[1:]

    @cached_property
    def _masses(self) -> Array:
        """P(M = k) / P(M = 0)."""
        logs = self._of_maximum(self._window)[0]
        return np.exp(logs - logs[0])

    @cached_property
    def _depths(self) -> Array:
        """The masses of the descending height."""
        below = self._below(np.arange(2.0 * self._window.size))
        tail = correlate_positive(self._masses, below)[: self._window.size]
        return np.maximum(-np.diff(tail, prepend=1.0), 0.0)

    @cached_property
    def _visits(self) -> Array:
        return renewal_masses(self._depths, self._window.size)

    def _sums(self, weights: Array, tail: Callable[[Array], Array], index: Array) -> Array:
        distinct, position = np.unique(index, return_inverse=True)
        result = np.empty_like(distinct)
        # Nearby levels share one table of the step's tail.
        blocks = np.floor(distinct / max(weights.size, 1024))
        for block in np.unique(blocks):
            rows = np.flatnonzero(blocks == block)
            table = tail(distinct[rows[0]] + np.arange(np.ptp(distinct[rows]) + weights.size))
            for row in rows:
                offset = int(distinct[row] - distinct[rows[0]])
                result[row] = weights @ table[offset : offset + weights.size]
        return result[position]

    def descent(self, x: Array) -> tuple[Array, Array]:
        index, size = self._index(x), self._window.size
        near = self._sums(self._masses, self._below, index)
        beyond = np.exp(self.maximum._evaluate(np.array([size - 1]) * self.span)[0])
        rest = beyond / self.maximum.cdf(0.0) * self._below(index + size) / 2
        return near + rest, _ROUNDOFF + rest / (near + rest)

    @cached_property
    def _density(self) -> tuple[float, float]:
        """Of V beyond the window, and its relative error."""
        last = float(self._visits[-1])
        limit = self.span * float(self.maximum.cdf(0.0)) / -self.step.mean()
        return (last + limit) / 2, abs(last - limit) / (last + limit)

    def ascent(self, x: Array) -> tuple[Array, Array]:
        index, (density, doubt) = self._index(x), self._density
        rest = density * self.step.stop_loss((index + self._window.size) * self.span) / self.span
        total = self._sums(self._visits, self._above, index) + rest
        return total, _ROUNDOFF + doubt * rest / total

    def _ascents(self, index: Array) -> Array:
        """The tail of the ascent on a run of lattice points."""
        size = self._window.size
        above = self._above(index[0] + np.arange(index.size + size))
        rest = self._density[0] * self.step.stop_loss((index + size) * self.span) / self.span
        if size * index.size < _MAX_DIRECT_TERMS:
            return np.correlate(above[:-1], self._visits) + rest
        return correlate_positive(self._visits, above)[: index.size] + rest

    def time_of_ascent(self) -> float:
        # V's masses settle on their limit long before the tail of M has died away.
        size = max(self._window.size, 2**16)
        visits = renewal_masses(self._depths, size)
        tails = np.exp(self.maximum._evaluate(np.arange(size, dtype=np.float64) * self.span)[0])
        limit = float(self.maximum.cdf(0.0)) / -self.step.mean()
        return float(visits @ tails + limit * self.maximum.stop_loss(size * self.span))

    def overshoot(self, level: float) -> Tail:
        last = float(self._index(np.array([level]))[0])
        bounded = self._above(self._window[-1:])[0] < 1e10 * _FAINT
        count = int(min(last + 1, self._window.size if bounded else _MAX_POINTS))
        logs, errors = self._of_maximum(np.arange(last - count + 1, last + 1, dtype=np.float64))
        log_passing = self.maximum._evaluate(np.array([last * self.span]))[0][0]
        weights = np.exp(logs[::-1] - log_passing) / self.maximum.cdf(0.0)
        weights = weights[: np.flatnonzero(weights)[-1] + 1]

        whole = float(self._sums(weights, self._ascents, np.zeros(1))[0])
        error = _ROUNDOFF + abs(whole - 1) + errors.max()

        def tail(y: Array) -> tuple[Array, Array]:
            index = self._index(level + y) - last
            return self._sums(weights, self._ascents, index) / whole, np.full_like(y, error)

        return tail
