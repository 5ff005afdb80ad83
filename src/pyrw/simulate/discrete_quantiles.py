"""Quantiles for a law on a lattice with too many atoms to list.

Each atom's mass is spread evenly over the numbers that round to it, which makes the quantile
function continuous, and all but smooth wherever the atoms are many.
"""

from dataclasses import dataclass

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law


@dataclass(frozen=True)
class SpreadAtoms:
    """Quantiles are counted in spacings from the origin, which is an atom."""

    law: Law
    origin: float
    spacing: float

    def ppf(self, q: Array) -> Array:
        index = self._index(self.law.ppf(q))
        outer, inner = (self.law.cdf(self._value(index + half)) for half in (-0.5, 0.5))
        return self._inside(index + _share(q, outer, inner) - 0.5)

    def isf(self, p: Array) -> Array:
        index = self._index(self.law.isf(p))
        outer, inner = (self.law.sf(self._value(index + half)) for half in (0.5, -0.5))
        return self._inside(index - _share(p, outer, inner) + 0.5)

    def _index(self, values: Array) -> Array:
        return np.rint((values - self.origin) / self.spacing)

    def _value(self, index: Array) -> Array:
        return self.origin + self.spacing * index

    def _inside(self, index: Array) -> Array:
        return np.clip(index, *self._index(np.array(self.law.support)))


def _share(tail: Array, outer: Array, inner: Array) -> Array:
    """How far a tail probability lies from the outer edge of its atom to the inner one."""
    share = np.divide(tail - outer, inner - outer, out=np.zeros_like(tail), where=inner > outer)
    return np.clip(share, 0, 1)
