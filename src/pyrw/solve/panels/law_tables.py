"""A law's tails as convolution kernels."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import EPSILON
from pyrw.solve.panels.cuts import doubling, tidy
from pyrw.solve.panels.kernel import Kernel
from pyrw.solve.panels.piecewise import LOG_ZERO, Mesh, Piecewise, constant_piece
from pyrw.solve.panels.tabulate import tabulate

LOG_FAINTEST = -560.0
"""Without a scale for its rows, a convolution resolves nothing smaller."""

# An unbounded lattice law is taken atom by atom over this many, and as a smooth tail beyond.
_LATTICE_POINTS_KEPT = 2**16


@dataclass(frozen=True)
class Needs:
    """How far, and how well, tables are needed."""

    extent: float
    """They cover [-extent, extent]."""
    rtol: float
    scale: float
    steps: Array
    log_floors: Array
    """Up to each of the steps, the size that P(Y > s) has to be seen against."""

    @staticmethod
    def throughout(extent: float, rtol: float, scale: float) -> "Needs":
        """Tables that are right in relative terms down to `LOG_FAINTEST`."""
        return Needs(extent, rtol, scale, np.array([extent]), np.array([LOG_FAINTEST]))

    def importance(self, left: Array, right: Array, peak: Array) -> Array:
        step = np.minimum(np.searchsorted(self.steps, right), self.steps.size - 1)
        floor = self.log_floors[step]
        widths = np.maximum((right - left) / self.scale, 1.0)
        return np.exp(np.minimum(peak - floor + np.log(widths), 0.0))


def median(law: Law) -> float:
    """A central value: the median of the law's heaviest component."""
    return float(max(law.components, key=lambda part: part[0])[1].ppf(0.5))


def spread(law: Law) -> float:
    """The size of the law's narrowest component, even where mass piles up at a point."""
    sizes = []
    for _, part in law.components:
        size = part.typical_size
        if (
            not part.atom_mass
            and part.right_tail.kind != "heavy"
            and part.left_tail.kind != "heavy"
        ):
            size = max(size, 0.03 * part.std())
        sizes.append(size)
    return min(sizes)


def atom_range(law: Law) -> tuple[float, float]:
    """Where a discrete law is taken atom by atom."""
    lowest, highest = law.support
    if math.isfinite(highest - lowest):
        return lowest, highest
    centre = float(law.ppf(0.5))
    radius = _LATTICE_POINTS_KEPT * _spacing(law)
    return max(lowest, centre - radius), min(highest, centre + radius)


def _spacing(law: Law) -> float:
    return float(np.diff(law._spanning_atoms).min())


class LawTables:
    """Two kernels of a law of Y, for f of bounded variation.

    `tail` is P(Y > s). Against -df it gives E f(x - Y).
    `flux` is P(Y > s) for s > 0 and -P(Y <= s) for s < 0. Against f it gives the expected integral
    of f from x - Y to x.
    """

    def __init__(
        self, law: Law, needs: Needs, logsf: Callable[[Array], Array] | None = None
    ) -> None:
        self.law = law
        self._logsf = logsf or law.logsf
        self.needs = needs
        self.missed = 0.0
        """The largest relative error of a table that could not be made good enough."""
        self._components = law.components if law.atom_mass > 0 else [(1.0, law)]

    @cached_property
    def tail(self) -> Kernel:
        return Kernel(self._side(negative=True, cdf=False), plus=self._right)

    @cached_property
    def flux(self) -> Kernel:
        return Kernel(self._side(negative=True, cdf=True), plus=self._right)

    def average(self, f: Piecewise, x: Array, logs: Array) -> Array:
        """E f(x - Y) / exp(logs), for an f that is constant on its first panel.

        The jump that ends that panel meets the law itself, as a table blurs a singular point.
        """
        start, after_jump = f.mesh.edges[1], f.at_start_of(1)
        coefficients = f.coefficients.copy()
        jump, coefficients[0, 0] = coefficients[0, 0] - after_jump, after_jump
        smooth = self.tail.apply(Piecewise(f.mesh, coefficients), x, logs, falls=True)
        return smooth + jump * np.exp(self._logsf(x - start) - logs)

    @cached_property
    def mirrored_tail(self) -> Kernel:
        """P(Y > -s)."""
        sides = (self._side(negative=negative, cdf=False) for negative in (True, False))
        return Kernel(part.mirrored() for side in sides for part in side)

    @cached_property
    def log_remainder(self) -> float:
        """The integral of the flux kernel beyond its table."""
        return float(self.law.log_stop_loss(self.needs.extent))

    @cached_property
    def mean_defect(self) -> float:
        """By how much the flux kernel's integral misses the mean, or may."""
        extent = self.needs.extent
        ones = constant_piece(-extent, extent, 1.0, terms=1)
        total = float(self.flux.apply(ones, np.zeros(1), np.zeros(1))[0])
        size = abs(total) + self.law.typical_size
        floor = 4 * EPSILON if self.law.tail_accuracy <= 1e-13 else self.law.tail_accuracy
        if self.law.left_tail.index <= 1 or self.law.right_tail.index <= 1:
            return size * (floor + self.missed)
        total += math.exp(self.log_remainder)
        if self.law.support[0] < -extent:
            total -= float(self.law.affine(-1.0).stop_loss(extent))
        return abs(total - self.law.mean()) + size * (floor + self.missed)

    @cached_property
    def _right(self) -> Kernel:
        return Kernel(self._side(negative=False, cdf=False))

    def _side(self, *, negative: bool, cdf: bool) -> list[Piecewise]:
        """P(Y > s), or -P(Y <= s), on one side of 0."""
        extent = self.needs.extent
        low, high = (-extent, 0.0) if negative else (0.0, extent)
        parts = []
        for weight, law in self._components:
            start = max(low, law.support[0]) if cdf else low
            end = high if cdf else min(high, law.support[1])
            if start < end:
                build = self._steps if law.atom_mass else self._smooth
                parts += [p.times(-weight if cdf else weight) for p in build(law, start, end, cdf)]
        return parts

    def _smooth(self, law: Law, start: float, end: float, cdf: bool) -> list[Piecewise]:
        lowest, highest = law.support
        if end <= lowest or start >= highest:
            return [constant_piece(start, end, 1.0, terms=1)]
        edges = [law.breakpoints, np.array(law.support)]
        for _, part in law.components:
            centre, size = float(part.ppf(0.5)), spread(part)
            sides = max(start, part.support[0]), min(end, part.support[1])
            edges += [doubling(centre, size, side) for side in sides]
        cuts = np.concatenate(edges)
        return self._fitted(
            law.logcdf if cdf else law.logsf,
            tidy(cuts[np.isfinite(cuts)], start, end),
            noise=law.tail_accuracy if law.tail_accuracy > 1e-13 else 0.0,
        )

    def _steps(self, law: Law, start: float, end: float, cdf: bool) -> list[Piecewise]:
        first, last = atom_range(law)
        low = start if first == law.support[0] else min(max(start, first), end)
        high = end if last == law.support[1] else max(min(end, last), start)
        parts = []
        if low < high:
            values = law.atoms(low, high)[0]
            edges = np.r_[low, values[(values > low) & (values < high)], high]
            logs = (law.logcdf if cdf else law.logsf)(edges[:-1] + 0.49 * np.diff(edges))
            mesh = Mesh(edges, np.maximum(logs, LOG_ZERO), np.zeros_like(logs))
            parts.append(Piecewise(mesh, np.ones((logs.size, 1))))
        for near, far in ((low, start), (high, end)):
            if near != far:
                edges = doubling(near, last - first, far)
                edges = tidy(edges, min(near, far), max(near, far))
                parts += self._fitted(_ironed(law, first, cdf), edges, noise=1e-9)
        return parts

    def _fitted(
        self, log_function: Callable[[Array], Array], edges: Array, noise: float
    ) -> list[Piecewise]:
        needs = self.needs
        table, missed = tabulate(
            log_function,
            edges,
            rtol=needs.rtol,
            scale=needs.scale,
            importance=needs.importance,
            noise=noise,
        )
        self.missed = max(self.missed, missed)
        return [table]


def _ironed(law: Law, atom: float, cdf: bool) -> Callable[[Array], Array]:
    """The log tail of a lattice law, drawn through the middle of each of its steps."""
    spacing, function = _spacing(law), law.logcdf if cdf else law.logsf

    def log_function(s: Array) -> Array:
        cell, share = np.divmod((s - atom) / spacing - 0.5, 1.0)
        before = atom + spacing * (cell + 0.5)
        return (1 - share) * function(before) + share * function(before + spacing)

    return log_function
