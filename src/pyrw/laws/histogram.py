"""A density that is constant in each bin."""

from __future__ import annotations

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import BOUNDED, Interval, Tail
from pyrw.laws.continuous import Continuous
from pyrw.laws.numerics import Indices, running_sum


class Histogram(Continuous):
    def __init__(self, edges: Array, masses: Array) -> None:
        filled = np.flatnonzero(masses)
        self._edges = np.array(edges[filled[0] : filled[-1] + 2], dtype=np.float64)
        self._masses = masses[filled[0] : filled[-1] + 1] / masses.sum()
        self._density = self._masses / np.diff(self._edges)
        self._before = np.append(0.0, running_sum(self._masses)[:-1])
        self._after = np.append(running_sum(self._masses[::-1])[::-1][1:], 0.0)

    def __repr__(self) -> str:
        return "histogram({:,} bins from {:g} to {:g})".format(self._masses.size, *self.support)

    @property
    def support(self) -> Interval:
        return float(self._edges[0]), float(self._edges[-1])

    @property
    def right_tail(self) -> Tail:
        return BOUNDED

    left_tail = right_tail

    def _bin(self, x: Array) -> Indices:
        return np.searchsorted(self._edges[1:-1], x, "right")

    def _logpdf(self, x: Array) -> Array:
        return np.log(self._density[self._bin(x)])

    def _sf(self, x: Array) -> Array:
        k = self._bin(x)
        return np.minimum(self._after[k] + (self._edges[k + 1] - x) * self._density[k], 1.0)

    def _cdf(self, x: Array) -> Array:
        k = self._bin(x)
        return np.minimum(self._before[k] + (x - self._edges[k]) * self._density[k], 1.0)

    def _isf(self, p: Array) -> Array:
        k = np.searchsorted(-self._after, -p)
        return self._edges[k + 1] - (p - self._after[k]) / self._density[k]

    def _ppf(self, q: Array) -> Array:
        k = np.searchsorted(self._before, q) - 1
        return self._edges[k] + (q - self._before[k]) / self._density[k]

    def _mean(self) -> float:
        return float(self._masses @ (self._edges[:-1] + self._edges[1:])) / 2

    @property
    def breakpoints(self) -> Array:
        return self._edges

    _landmarks = breakpoints
