"""What follows at once for a sum of two independent terms."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Interval, Law, Tail, heaviest
from pyrw.laws.spans import common_span


def sum_span(first: Law, second: Law) -> float | None:
    """The span of a sum, whose terms may lie on shifted lattices: 0.5 + Z and -0.5, say."""
    if first.atom_mass < 1 or second.atom_mass < 1:
        return None
    left, right = _generating_atoms(first), _generating_atoms(second)
    magnitude = max(np.abs(left).max(), np.abs(right).max())
    return common_span(np.concatenate([left + right[0], left[0] + right]), magnitude)


def _generating_atoms(law: Law) -> Array:
    """Atoms that lie on no coarser lattice than all of the law's do."""
    return np.concatenate([part._spanning_atoms for _, part in law.components])


class Independent(Law):
    """The law of the sum of its two `_terms`."""

    _search_batch = 8

    @property
    @abstractmethod
    def _terms(self) -> tuple[Law, Law]: ...

    @cached_property
    def support(self) -> Interval:
        first, second = (law.support for law in self._terms)
        return first[0] + second[0], first[1] + second[1]

    @cached_property
    def right_tail(self) -> Tail:
        return heaviest([law.right_tail for law in self._terms])

    @cached_property
    def left_tail(self) -> Tail:
        return heaviest([law.left_tail for law in self._terms])

    def _mean(self) -> float:
        return sum(law.mean() for law in self._terms)

    def _var(self) -> float:
        return sum(law.var() for law in self._terms)

    def _log_mgf(self, s: float) -> float:
        return sum(law.log_mgf(s) for law in self._terms)

    def _tilted_mean(self, s: float) -> float:
        return sum(law.tilted_mean(s) for law in self._terms)

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        first, second = self._terms
        return first._draw(count, rng) + second._draw(count, rng)

    @cached_property
    def atom_mass(self) -> float:
        return math.prod(law.atom_mass for law in self._terms)

    @cached_property
    def span(self) -> float | None:
        return sum_span(*self._terms)

    @cached_property
    def typical_size(self) -> float:
        varying = [law for law in self._terms if law.support[0] < law.support[1]]
        if not varying:
            return abs(self.support[0]) or 1.0
        return math.hypot(*(law.typical_size for law in varying))

    @property
    def tail_accuracy(self) -> float:
        return max(1e-12, *(law.tail_accuracy for law in self._terms))

    @cached_property
    def trusted_range(self) -> Interval:
        if all(law.trusted_range == (-math.inf, math.inf) for law in self._terms):
            return -math.inf, math.inf
        shifted = [
            np.add(law.trusted_range, other.ppf(0.5))
            for law, other in (self._terms, self._terms[::-1])
        ]
        return float(max(ends[0] for ends in shifted)), float(min(ends[1] for ends in shifted))
