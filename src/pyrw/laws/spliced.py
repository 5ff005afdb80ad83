"""Data up to a threshold, and a generalised Pareto tail above it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pyrw import _checks
from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.discrete import Empirical
from pyrw.laws.families.catalogue import CLOSED_FORMS
from pyrw.laws.mixture import Composite


class ParetoTail(Composite):
    """The data at or below `threshold`, and above it the law threshold + genpareto(shape, scale).

    The tail's weight is the share of the data above the threshold.
    """

    def __init__(self, sample: Array, threshold: float, shape: float, scale: float) -> None:
        self._sample = np.array(sample, dtype=np.float64)
        self._sample.flags.writeable = False
        self._threshold = _checks.number("threshold", threshold)
        self._shape = _checks.number("shape", shape)
        self._scale = _checks.positive("scale", scale)
        self._exceedances = int(np.count_nonzero(self._sample > self._threshold))
        if not self._exceedances:
            raise ValueError(
                f"threshold must be below the largest value, {self._sample.max():g}, "
                f"got {self._threshold:g}."
            )

    def __repr__(self) -> str:
        return (
            f"data({self._sample.size:,} values) with a Pareto tail above {self._threshold:g} "
            f"(shape {self._shape:.3g}, scale {self._scale:.3g})"
        )

    @property
    def threshold(self) -> float:
        """Where the data end and the fitted tail starts."""
        return self._threshold

    @property
    def shape(self) -> float:
        """The tail's shape. If it is positive, moments exist below the order 1 / shape."""
        return self._shape

    @property
    def scale(self) -> float:
        """The tail's scale."""
        return self._scale

    @property
    def sample(self) -> Array:
        return self._sample

    @cached_property
    def _parts(self) -> list[tuple[float, Law]]:
        count = self._sample.size
        tail = CLOSED_FORMS["genpareto"].build(self._shape).affine(self._scale, self._threshold)
        if self._exceedances == count:
            return [(1.0, tail)]
        body = Empirical(self._sample[self._sample <= self._threshold])
        return [((count - self._exceedances) / count, body), (self._exceedances / count, tail)]

    def _affine(self, scale: float, shift: float) -> Law:
        if scale < 0:
            return super()._affine(scale, shift)
        threshold = scale * self._threshold + shift
        return ParetoTail(scale * self._sample + shift, threshold, self._shape, scale * self._scale)
