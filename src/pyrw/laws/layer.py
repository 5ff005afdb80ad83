"""A layer of a loss: what is left above a deductible, up to a limit."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from pyrw import _checks
from pyrw._types import Array, LawLike
from pyrw.laws.base import Law
from pyrw.laws.convert import as_law
from pyrw.laws.discrete import Discrete
from pyrw.laws.mixture import Composite


class Layer(Composite):
    """The law of min(max(Y - deductible, 0), limit): a reinsurance layer, or a timeout.

    A loss below the deductible stays in the law, as a payment of 0.

    >>> paid = Layer("lomax(2)", deductible=1, limit=2)
    >>> round(paid.mean(), 12), float(paid.sf(0))
    (0.25, 0.25)
    """

    def __init__(self, law: LawLike, deductible: float = 0, limit: float = math.inf) -> None:
        self._law = as_law(law, "law")
        self._deductible = _checks.non_negative("deductible", deductible)
        self._limit = _checks.positive("limit", limit, finite=False)

    def __repr__(self) -> str:
        deductible = f", deductible={self._deductible:g}" if self._deductible else ""
        limit = f", limit={self._limit:g}" if self._limit < math.inf else ""
        return f"Layer({self._law!r}{deductible}{limit})"

    @property
    def law(self) -> Law:
        """The law of the whole loss."""
        return self._law

    @property
    def deductible(self) -> float:
        return self._deductible

    @property
    def limit(self) -> float:
        return self._limit

    def _paid(self, loss: Array) -> Array:
        return np.clip(loss - self._deductible, 0.0, self._limit)

    @cached_property
    def _parts(self) -> list[tuple[float, Law]]:
        if isinstance(self._law, Discrete):
            return [(1.0, self._law._mapped(self._paid))]
        return [
            (weight * share, part)
            for weight, law in self._law.components
            for share, part in self._parts_of(law)
            if weight * share > 0
        ]

    def _parts_of(self, law: Law) -> list[tuple[float, Law]]:
        if isinstance(law, Discrete):
            return [(1.0, law._mapped(self._paid))]
        excess = law.affine(1.0, -self._deductible)
        if excess.support[0] >= 0 and excess.support[1] <= self._limit:
            return [(1.0, excess)]
        parts: list[tuple[float, Law]] = []
        ends = np.array([0.0, self._limit])
        masses = np.array([excess.cdf(0.0), excess.sf(self._limit)])
        if masses.any():
            atoms = Discrete(ends[masses > 0], masses[masses > 0] / masses.sum())
            parts.append((float(masses.sum()), atoms))
        if excess.support[1] > 0 and excess.support[0] <= self._limit:
            parts += excess._restricted(0.0, self._limit)
        return parts

    def _isf(self, p: Array) -> Array:
        return self._paid(self._law.isf(p))

    def _ppf(self, q: Array) -> Array:
        return self._paid(self._law.ppf(q))

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        return self._paid(self._law._draw(count, rng))

    def _affine(self, scale: float, shift: float) -> Law:
        if scale > 0 and shift == 0:
            return Layer(self._law.affine(scale), scale * self._deductible, scale * self._limit)
        if isinstance(self._law, Discrete):
            return self._laws[0].affine(scale, shift)
        return super()._affine(scale, shift)

    @property
    def sample(self) -> Array | None:
        data = self._law.sample
        return None if data is None else self._paid(data)
