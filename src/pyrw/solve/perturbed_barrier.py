"""A function that provably lies on one side of u(y) = P(M > y), for a perturbed walk.

u = T u, where T v(y) = P(xi > y) + P(xi <= y) E v(y - X). T is monotone, so a v with v >= T v
inside a window and v >= u outside it lies above u everywhere, and likewise below. A candidate is
solved for on a grid and then checked, with its round-off. So nothing rests on the linear solver.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.step import Step
from pyrw.solve.lattice.rounding import Masses, round_down, round_up, spread
from pyrw.solve.perturbed_convolution import GradedConvolution
from pyrw.solve.perturbed_grid import GridSystem

Rounding = Literal["none", "spread", "outward"]
"""How steps get onto the grid. With "spread" v is piecewise linear, and otherwise a staircase."""

_EDGE = 4  # pinned nodes at each end, so that a bend at the edge lies within the grid
_ROUNDS = 7
_SMOOTHING = 8
_HEADROOM = 1.25
_SNAP = 1e-9  # of a cell, so that an atom at 0.3 lies on a grid of tenths


@dataclass(frozen=True)
class Window:
    """Nodes at spacing * (first + i) for i < size."""

    spacing: float
    first: int
    size: int
    rounding: Rounding

    @classmethod
    def covering(
        cls,
        start: float,
        end: float,
        spacing: float,
        rounding: Rounding,
        span: float | None,
        most_nodes: float,
    ) -> Window:
        """Steps on a lattice of that span need no rounding, if it takes few enough nodes."""
        if span and (span >= spacing or (end - start) / span <= most_nodes / 8):
            spacing, rounding = span / 2 ** max(math.ceil(math.log2(span / spacing)), 0), "none"
        first = math.floor(start / spacing) - _EDGE - 1
        return cls(spacing, first, math.ceil(end / spacing) + _EDGE + 1 - first, rounding)

    @property
    def nodes(self) -> Array:
        return self.spacing * (self.first + np.arange(self.size, dtype=np.float64))


@dataclass(frozen=True)
class Barrier:
    """An upper (side 1) or lower (side -1) bound on E u(y - X) at the nodes, and on u outside."""

    window: Window
    side: int
    averages: Array
    before: float
    after: float

    def tail(self, perturbation: Law, y: Array) -> Array:
        """The bound on u. One exact step keeps the jumps of the perturbation's tail sharp."""
        window = self.window
        position = y / window.spacing - window.first
        if window.rounding == "spread":
            average = np.interp(position, np.arange(window.size), self.averages)
        else:
            average = self.averages[np.clip(position + _SNAP, 0, window.size - 1).astype(np.intp)]
        exceed = perturbation.sf(y)
        inside = exceed + (1 - exceed) * np.clip(average, 0.0, 1.0)
        after = self.after if self.side > 0 else 0.0
        return np.where(
            position < 0, self.before, np.where(position > window.size - 1, after, inside)
        )


@dataclass(frozen=True)
class Kernel:
    """The rounded step. Its parts are cut off at both ends, each on the safe side."""

    masses: Masses
    escape: float
    """The chance of a cut-off rise, which counts as passing the level."""
    terms: int
    keeps_bends: bool
    """Whether atoms carry the bends of a function along, where a density would smooth them."""

    @classmethod
    def of(cls, step: Step, window: Window, side: int, fall: float, rise: float) -> Kernel:
        """Cut where the tails drop to `fall` and `rise`, or where a step leaves the window."""
        spacing, terms = window.spacing, _terms(step)
        lows = [max(math.floor(term.ppf(fall) / spacing) - 1, -window.size) for term in terms]
        exit_at = window.size - sum(min(low, 0) for low in lows)
        rounder = {
            "none": spread,
            "spread": spread,
            "outward": round_up if side > 0 else round_down,
        }
        parts, escape = [], 0.0
        for term, low in zip(terms, lows, strict=True):
            high = max(math.ceil(min(term.isf(rise) / spacing + 1, exit_at)), low + 1)
            values = rounder[window.rounding](term, spacing, low, high).values.copy()
            if side > 0:
                escape += (beyond := float(term.sf(high * spacing)))
                values[-1] = max(values[-1] - beyond, 0.0)
            else:
                values[0] = max(values[0] - term.cdf(math.nextafter(low * spacing, -math.inf)), 0.0)
            parts.append(Masses(low, values))
        masses = parts[0] if len(parts) == 1 else _add(*parts)
        return cls(masses, escape, len(terms), window.rounding == "spread" and step.atom_mass > 0)

    def outside(self, size: int) -> tuple[Array, Array]:
        """From each node, the chance of a step to before the first node, and to after the last."""
        start, values = self.masses
        index = np.arange(size) - start
        at_least, below = np.r_[np.cumsum(values[::-1])[::-1], 0.0], np.r_[0.0, np.cumsum(values)]
        before = at_least[np.clip(index + 1, 0, values.size)] + self.escape
        return before, below[np.clip(index - size + 1, 0, values.size)]

    def inside(self, size: int) -> Masses:
        start, values = self.masses
        skipped = max(1 - size - start, 0)
        return Masses(start + skipped, values[skipped : max(size - start, skipped + 1)])


def barrier(
    kernel: Kernel,
    perturbation: Law,
    window: Window,
    side: int,
    *,
    after: float,
    sizes: Array,
    tilt: float,
    stride: int,
    margin: float,
) -> Barrier | None:
    """None if no candidate passes the check.

    `after` bounds u wherever a step can land past the window, `sizes` is a guess at u that never
    falls to 0, and `margin` is the relative room that is left for the errors of one step.
    """
    nodes, size = window.nodes, window.size
    before = 1.0 if side > 0 else float(perturbation.sf(nodes[_EDGE]))
    chances = exceedance_chances(perturbation, window, side)
    pinned = np.r_[
        np.full(_EDGE, before), np.full(size - 2 * _EDGE, math.nan), np.full(_EDGE, after)
    ]
    free = np.isnan(pinned)
    leave_before, leave_after = kernel.outside(size)
    outside = before * leave_before + after * leave_after
    survival = np.where(free, 1 - chances[0], 0.0)
    forcing = np.where(free, chances[0] + survival * outside, pinned)

    system = GridSystem(kernel.inside(size), survival, sizes, tilt, stride)
    values = system.solve(forcing, np.zeros(size), 1e3 * margin)
    if values is None:
        return None
    system.resize(np.maximum(np.maximum.accumulate(values[::-1])[::-1], sizes.min()))
    extra = np.zeros(size)
    for _ in range(_ROUNDS):
        bent = values + side * _bend(values, side, kernel.terms, window.rounding)
        averages = system.average(bent) + side * system.roundoff(bent) + outside
        needed = side * np.max([side * (p + (1 - p) * averages) for p in chances], axis=0)
        # The innermost pinned node also ends a cell that is inside the window.
        edges = [_EDGE - 1, size - _EDGE]
        at_edges = side * np.maximum(side * needed[edges], side * pinned[edges])
        needed = np.where(free, needed, pinned)
        needed[edges] = at_edges
        # Half of the margin stays, for the errors of the laws' own tails.
        if (side * (values - needed) >= free * margin / 2 * system.sizes).all():
            return Barrier(window, side, averages, before, after)
        shortfall = side * (needed - forcing - survival * system.average(values))
        if kernel.keeps_bends:
            shortfall[free] = _smooth_cover(shortfall[free])
        extra = np.maximum(extra, _HEADROOM * shortfall + margin * system.sizes)
        values = system.solve(forcing + side * extra, values, margin / 4)
        if values is None:
            break
        values[: _EDGE - 1], values[1 - _EDGE :] = before, after
    return None


def exceedance_chances(perturbation: Law, window: Window, side: int) -> list[Array]:
    """The extreme of P(xi > y) over each cell that a node serves. The usual winner is first."""
    nodes, spacing = window.nodes, window.spacing
    snap = 0.0 if window.rounding == "spread" else _SNAP * spacing
    own = perturbation.sf(nodes + snap if side > 0 else nodes + spacing - snap)
    if window.rounding != "spread":
        return [own]
    previous = perturbation.sf(nodes - spacing if side > 0 else nodes)
    return [previous, own] if side > 0 else [own, previous]


def _bend(values: Array, side: int, terms: int, rounding: Rounding) -> Array:
    """What spreading can hide of a piecewise linear function, on the given side.

    Spreading the position and each term adds noise of variance at most (terms + 1) / 4 cells
    squared. That moves the mean by at most half as much times the second differences in reach.
    """
    if rounding != "spread":
        return np.zeros_like(values)
    second = np.maximum(-side * np.diff(np.pad(values, 1, "edge"), 2), 0.0)
    return (terms + 1) / 8 * maximum_filter1d(second, 2 * terms + 1)


def _smooth_cover(values: Array) -> Array:
    """A smooth sequence above the given one, so that making room for bends adds few new ones."""
    weights = np.hanning(2 * _SMOOTHING + 3)[1:-1]
    return convolve1d(maximum_filter1d(values, weights.size), weights / weights.sum())


def _terms(step: Step) -> list[Law]:
    """Independent terms whose sum is X. If X lies on a lattice through 0, so does each."""
    for law, other, sign in ((step.down, step.up, 1.0), (step.up, step.down, -1.0)):
        if law.support[0] == law.support[1]:
            return [other.affine(sign, -sign * law.support[0])]
    origin = float(step.up.ppf(0.5))
    return [step.up.affine(1.0, -origin), step.down.affine(-1.0, origin)]


def _add(first: Masses, second: Masses) -> Masses:
    """The masses of the sum. The largest are summed directly where that is quick."""
    if first.values.size * second.values.size <= 2e8:
        return Masses(first.start + second.start, np.convolve(first.values, second.values))
    padded = np.pad(first.values, (0, second.values.size - 1))
    hull = np.minimum(np.maximum.accumulate(padded), np.maximum.accumulate(padded[::-1])[::-1])
    sizes = np.maximum(hull, first.values[first.values > 0].min())
    convolve = GradedConvolution(Masses(0, second.values), sizes)
    return Masses(first.start + second.start, np.maximum(convolve(padded), 0.0))
