"""Laws with a density, and their shifted, scaled and mirrored copies."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws import functionals
from pyrw.laws.base import Family, Interval, Law, Tail
from pyrw.laws.interpolation import interpolated
from pyrw.laws.numerics import (
    SMALLEST_TRUSTED,
    Indices,
    log_difference,
    log_sum,
    log_sum_by,
    quiet,
)
from pyrw.laws.quadrature import (
    FAR,
    Integrand,
    cut_into_panels,
    integrate,
    no_cuts,
    power_remainder,
)

_MESH_PROBABILITIES = np.array([1e-15, 1e-7, 1e-3, 0.03, 0.2])
_MESH_REACH = np.array([4.0, 1e2, 1e4, 1e8, 1e16, 1e32, 1e64, 1e128])


class Continuous(Law):
    """A law with a density. It gives `_logpdf`, and either both tails or both of their logs."""

    @abstractmethod
    def _logpdf(self, x: Array) -> Array:
        """The log density, for x of any shape within the support."""

    def _logsf(self, x: Array) -> Array:
        return self._log_past_underflow(self._sf(x), x, above=True)

    def _logcdf(self, x: Array) -> Array:
        return self._log_past_underflow(self._cdf(x), x, above=False)

    def _log_past_underflow(self, tail: Array, x: Array, *, above: bool) -> Array:
        def by_quadrature(points: Array) -> Array:
            end = np.full(points.size, math.inf if above else -math.inf)
            lower, upper = (points, end) if above else (end, points)
            return self._integrate(lambda _, y: 0 * y, lower, upper, no_cuts(points.size))

        result = np.log(tail)
        lost = (tail < SMALLEST_TRUSTED) & (x > self.support[0])
        if lost.any():
            result[lost] = interpolated(by_quadrature, x[lost], self._landmarks)
        return result

    def _log_stop_loss(self, x: Array) -> Array:
        return interpolated(lambda y: functionals.log_stop_loss(self, y), x, self._landmarks)

    def _log_shortfall(self, x: Array) -> Array:
        """log E max(x - Y, 0): the stop-loss premium of the mirror image."""
        mirror = self.affine(-1.0)
        return interpolated(lambda y: functionals.log_stop_loss(mirror, -y), x, self._landmarks)

    def _log_mgf(self, s: float) -> float:
        if abs(s) == (self.right_tail if s > 0 else self.left_tail).rate:
            return float(log_sum(self._tilted_at_rate(s, 0)))
        return super()._log_mgf(s)

    def _tilted_mean(self, s: float) -> float:
        if abs(s) == (self.right_tail if s > 0 else self.left_tail).rate:
            below, above = np.exp(self._tilted_at_rate(s, 1) - self.log_mgf(s))
            return float(above - below)
        return super()._tilted_mean(s)

    def _tilted_at_rate(self, s: float, power: int) -> Array:
        """log E |Y|^power exp(s Y) over each side of 0, where s leaves only a power of the tail.

        Far out s y cancels against the log density, so two terms of a series take over there.
        """

        def tilt(_: Indices, y: Array) -> Array:
            return s * y + (power and power * np.log(np.abs(y)))

        end = math.copysign(abs(float(self.ppf(0.5))) * 1e3, s) + 1e5 / s
        lower, upper = ([-math.inf, 0], [0, end]) if s > 0 else ([end, 0], [0, math.inf])
        sides = self._integrate(tilt, np.array(lower), np.array(upper), no_cuts(2))
        index = (self.right_tail if s > 0 else self.left_tail).tilted_index - power
        y = np.array([end, end / 2])
        at_end, halfway = tilt(np.arange(2), y) + self._logpdf(y) + np.log(np.abs(y))
        second = np.expm1(halfway - at_end - index * math.log(2))
        rest = at_end + np.log((1 - second) / index + second / (index + 1))
        sides[int(s > 0)] = np.logaddexp(sides[int(s > 0)], np.fmax(rest, -math.inf))
        return sides

    def _affine(self, scale: float, shift: float) -> Law:
        return Affine(self, scale, shift)

    def _restricted(self, lower: float, upper: float) -> list[tuple[float, Law]]:
        from pyrw.laws.restricted import Restricted

        inside = Restricted(self, lower, upper)
        return [(math.exp(inside.log_mass), inside)]

    def _describe(self, scale: float, shift: float) -> str:
        """The `repr` of scale * Y + shift."""
        text = repr(self) if scale == 1 else f"{scale:g} * {self!r}"
        return f"{text} {'+' if shift > 0 else '-'} {abs(shift):g}" if shift else text

    @property
    def breakpoints(self) -> Array:
        ends = np.array(self.support)
        return ends[np.isfinite(ends)]

    @cached_property
    def _landmarks(self) -> Array:
        lower, upper = self.ppf(_MESH_PROBABILITIES), self.isf(_MESH_PROBABILITIES)
        middle = (lower[-1] + upper[-1]) / 2
        with quiet():
            outer = middle + np.outer([lower[0] - middle, upper[0] - middle], _MESH_REACH).ravel()
        points = np.concatenate([lower, upper, outer, self.breakpoints])
        lowest, highest = self.support
        return np.unique(points[(points >= max(lowest, -FAR)) & (points <= min(highest, FAR))])

    @cached_property
    def _slivers(self) -> Array:
        """The edges of short intervals around the poles, whose mass comes from the tails."""
        lowest, highest = self.support
        edges = []
        for point in self.breakpoints:
            width = max(1e-9 * abs(point), 1 / FAR)
            for side in (-width, width):
                if lowest < point + 100 * side < highest:
                    near, far = self._logpdf(point + side * np.array([1.0, 100.0]))
                    if near > far + 0.01 and near > -math.log(self.typical_size) - 50:
                        edges += [point, point + side]
        return np.sort(edges)

    @cached_property
    def _mesh(self) -> Array:
        near_zero = np.outer([-1, 1], self.typical_size / _MESH_REACH[2:]).ravel()
        extra = near_zero if 0 in self._slivers else [0.0]
        return np.unique(np.concatenate([self._landmarks, self._slivers, extra]))

    def _integrate(self, integrand: Integrand, lower: Array, upper: Array, cuts: Array) -> Array:
        def weighted(i: Indices, y: Array) -> Array:
            return integrand(i, y) + self._logpdf(y)

        count = lower.size
        lower, upper = np.maximum(lower, self.support[0]), np.minimum(upper, self.support[1])
        panels = cut_into_panels(np.maximum(lower, -FAR), np.minimum(upper, FAR), self._mesh, cuts)
        result = np.full(count, -math.inf)
        if self._slivers.size:
            at_pole = np.searchsorted(self._slivers, panels.left, "right") % 2 == 1
            (owner, left, right), panels = panels.where(at_pole), panels.where(~at_pole)
            if owner.size:
                values = integrand(owner[:, None], (left + right)[:, None] / 2)[:, 0]
                result = log_sum_by(owner, values + self._log_mass(left, right), count)
        result = np.logaddexp(result, integrate(weighted, panels, count))
        for tail, end, start in (
            (self.right_tail, upper, np.maximum(lower, FAR)),
            (self.left_tail, lower, np.minimum(upper, -FAR)),
        ):
            if tail.index < math.inf and (owner := np.flatnonzero(np.isinf(end))).size:
                beyond = power_remainder(weighted, owner, start[owner])
                result[owner] = np.logaddexp(result[owner], beyond)
        return result

    def _log_mass(self, left: Array, right: Array) -> Array:
        """log P(left < Y <= right), from the smaller of the two tails."""
        above, below = self.sf(left), self.cdf(right)
        return np.where(
            above < below,
            log_difference(np.log(above), np.log(self.sf(right))),
            log_difference(np.log(below), np.log(self.cdf(left))),
        )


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
