"""The sum of two discrete laws with too many pairs of atoms to list, such as two data sets."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.discrete import Discrete
from pyrw.laws.quadrature import Integrand
from pyrw.laws.sums import Sum

_MAX_AVERAGED_ATOMS = 20_000
_BLOCK_GROWTH = 1.004


class AtomPairs(Sum):
    """Tails and premiums are exact, and cost one search for each atom that can matter."""

    _search_batch = 1

    def __init__(self, fewer: Discrete, more: Discrete) -> None:
        super().__init__(fewer, more)
        self._pair = fewer, more

    @cached_property
    def _mirrored(self) -> AtomPairs:
        fewer, more = (law._mapped(np.negative) for law in self._pair)
        return AtomPairs(fewer, more)

    def _logsf(self, x: Array) -> Array:
        return np.log([self._beyond(level, False) for level in self._clear_of_atoms(x)])

    def _logcdf(self, x: Array) -> Array:
        levels = np.nextafter(-self._clear_of_atoms(x), -np.inf)
        return np.log([self._mirrored._beyond(level, False) for level in levels])

    def _log_stop_loss(self, x: Array) -> Array:
        return np.log([self._beyond(level, True) for level in x])

    def _beyond(self, level: float, premium: bool) -> float:
        """Atoms that are too small, or are large enough on their own, need no search."""
        options = [
            (*outer._between(level - inner.support[1], level - inner.support[0]), outer, inner)
            for outer, inner in (self._pair, self._pair[::-1])
        ]
        values, masses, outer, inner = min(options, key=lambda option: option[0].size)
        enough, rest = level - inner.support[0], np.maximum(level - values, inner.support[0])
        if not premium:
            return min(float((inner.sf(rest) * masses).sum() + outer.sf(enough)), 1.0)
        certain = outer.stop_loss(enough) + outer.sf(enough) * inner.stop_loss(inner.support[0])
        return float((inner.stop_loss(rest) * masses).sum() + certain)

    def _truncated_log_mgf(self, s: float, upper: float) -> float:
        return self._quick_truncated_log_mgf(s, upper)

    @cached_property
    def _thinned(self) -> Sum:
        """Neighbouring atoms merged, in blocks that shrink towards both ends.

        That changes a moment by about 1e-10, or 1e-7 if it is truncated where the mass is.
        """
        fewer, more = self._pair
        values, masses = fewer.atoms()
        if values.size <= _MAX_AVERAGED_ATOMS:
            return Sum(fewer, more)
        count = np.log(values.size / 2) / np.log(_BLOCK_GROWTH)
        ranks = (_BLOCK_GROWTH ** np.arange(count)).astype(np.intp)
        starts = np.unique(np.concatenate([[0], ranks, values.size - ranks]))
        weights = np.add.reduceat(masses, starts)
        means = np.add.reduceat(masses * values, starts) / weights
        deviations = values - np.repeat(means, np.diff(starts, append=values.size))
        spreads = np.sqrt(np.add.reduceat(masses * deviations**2, starts) / weights)
        # Two atoms for each block keep its variance too.
        halves = Discrete(np.append(means - spreads, means + spreads), np.tile(weights / 2, 2))
        return Sum(halves, more)

    def _integrate(self, integrand: Integrand, lower: Array, upper: Array, cuts: Array) -> Array:
        return self._thinned._integrate(integrand, lower, upper, cuts)
