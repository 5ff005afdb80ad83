"""The law of a sum of two independent terms, each purely continuous or purely discrete."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws import functionals
from pyrw.laws.base import Law
from pyrw.laws.discrete import Discrete
from pyrw.laws.independent import Independent, sum_span
from pyrw.laws.interpolation import interpolated
from pyrw.laws.mixture import Mixture
from pyrw.laws.numerics import Indices, in_chunks
from pyrw.laws.quadrature import FAR, Integrand, cut_into_panels, integrate, power_remainder
from pyrw.laws.spans import on_lattice

MAX_ATOMS = 10**7
_MAX_EAGER_PAIRS = 250_000
_FEW_ATOMS = 4
_CHUNK = 64
"""Integrals done at once: their nodes should fit in the cache."""


def add(first: Law, second: Law) -> Law:
    """The law of first + second, in the quickest form that is exact."""
    if isinstance(first, Discrete) and isinstance(second, Discrete):
        fewer, more = sorted([first, second], key=_cost_of_averaging)
        if fewer._values.size <= max(_FEW_ATOMS, _MAX_EAGER_PAIRS / more._values.size):
            return Discrete(*_pair_up(first.atoms(), second.atoms(), sum_span(first, second)))
        from pyrw.laws.atom_pairs import AtomPairs

        return AtomPairs(fewer, more)
    outer, inner = sorted([first, second], key=_cost_of_averaging)
    if outer.support[0] == outer.support[1]:
        return inner.affine(1.0, outer.support[0])
    return _two_sided_exponential(first, second) or Sum(outer, inner)


def _two_sided_exponential(up: Law, minus_down: Law) -> Law | None:
    """By lack of memory, the longer of two exponential times outlasts the other by its own law."""
    if not (up_rate := up.exponential_rate) or minus_down.support[1] != 0:
        return None
    if not (down_rate := minus_down.affine(-1.0).exponential_rate):
        return None
    total = up_rate + down_rate
    return Mixture([(down_rate / total, up), (up_rate / total, minus_down)])


def _cost_of_averaging(law: Law) -> float:
    """Few atoms are cheapest, then a light-tailed lattice, any lattice, and a density."""
    if isinstance(law, Discrete):
        return law._values.size
    is_heavy = "heavy" in (law.left_tail.kind, law.right_tail.kind)
    return 1e15 * (1 + is_heavy) if law.atom_mass else math.inf


def _pair_up(
    first: tuple[Array, Array], second: tuple[Array, Array], span: float | None
) -> tuple[Array, Array]:
    values = np.add.outer(first[0], second[0]).ravel()
    if span is not None:
        values = on_lattice(np.rint(values / span), span) if span else np.zeros_like(values)
    return values, np.outer(first[1], second[1]).ravel()


class Sum(Independent):
    """Each function of the sum is that of the inner term, averaged over the outer one."""

    def __init__(self, outer: Law, inner: Law) -> None:
        self._outer = outer
        self._inner = inner

    def __repr__(self) -> str:
        return f"({self._outer!r} + {self._inner!r})"

    @property
    def _terms(self) -> tuple[Law, Law]:
        return self._outer, self._inner

    def _at_many(self, function: Callable[[Array], Array], x: Array) -> Array:
        def chunked(levels: Array) -> Array:
            return in_chunks(function, levels, _CHUNK)

        # With many atoms there are too many kinks for a polynomial to fit between them.
        if x.size < 3 * _CHUNK or self.atom_mass or self._kinks_at_most > x.size / 16:
            return chunked(x)
        return interpolated(chunked, x, np.append(self.breakpoints, 0.0))

    def _averaged(self, log_function: Callable[[Array], Array], x: Array) -> Array:
        """log E function(x - outer)."""

        def average(levels: Array) -> Array:
            everywhere = np.full(levels.size, math.inf)
            return self._outer._integrate(
                lambda i, y: log_function(levels[i] - y),
                -everywhere,
                everywhere,
                levels[:, None] - self._inner._landmarks,
            )

        return self._at_many(average, x)

    def _clear_of_atoms(self, x: Array) -> Array:
        """On a lattice, move to the middle of the gap, where rounding cannot tip a pair over."""
        if not self.span:
            return x
        nearest = np.rint(x / self.span)
        return (nearest + np.where(on_lattice(nearest, self.span) > x, -0.5, 0.5)) * self.span

    def _logsf(self, x: Array) -> Array:
        return np.minimum(self._averaged(self._inner.logsf, self._clear_of_atoms(x)), 0.0)

    def _logcdf(self, x: Array) -> Array:
        return np.minimum(self._averaged(self._inner.logcdf, self._clear_of_atoms(x)), 0.0)

    def _log_stop_loss(self, x: Array) -> Array:
        if self._outer.atom_mass:
            return self._averaged(self._inner.log_stop_loss, x)
        return self._at_many(self._convolved_tails, x)

    def _convolved_tails(self, x: Array) -> Array:
        """log E max(A + B - x, 0), as the integral of P(A > y) P(B > x - y) over all y."""

        def product(i: Indices, y: Array) -> Array:
            return self._outer.logsf(y) + self._inner.logsf(x[i] - y)

        lower = np.maximum(x - self._inner.support[1], -FAR)
        upper = np.full(x.size, min(self._outer.support[1], FAR))
        mesh = np.union1d(self._outer._landmarks, 0.0)
        panels = cut_into_panels(lower, upper, mesh, x[:, None] - self._inner._landmarks)
        result = integrate(product, panels, x.size)
        for law, start in ((self._outer, FAR), (self._inner, -FAR)):
            if law.right_tail.index < math.inf:
                rest = power_remainder(product, np.arange(x.size), np.full(x.size, start))
                result = np.logaddexp(result, rest)
        return result

    def _truncated_log_mgf(self, s: float, upper: float) -> float:
        result = self._quick_truncated_log_mgf(s, upper)
        return result if abs(result) > 1e-4 else super()._truncated_log_mgf(s, upper)

    def _quick_truncated_log_mgf(self, s: float, upper: float) -> float:
        """Good to about 1e-15 absolutely, so a result near 0 loses digits."""

        upper = float(self._clear_of_atoms(np.array(upper)))

        def tilted(_: Indices, y: Array) -> Array:
            room = upper - y
            result = s * y + functionals.partial_log_mgfs(self._inner, s, room)
            cancelled = s * np.abs(y) > 1e8
            if cancelled.any():  # rounding must not lift these far terms above what they can be
                room = room[cancelled]
                margin = np.abs(room) / 1e3
                nearby = np.logaddexp(self._inner.logsf(room - margin), -s * margin)
                most = s * upper + np.minimum(self._inner.logcdf(room), nearby)
                result[cancelled] = np.fmin(result[cancelled], most)
            return result

        everywhere = np.array([math.inf])
        cuts = upper - self._inner._landmarks[None, :]
        return float(self._outer._integrate(tilted, -everywhere, everywhere, cuts)[0])

    def _integrate(self, integrand: Integrand, lower: Array, upper: Array, cuts: Array) -> Array:
        def given_outer(owner: Indices, y: Array) -> Array:
            owners, shifts = np.broadcast_to(owner, y.shape).ravel(), y.ravel()
            return self._inner._integrate(
                lambda i, z: integrand(owners[i], z + shifts[i]),
                lower[owners] - shifts,
                upper[owners] - shifts,
                cuts[owners] - shifts[:, None],
            ).reshape(y.shape)

        marks = np.column_stack([lower, upper, cuts])[:, :, None] - self._inner._landmarks
        everywhere = np.full(lower.size, math.inf)
        return self._outer._integrate(
            given_outer, -everywhere, everywhere, marks.reshape(lower.size, -1)
        )

    def _affine(self, scale: float, shift: float) -> Law:
        return add(self._outer.affine(scale), self._inner.affine(scale, shift))

    def atoms(self, lower: float = -math.inf, upper: float = math.inf) -> tuple[Array, Array]:
        if not self.atom_mass:
            return super().atoms()
        outer = self._outer.atoms(lower - self._inner.support[1], upper - self._inner.support[0])
        inner = self._inner.atoms(lower - self._outer.support[1], upper - self._outer.support[0])
        if (pairs := outer[0].size * inner[0].size) > MAX_ATOMS:
            raise ValueError(f"{self!r} has {pairs:.3g} pairs of atoms, too many to list.")
        values, masses = _pair_up(outer, inner, self.span)
        keep = (values >= lower) & (values <= upper) & (masses > 0)
        values, position = np.unique(values[keep], return_inverse=True)
        return values, np.bincount(position, masses[keep], values.size).astype(np.float64)

    @cached_property
    def _outer_kinks(self) -> Array:
        """Of infinitely many atoms, those that carry all but a trace of the mass."""
        outer = self._outer
        if not outer.atom_mass:
            return outer.breakpoints
        if isinstance(outer, Discrete):
            return outer.atoms()[0]
        middle, reach = outer.ppf(0.5), 1e5 * outer.typical_size
        lower, upper = np.clip([outer.ppf(1e-16), outer.isf(1e-16)], middle - reach, middle + reach)
        return outer.atoms(lower, upper)[0]

    @property
    def _kinks_at_most(self) -> int:
        return (
            self._inner.breakpoints.size and self._inner.breakpoints.size * self._outer_kinks.size
        )

    @cached_property
    def breakpoints(self) -> Array:
        if not self._kinks_at_most:
            return np.empty(0)
        return np.unique(np.add.outer(self._outer_kinks, self._inner.breakpoints))
