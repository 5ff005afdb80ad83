"""Lemma 11 of Kugler and Wachtel with the exponent h solved for, summed by their (9)."""

from functools import lru_cache

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import Indices
from pyrw.theory import _geometric as geometric
from pyrw.theory._found import Found, best
from pyrw.theory._inequalities import lemma_11
from pyrw.theory._knowledge import KnownLaw
from pyrw.theory._tail_table import MAX_EXPONENT

_ROWS = 48  # trials of h at a time, so that their table stays in the cache
_STRIDE = 16
_TERMS = 24
"""So many terms of (9) are added up. An integral bounds the rest."""
_DEPTHS = 2.0 ** (-np.arange(-4, 64) / 3)  # z / x


class Excursions:
    """Bounds on P(M_tau > w) / E tau_z for every w, each with its best truncation y.

    They hold for every z, so one table serves all terms of (9) and all levels.
    """

    def __init__(self, known: KnownLaw) -> None:
        self._known = known
        self._a = known.speed * (1 + 3 * known.slack)
        self._table = table = known.right
        self._rates = _solve_rates(known)
        self._choice = self._best_truncations(table.nodes)

        # With y and h fixed on a cell the bound is convex, so a trapezoid lies above it.
        self._at_starts = self._bound(table.nodes[:-1], self._choice[:-1])
        self._at_ends = self._bound(table.nodes[1:], self._choice[:-1])
        areas = table.widths * (self._at_starts + self._at_ends) / 2
        self._integrals = np.append(np.cumsum(areas[::-1])[::-1], 0.0)
        self._beyond = geometric.far_tail(known, table.nodes[-1])

    def _bound(self, w: Array, choice: Indices) -> Array:
        value = lemma_11(w, self._rates[choice], self._a, self._table.high_sf[choice])
        return np.fmin(value, np.inf)

    def _best_truncations(self, w: Array) -> Indices:
        coarse = np.arange(self._rates.size - 1, -1, -_STRIDE)
        near = coarse[self._bound(w[:, None], coarse).argmin(axis=1)]
        fine = np.clip(near[:, None] + np.arange(-_STRIDE, _STRIDE + 1), 0, self._rates.size - 1)
        return fine[np.arange(w.size), self._bound(w[:, None], fine).argmin(axis=1)]

    def term(self, w: Array) -> Array:
        """A bound on P(M_tau > w) / E tau_z."""
        cell = self._table.cell(w)
        following = np.minimum(cell + 1, self._choice.size - 1)
        return np.minimum(
            self._bound(w, self._choice[cell]), self._bound(w, self._choice[following])
        )

    def _integral(self, w: Array) -> Array:
        """A bound on the integral of P(M_tau > .) / E tau_z from w to the last node."""
        nodes = self._table.nodes
        cell = np.minimum(self._table.cell(w), nodes.size - 2)
        height = (self._bound(w, self._choice[cell]) + self._at_ends[cell]) / 2
        return np.maximum(nodes[cell + 1] - w, 0.0) * height + self._integrals[cell + 1]

    def total(self, x: Array, z: Array) -> Array:
        """(9) up to the last node. A bound on P(M > that node) stands for the rest."""
        levels = x[..., None] + z[..., None] * np.arange(_TERMS)
        terms = self.term(levels).sum(axis=-1) + self._integral(levels[..., -1]) / z
        return np.fmin(self._known.descent.time(z) * terms + self._beyond, np.inf)

    def search(self, x: Array) -> Found:
        z = x[:, None] * _DEPTHS
        first = self._choice[self._table.cell(x), None]
        values = self.total(x[:, None], z)
        return best("upper", values, z=z, y=self._table.nodes[first], h=self._rates[first])


@lru_cache(maxsize=2)
def excursions(known: KnownLaw) -> Excursions:
    return Excursions(known)


def _solve_rates(known: KnownLaw) -> Array:
    """For each node y, an h just below the root of E[exp(h X); X <= y] = 1."""
    trials = 512 / known.right.nodes[:0:-2]
    rates = np.zeros(min(known.right.count + 1, known.right.nodes.size))
    for start in range(0, trials.size, _ROWS):
        h = trials[start : start + _ROWS + 1]
        excess = _excess_over_one(known, h)
        # The transform is convex in h, so it is below 1 where a chord across the root is 1.
        last = np.count_nonzero(np.logical_and.accumulate(excess <= 0), axis=0) - 1
        columns = np.flatnonzero(last >= 0)
        low = last[columns]
        high = np.minimum(low + 1, h.size - 1)
        share = excess[low, columns] / (excess[low, columns] - excess[high, columns])
        rates[columns] = h[low] + np.where(high > low, share, 0.0) * (h[high] - h[low])
    return rates


def _excess_over_one(known: KnownLaw, trials: Array) -> Array:
    """Upper bounds on E[exp(h X); X <= y] - 1, with a row for each h and a column for each node y.

    With psi(v) = exp(v) - 1 - v, it is E psi(h min(X, y)) - h (a + G(y)) - exp(h y) P(X > y).
    """
    right, left = known.right, known.left
    h = trials[:, None]
    below = left.exponential_excess(-trials).sum(axis=1) + trials * left.high_stop_loss[-1]
    excess = np.cumsum(np.column_stack([below, right.exponential_excess(trials)]), axis=1)
    used = slice(excess.shape[1])
    exponents = h * right.nodes[used]
    excess -= h * (known.speed + right.low_stop_loss[used])
    excess -= np.exp(np.minimum(exponents, MAX_EXPONENT)) * right.low_sf[used]
    excess[exponents > MAX_EXPONENT] = np.inf
    return excess
