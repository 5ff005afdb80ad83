"""An enclosure of the tail of the maximum of a perturbed walk, independent of its solver."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import Mask, quiet
from pyrw.laws.step import Step
from pyrw.solve.perturbed_barrier import Barrier, Kernel, Rounding, Window, barrier
from pyrw.solve.perturbed_split import split_bounds

MAX_NODES = 2**18
_FIRST_NODES = 2**11
_NODES_PER_STEP = 4  # on a coarser grid, a candidate seldom passes its check
_PASSES = 7
_ROUNDOFF = 1e-4
_FEW_LEVELS = 32
_FEW_ATOMS = 1000
_SMALLEST = 1e-250


def enclose(
    step: Step, perturbation: Law, x: Array, rtol: float, plus: Law | None = None
) -> tuple[Array, Array]:
    """Bounds on P(M + plus > x) at finite 1-D x, for an independent `plus` that is never negative.

    They are within `rtol` of each other where a grid of `MAX_NODES` allows it.
    """
    search = _Search(step, perturbation, x, rtol, plus)
    everywhere = np.ones(x.size, dtype=bool)
    # Bounds from the walk's own maximum are sharp far out, and for a light tail cost little.
    walk_first = step.lundberg.beta > 0 and x.size <= _FEW_LEVELS
    if walk_first:
        search.use_the_walk(everywhere)
    untried = everywhere
    while (pending := untried & search.too_wide()).any():
        highest = float(x[pending].max())
        # A window for a far level would be too coarse for the near ones.
        group = pending & (x - search.start >= (highest - search.start - search.length) / 8)
        search.use_grids(group)
        untried = untried & ~group
    left = search.too_wide() & (search.upper - search.lower > _ROUNDOFF * search.upper)
    if not walk_first and left.any():
        search.use_the_walk(left)
    return search.lower, search.upper


class _Search:
    def __init__(
        self, step: Step, perturbation: Law, x: Array, rtol: float, plus: Law | None
    ) -> None:
        self.step, self.perturbation, self.plus = step, perturbation, plus
        self.x, self.rtol = x, rtol
        self.lower, self.upper = np.zeros(x.size), np.ones(x.size)
        self.start = float(perturbation.ppf(min(1e-2 * rtol, 1e-4)))
        self.centre = float(perturbation.ppf(0.5))
        self.length = 4 * max(step.typical_size, perturbation.typical_size)
        self.length += self.centre - self.start
        self.speed = min(-step.mean(), step.typical_size)
        self._ends: dict[float, tuple[float, float]] = {}

    def too_wide(self) -> Mask:
        return self.upper - self.lower > self.rtol * self.upper

    def use_the_walk(self, chosen: Mask) -> None:
        self._improve(chosen, *self._by_the_walk(self.x[chosen], self.rtol / 2, self.plus))

    def use_grids(self, chosen: Mask) -> None:
        """Refine a window until the chosen levels are enclosed closely enough."""
        level = float(self.x[chosen].max())
        tail = float(self._guess(np.array([level]))[0])
        if tail < _SMALLEST or level - self.start > self._longest():
            return
        end = self._end(level, tail / 4)
        spacing = min((end - self.start) / _FIRST_NODES, self._coarsest())
        rounding: Rounding = "spread"
        for _ in range(_PASSES):
            finest = (end - self.start) / MAX_NODES
            window = Window.covering(
                self.start, end, max(spacing, finest), rounding, self.step.span, MAX_NODES
            )
            found = self._barriers(window, end, tail)
            if found is None and window.rounding == "spread":
                # A finer grid helps, unless atoms of the step carry every bend along.
                if self.step.atom_mass == 1 or window.size > MAX_NODES / 4:
                    rounding = "outward"
                else:
                    spacing = window.spacing / 4
                continue
            if found is None:
                return
            near = self.x <= level
            self._improve(near, *(self._read(side, self.x[near]) for side in found))
            width = float((1 - self.lower / np.maximum(self.upper, 1e-300))[chosen].max())
            # Where nothing was rounded, round-off is all that is left, and a finer grid adds more.
            exact = window.rounding == "none" and self.perturbation.atom_mass == 1
            stalled = exact and width < _ROUNDOFF
            if stalled or spacing <= finest or not self.too_wide()[chosen].any():
                return
            tail = max(min(tail, float(self.upper[chosen].min())), _SMALLEST)
            end = self._end(level, tail / 2)
            spacing = window.spacing * float(np.clip(0.6 * self.rtol / width, 1 / 16, 1 / 2))

    def _improve(self, chosen: Mask, lower: Array, upper: Array) -> None:
        self.lower[chosen] = np.maximum(self.lower[chosen], lower)
        self.upper[chosen] = np.minimum(self.upper[chosen], upper)

    def _by_the_walk(self, levels: Array, rtol: float, plus: Law | None) -> tuple[Array, Array]:
        walk = partial(_walk_bounds, self.step, rtol, plus)
        found = split_bounds(self.step, self.perturbation, levels, walk)
        return found.lower, found.upper

    def _guess(self, y: Array) -> Array:
        """The order of magnitude of P(M > y)."""
        step, perturbation, beta = self.step, self.perturbation, self.step.lundberg.beta
        total = perturbation.sf(y) + perturbation.stop_loss(y) / -step.mean()
        if beta == 0:
            total += step.stop_loss(y - self.centre) / min(-step.mean(), 1e3 * self.length)
        elif beta < math.inf:
            shift = perturbation.log_mgf(beta, float(y.max())) / beta
            total += np.exp(-beta * np.maximum(y - shift, 0.0))
        return np.minimum(total, 1.0)

    def _coarsest(self) -> float:
        return self.step.typical_size / _NODES_PER_STEP

    def _longest(self) -> float:
        return MAX_NODES * self._coarsest() / 2

    def _end(self, level: float, tail: float) -> float:
        """Where the window can stop, as little is unknown about the tail from there on."""
        allowed = self.rtol * tail / 8
        distance = self.step.typical_size if self.step.lundberg.beta > 0 else self.length
        while level + 2 * distance - self.start < self._longest():
            end = level + distance
            guess = float(self._guess(np.array([end]))[0])
            if guess <= (tail if self.step.lundberg.beta > 0 else 8 * allowed):
                lower, upper = self._at_end(end, tail)
                if upper - lower <= allowed or guess < _SMALLEST:
                    break
            distance *= 2
        return level + distance

    def _at_end(self, end: float, tail: float) -> tuple[float, float]:
        if end not in self._ends:
            share = tail / max(float(self._guess(np.array([end]))[0]), _SMALLEST)
            rtol = float(np.clip(self.rtol * share / 16, self.rtol / 2, 0.3))
            lower, upper = self._by_the_walk(np.array([end]), rtol, None)
            self._ends[end] = float(lower[0]), float(upper[0])
        return self._ends[end]

    def _barriers(self, window: Window, end: float, tail: float) -> list[Barrier] | None:
        """The lower and the upper one."""
        nodes, step = window.nodes, self.step
        reach = nodes[-1] - nodes[0]
        margin = max(0.02 * self.rtol / (reach / self.speed + (self.length / self.speed)), 1e-12)
        knots = np.unique(
            nodes[0] + reach * np.r_[np.linspace(0, 1, 48), np.geomspace(1e-5, 1, 48)]
        )
        log_guess = np.log(np.maximum(self._guess(knots), 1e-3 * self.rtol * tail))
        sizes = np.exp(np.interp(nodes, knots, log_guess))
        rate = min(step.lundberg.beta, self.perturbation.right_tail.rate, 600 / reach)
        if not step.can_rise:
            rate = min(rate, -log_guess[-1] / reach)
        found = []
        for side in (-1, 1):
            kernel = Kernel.of(step, window, side, margin / 100, margin * sizes.min() / 100)
            if side > 0:
                after = self._at_end(end, tail)[1]
            else:
                landing = nodes[-1] + window.spacing * (1 - min(kernel.masses.start, 0))
                after = self._lower_past_the_end(landing)
            result = barrier(
                kernel,
                self.perturbation,
                window,
                side,
                after=after,
                sizes=sizes,
                tilt=rate * window.spacing,
                stride=round((step.span or 0) / window.spacing) if window.rounding == "none" else 1,
                margin=margin,
            )
            if result is None:
                return None
            found.append(result)
        return found

    def _lower_past_the_end(self, level: float) -> float:
        walk = partial(_cheap_walk_bounds, self.step)
        return float(split_bounds(self.step, self.perturbation, np.array([level]), walk).lower[0])

    def _read(self, found: Barrier, levels: Array) -> Array:
        if self.plus is None:
            return found.tail(self.perturbation, levels)
        if self.plus.atom_mass == 1 and self.plus.support[1] < math.inf:
            values, masses = self.plus.atoms()
            if values.size <= _FEW_ATOMS:
                return found.tail(self.perturbation, levels[:, None] - values) @ masses
        return np.array([self._read_with(self.plus, found, level) for level in levels.tolist()])

    def _read_with(self, plus: Law, found: Barrier, level: float) -> float:
        """E u(level - plus), with each cell of `plus` moved to its end on the barrier's side."""
        nodes = found.window.nodes
        cuts = np.unique(np.r_[level - nodes[nodes < level], 0.0])
        above = plus.sf(cuts)
        masses = np.r_[1 - above[0], -np.diff(above), above[-1]]
        tails = found.tail(self.perturbation, level - cuts)
        return float(masses @ (np.r_[tails, 1.0] if found.side > 0 else np.r_[tails[0], tails]))


def _walk_bounds(step: Step, rtol: float, plus: Law | None, levels: Array) -> tuple[Array, Array]:
    if step.lundberg.beta == 0:
        from pyrw.solve.bracket.stationary import enclose as enclose_walk

        return enclose_walk(step, levels, rtol, plus)
    lower, upper = _cheap_walk_bounds(step, levels)
    if plus is None:
        return lower, upper
    if not step.can_rise:
        return plus.sf(levels), plus.sf(levels)
    beta = step.lundberg.beta
    return lower, np.exp(np.minimum(plus.log_mgf(beta) - beta * levels, 0.0))


def _cheap_walk_bounds(step: Step, levels: Array) -> tuple[Array, Array]:
    """G / (a + G) from below (Foss, Korshunov and Zachary, 2011), and Lundberg's from above."""
    if not step.can_rise:
        return np.zeros_like(levels), np.zeros_like(levels)
    with quiet():
        premium = step.stop_loss(levels) if step.lundberg.beta == 0 else np.zeros_like(levels)
        return premium / (premium - step.mean()), np.exp(-step.lundberg.beta * levels)
