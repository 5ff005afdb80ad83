"""Shifted, scaled and mirrored copies of a continuous law."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Family, Interval, Law, Tail
from pyrw.laws.continuous import Continuous
from pyrw.laws.numerics import quiet
from pyrw.laws.quadrature import Integrand


class Affine(Continuous):
    """The law of scale * Y + shift, for a continuous Y.

    The work is done in Y's own coordinates, so neither the unit nor a shift costs digits.
    """

    def __init__(self, standard: Continuous, scale: float, shift: float) -> None:
        self._standard = standard
        self._scale = scale
        self._shift = shift

    def __repr__(self) -> str:
        return self._standard._describe(self._scale, self._shift)

    def _inward(self, x: Array) -> Array:
        z = (x - self._shift) / self._scale
        return np.clip(z, *self._standard.support, out=z)

    def _outward(self, z: Array) -> Array:
        with quiet():
            return z * self._scale + self._shift

    def _outward_range(self, ends: Interval) -> Interval:
        low, high = sorted(end * self._scale + self._shift for end in ends)
        return low, high

    @cached_property
    def support(self) -> Interval:
        return self._outward_range(self._standard.support)

    @cached_property
    def right_tail(self) -> Tail:
        tail = self._standard.right_tail if self._scale > 0 else self._standard.left_tail
        return tail.scaled(abs(self._scale))

    @cached_property
    def left_tail(self) -> Tail:
        tail = self._standard.left_tail if self._scale > 0 else self._standard.right_tail
        return tail.scaled(abs(self._scale))

    def _logpdf(self, x: Array) -> Array:
        return self._standard._logpdf(self._inward(x)) - math.log(abs(self._scale))

    def _sf(self, x: Array) -> Array:
        return (self._standard.sf if self._scale > 0 else self._standard.cdf)(self._inward(x))

    def _cdf(self, x: Array) -> Array:
        return (self._standard.cdf if self._scale > 0 else self._standard.sf)(self._inward(x))

    def _logsf(self, x: Array) -> Array:
        return (self._standard.logsf if self._scale > 0 else self._standard.logcdf)(self._inward(x))

    def _logcdf(self, x: Array) -> Array:
        return (self._standard.logcdf if self._scale > 0 else self._standard.logsf)(self._inward(x))

    def _isf(self, p: Array) -> Array:
        return self._outward((self._standard._isf if self._scale > 0 else self._standard._ppf)(p))

    def _ppf(self, q: Array) -> Array:
        return self._outward((self._standard._ppf if self._scale > 0 else self._standard._isf)(q))

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        return self._outward(self._standard._draw(count, rng))

    def _mean(self) -> float:
        return self._standard.mean() * self._scale + self._shift

    def _var(self) -> float:
        return self._standard.var() * self._scale * self._scale

    def _log_stop_loss(self, x: Array) -> Array:
        law = self._standard
        premium = law._log_stop_loss if self._scale > 0 else law._log_shortfall
        return premium(self._inward(x)) + math.log(abs(self._scale))

    def _log_mgf(self, s: float) -> float:
        return s * self._shift + self._standard.log_mgf(s * self._scale)

    def _tilted_mean(self, s: float) -> float:
        return self._standard.tilted_mean(s * self._scale) * self._scale + self._shift

    def _integrate(self, integrand: Integrand, lower: Array, upper: Array, cuts: Array) -> Array:
        if self._scale < 0:
            lower, upper = upper, lower
        return self._standard._integrate(
            lambda i, z: integrand(i, z * self._scale + self._shift),
            *map(self._inward, (lower, upper, cuts)),
        )

    def _affine(self, scale: float, shift: float) -> Law:
        return self._standard.affine(scale * self._scale, scale * self._shift + shift)

    @cached_property
    def breakpoints(self) -> Array:
        return np.sort(self._outward(self._standard.breakpoints))

    @cached_property
    def _landmarks(self) -> Array:
        return np.sort(self._outward(self._standard._landmarks))

    @cached_property
    def typical_size(self) -> float:
        return self._standard.typical_size * abs(self._scale)

    @property
    def family(self) -> Family | None:
        inner = self._standard.family
        if inner is None:
            return None
        loc = inner.loc * self._scale + self._shift
        return Family(inner.name, inner.shapes, loc, inner.scale * self._scale)

    @property
    def exponential_rate(self) -> float | None:
        rate = self._standard.exponential_rate
        return rate / self._scale if rate and self._scale > 0 and self._shift == 0 else None

    @property
    def tail_accuracy(self) -> float:
        return self._standard.tail_accuracy

    @property
    def trusted_range(self) -> Interval:
        return self._outward_range(self._standard.trusted_range)
