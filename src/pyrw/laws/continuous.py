"""Laws with a density."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws import functionals
from pyrw.laws.base import Law
from pyrw.laws.interpolation import interpolated
from pyrw.laws.numerics import (
    SMALLEST_TRUSTED,
    Indices,
    Mask,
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
from pyrw.laws.quantiles import solve_rising

_MESH_PROBABILITIES = np.array([1e-15, 1e-7, 1e-3, 0.03, 0.2])
_MESH_REACH = np.array([4.0, 1e2, 1e4, 1e8, 1e16, 1e32, 1e64, 1e128])
_DISTANCES = np.union1d(np.geomspace(1 / FAR, FAR, 57), np.geomspace(1e-8, 1e8, 81))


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

    def _isf(self, p: Array) -> Array:
        return self._invert(1 - p, p, lambda lost: Law._isf(self, p[lost]))

    def _ppf(self, q: Array) -> Array:
        return self._invert(q, 1 - q, lambda lost: Law._ppf(self, q[lost]))

    def _invert(self, below: Array, above: Array, search: Callable[[Mask], Array]) -> Array:
        grid, logcdf, logsf = self._tails_on_grid
        result, lower = np.empty(below.size), below < above
        if lower.any():
            target = np.log(below[lower])
            result[lower] = solve_rising(self.logcdf, self._logpdf, target, grid, logcdf)
        if not lower.all():
            result[~lower] = -solve_rising(
                lambda y: self.logsf(-y),
                lambda y: self._logpdf(-y),
                np.log(above[~lower]),
                -grid[::-1],
                logsf[::-1],
            )
        lost = ~((result >= grid[0]) & (result <= grid[-1]) & (np.abs(result) < FAR / 2))
        if lost.any():
            result[lost] = search(lost)
        return result

    @property
    def _grid(self) -> Array:
        """Sorted points that cover the support at every scale."""
        ends = [end for end in self.support if math.isfinite(end)]
        points = np.add.outer([0.0, *ends], np.concatenate([-_DISTANCES, [0], _DISTANCES]))
        return np.unique(np.clip(points, *self.support))

    @cached_property
    def _tails_on_grid(self) -> tuple[Array, Array, Array]:
        grid = self._grid
        return grid, self.logcdf(grid), self.logsf(grid)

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
        from pyrw.laws.affine import Affine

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
                centre, log_mass = self._as_atoms(left, right)
                values = integrand(owner[:, None], centre[:, None])[:, 0]
                result = log_sum_by(owner, np.fmax(values + log_mass, -math.inf), count)
        result = np.logaddexp(result, integrate(weighted, panels, count))
        for tail, end, start in (
            (self.right_tail, upper, np.maximum(lower, FAR)),
            (self.left_tail, lower, np.minimum(upper, -FAR)),
        ):
            if tail.index < math.inf and (owner := np.flatnonzero(np.isinf(end))).size:
                beyond = power_remainder(weighted, owner, start[owner])
                result[owner] = np.logaddexp(result[owner], beyond)
        return result

    def _as_atoms(self, left: Array, right: Array) -> tuple[Array, Array]:
        """The centre of mass and the log mass of intervals where the density is a power."""
        log_mass = self._log_mass(left, right)
        first_half = np.exp(self._log_mass(left, (left + right) / 2) - log_mass)
        power = -np.log2(np.maximum(first_half, 1 - first_half))
        inset = (right - left) * np.nan_to_num(power / (power + 1)).clip(1e-3, 0.5)
        return np.where(first_half > 0.5, left + inset, right - inset), log_mass

    def _log_mass(self, left: Array, right: Array) -> Array:
        """log P(left < Y <= right), from the smaller of the two tails."""
        above, below = self.sf(left), self.cdf(right)
        return np.where(
            above < below,
            log_difference(np.log(above), np.log(self.sf(right))),
            log_difference(np.log(below), np.log(self.cdf(left))),
        )
