"""Discrete laws with infinitely many atoms, such as the Poisson and the Zipf law."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.atom_sums import AtomTree
from pyrw.laws.base import BOUNDED, Interval, Law, Tail
from pyrw.laws.numerics import Indices, in_chunks, log_running_sum, log_sum, quiet
from pyrw.laws.quadrature import (
    Integrand,
)
from pyrw.laws.spans import common_span
from pyrw.laws.sums import MAX_ATOMS
from pyrw.laws.wings import LOG_UNDERFLOW, Wing


@dataclass(frozen=True, eq=False, repr=False)
class Lattice(Law):
    """The law of shift + spacing * K. K's masses are listed from `first` on, between two wings."""

    log_masses: Array
    first: float
    left: Wing | None
    right: Wing | None
    label: str
    accuracy: float = 1e-13
    spacing: float = 1.0
    shift: float = 0.0

    def __repr__(self) -> str:
        return self.label

    @property
    def _last(self) -> float:
        return self.first + self.log_masses.size - 1

    def _value(self, k: Array) -> Array:
        return self.shift + self.spacing * k

    def _index_up_to(self, x: Array) -> Array:
        """The greatest k whose value is at most x."""
        k = np.rint((x - self.shift) / self.spacing)
        return k - (self._value(k) > x)

    @cached_property
    def support(self) -> Interval:
        low, high = map(float, self._value(np.array([self.first, self._last])))
        return -math.inf if self.left else low, math.inf if self.right else high

    @cached_property
    def left_tail(self) -> Tail:
        return self.left.tail.scaled(self.spacing) if self.left else BOUNDED

    @cached_property
    def right_tail(self) -> Tail:
        return self.right.tail.scaled(self.spacing) if self.right else BOUNDED

    @cached_property
    def _listed_tails(self) -> tuple[Array, Array]:
        """log P(K <= k) and log P(K > k), from k = first - 1 to the last one listed."""
        below, above = (wing.log_total if wing else -math.inf for wing in (self.left, self.right))
        up_to = log_running_sum(below, self.log_masses)
        beyond = log_running_sum(above, self.log_masses[::-1])[::-1]
        return np.minimum(up_to, 0.0), np.minimum(beyond, 0.0)

    def _log_tail(self, x: Array, *, upper: bool) -> Array:
        k = self._index_up_to(x)
        listed = np.clip(k - self.first + 1, 0, self.log_masses.size).astype(np.intp)
        result = self._listed_tails[upper][listed]
        for wing, place, is_own in (
            (self.left, self.first - k, not upper),
            (self.right, k + 1 - self._last, upper),
        ):
            if wing and (is_own or wing.log_total > -40) and (outside := place > 1).any():
                small = wing.log_tail(place[outside])
                result[outside] = small if is_own else np.log1p(-np.exp(small))
        return result

    def _logsf(self, x: Array) -> Array:
        return self._log_tail(x, upper=True)

    def _logcdf(self, x: Array) -> Array:
        return self._log_tail(x, upper=False)

    def _isf(self, p: Array) -> Array:
        return self._quantile(np.searchsorted(-self._listed_tails[1], -np.log(p) - 1e-15), 1 - p, p)

    def _ppf(self, q: Array) -> Array:
        return self._quantile(np.searchsorted(self._listed_tails[0], np.log(q) - 1e-15), q, 1 - q)

    def _quantile(self, listed: Indices, below: Array, above: Array) -> Array:
        k = self.first - 1 + listed.astype(np.float64)
        if self.left and (outside := listed == 0).any():
            k[outside] = (
                self.first + 1 - self.left.first_place_below(np.log(below[outside]) - 1e-12)
            )
        if self.right and (outside := listed > self.log_masses.size).any():
            k[outside] = self._last - 1 + self.right.first_place_below(np.log(above[outside]))
        return self._value(k)

    def _log_stop_loss(self, x: Array) -> Array:
        """It is linear between atoms, so only their own premiums need sums."""
        k = self._index_up_to(x)
        following = self._value(k + 1)
        gap = np.log(np.maximum(following - x, 0.0)) + self._logsf(x)
        distinct, position = np.unique(following, return_inverse=True)
        return np.logaddexp(in_chunks(super()._log_stop_loss, distinct, 4096)[position], gap)

    @cached_property
    def _tree(self) -> AtomTree:
        listed = np.flatnonzero(self.log_masses > -math.inf)
        return AtomTree(
            self._value(self.first + listed.astype(np.float64)), self.log_masses[listed]
        )

    def _integrate(self, integrand: Integrand, lower: Array, upper: Array, cuts: Array) -> Array:
        sums = [self._tree.sum(integrand, lower, upper, cuts)]
        start, stop, marks = self._index_up_to(lower) + 1, *map(self._index_up_to, (upper, cuts))
        if self.left:
            sums.append(
                self.left.sum(
                    lambda i, place: integrand(i, self._value(self.first - place)),
                    np.maximum(self.first - stop, 1),
                    self.first - start,
                    self.first - marks - 1,
                )
            )
        if self.right:
            sums.append(
                self.right.sum(
                    lambda i, place: integrand(i, self._value(self._last + place)),
                    np.maximum(start - self._last, 1),
                    stop - self._last,
                    marks - self._last,
                )
            )
        return log_sum(np.array(sums))

    def _affine(self, scale: float, shift: float) -> Law:
        label = self.label if scale == 1 else f"{scale:g} * {self.label}"
        label = f"({label} {'+' if shift > 0 else '-'} {abs(shift):g})" if shift else label
        spacing, shift = abs(scale) * self.spacing, scale * self.shift + shift
        law = replace(self, label=label, spacing=spacing, shift=shift)
        if scale > 0:
            return law
        masses = self.log_masses[::-1]
        return replace(law, log_masses=masses, first=-self._last, left=self.right, right=self.left)

    def _log_masses_between(self, start: float, stop: float) -> Array:
        if stop - start >= MAX_ATOMS:
            raise ValueError(
                f"{self!r} has more than {MAX_ATOMS:,} atoms in the range that is needed."
            )
        k = np.arange(start, stop + 1)
        result = self.log_masses[
            np.clip(k - self.first, 0, self._last - self.first).astype(np.intp)
        ]
        for wing, place in ((self.left, self.first - k), (self.right, k - self._last)):
            result[place > 0] = wing(place[place > 0]) if wing else -math.inf
        return result

    def _restricted(self, lower: float, upper: float) -> list[tuple[float, Law]]:
        if upper < math.inf or not self.right:
            return super()._restricted(lower, upper)
        start = float(self._index_up_to(np.array(lower))) + 1
        stop = max(start, self._last)
        log_mass = float(self.logsf(lower))
        skipped, log_factor = (
            self.right.skipped + stop - self._last,
            self.right.log_factor - log_mass,
        )
        rest = replace(
            self,
            log_masses=self._log_masses_between(start, stop) - log_mass,
            first=start,
            left=None,
            right=replace(self.right, skipped=skipped, log_factor=log_factor),
            label=f"truncate({self.label}, {lower:g}, inf)",
        )
        return [(math.exp(log_mass), rest)]

    @property
    def atom_mass(self) -> float:
        return 1.0

    def atoms(self, lower: float = -math.inf, upper: float = math.inf) -> tuple[Array, Array]:
        with quiet():
            before, stop = self._index_up_to(np.array([math.nextafter(lower, -math.inf), upper]))
            reach = [
                wing.last_before_underflow() if wing else 0 for wing in (self.left, self.right)
            ]
            start, stop = max(before + 1, self.first - reach[0]), min(stop, self._last + reach[1])
            if start > stop:
                return super().atoms()
            log_masses = self._log_masses_between(start, stop)
        kept = np.flatnonzero(log_masses > LOG_UNDERFLOW)
        return self._value(kept.astype(np.float64) + float(start)), np.exp(log_masses[kept])

    @property
    def _spanning_atoms(self) -> Array:
        return self._value(min(max(0.0, self.first), self._last) + np.array([0.0, 1.0]))

    @cached_property
    def span(self) -> float | None:
        return common_span(np.array([self.shift, self.spacing]))

    @property
    def tail_accuracy(self) -> float:
        return self.accuracy

    @property
    def trusted_range(self) -> Interval:
        low, high = map(float, self._value(np.array([self.first, self._last])))
        return (
            low if self.left and not self.left.is_exact else -math.inf,
            high if self.right and not self.right.is_exact else math.inf,
        )
