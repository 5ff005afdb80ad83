"""Bounds on the ladder odds of any step, from a checked super- and subsolution.

If f >= 0 rises, and f(y) - E f(y + X) >= c > 0 for every y > 0, then N <= f / c; and the other way
about. Such an f is found by solving on a graded mesh, with allowances for what lies between nodes.
"""

from __future__ import annotations

import math

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.step import Step
from pyrw.solve.bracket.averaging import Average, smooth_envelope
from pyrw.solve.bracket.narrowing import RARE
from pyrw.solve.bracket.odds import Odds
from pyrw.solve.bracket.stop_loss import StopLossTable, subdivided

_NODES_BY_ROUND = (300, 600, 1800, 1800)
_MAX_PARTS = 8.0
_MAX_SWEEPS = 5
_FURTHEST = 1e12  # in typical sizes; past it a step is lost in rounding
_SHARES = np.array([1e-6, 1e-3, 0.02, 0.1, 0.3, 0.5])


def graded_odds(step: Step, top: float, tolerance: float, floor: float) -> Odds:
    """To about the relative `tolerance`, for levels up to `top` and odds down to `floor`."""
    terms = _terms(step)
    corners = _corners(terms)
    nodes = _first_nodes(step, terms, corners, top, tolerance)
    climb = _Climb(step)
    nodes = nodes[nodes <= max(climb.reach, 64 * step.typical_size)]
    drift, size = -step.mean(), step.typical_size
    accuracy = float(np.clip(tolerance * drift / size / 100, 2e-8, 2e-6))
    reach = nodes[-1] - nodes[0] + sum(abs(term.mean()) for term in terms)
    tables = [StopLossTable(term, reach, accuracy, 1e-3 * floor * drift) for term in terms]
    first, mesh = nodes, _Mesh(step, terms, tables, climb, nodes)
    for most in _NODES_BY_ROUND:
        parts = np.minimum(mesh.parts_needed(tolerance, floor), _MAX_PARTS)
        if parts.max() < 1.3 or nodes.size > 0.8 * _NODES_BY_ROUND[-1]:
            break
        least = np.maximum(np.diff(np.interp(nodes, first, np.arange(first.size))), 0.3)
        parts = smooth_envelope(1.1 * parts)
        while np.maximum(parts, least).sum() > max(most, 1.1 * least.sum()):
            parts *= 0.95
        nodes = _remeshed(nodes, np.maximum(parts, least), corners)
        mesh = _Mesh(step, terms, tables, climb, nodes)
    levels, end = -nodes[mesh.origin :: -1], step.support[1]
    lower, upper = mesh.odds(-1, tolerance), mesh.odds(1, tolerance)
    return Odds(
        lambda x: np.interp(x, levels, lower, right=0.0),
        lambda x: np.where(x < end, np.interp(x, levels, upper), 0.0),
        is_tightest=nodes.size > 0.8 * _NODES_BY_ROUND[-1],
    )


def _terms(step: Step) -> list[Law]:
    """The smoother part goes first, since it meets the jump of N at 0."""
    first, second = sorted([step.up, step.down.affine(-1.0)], key=_roughness)
    if second.support[0] == second.support[1]:
        return [first.affine(1.0, second.support[0])]
    median = float(first.ppf(0.5))
    return [first.affine(1.0, -median), second.affine(1.0, median)]


def _roughness(law: Law) -> float:
    """The most mass in a short interval."""
    if law.support[0] == law.support[1]:
        return math.inf
    points = np.r_[law.breakpoints, law.ppf(_SHARES), law.isf(_SHARES)]
    width = 1e-5 * law.typical_size
    return float((law.sf(points - width) - law.sf(points + width)).max()) + law.atom_mass


def _first_nodes(
    step: Step, terms: list[Law], corners: Array, top: float, tolerance: float
) -> Array:
    """Out to the highest level on one side, and to where the overshoot has settled on the other."""
    drift, size = -step.mean(), step.typical_size
    trials = max(size, drift) * 2.0 ** np.arange(6, 41)
    unsettled = sum(term.affine(-1.0).stop_loss(trials / 8) for term in terms)
    right = trials[min(int(np.sum(unsettled > 0.02 * tolerance * drift)), trials.size - 1)]
    left = 4 * top + 64 * size
    if step.left_tail.kind == "heavy":
        left += min(float(-terms[-1].ppf(0.01 * tolerance)), _FURTHEST * size)
    finest = min(part.typical_size for term in terms for _, part in term.components) / 64
    finest = max(min(finest, size / 64), 1e-7 * size)
    marks = [np.r_[law.ppf(_SHARES), law.isf(_SHARES)] for law in terms]
    if len(terms) == 2:
        marks[1] = marks[1] + terms[0].ppf(0.5)

    def outwards(end: float) -> Array:
        return np.geomspace(finest, end, min(math.ceil(math.log(end / finest, 1.4)) + 2, 400))

    nodes = np.unique(np.r_[-outwards(left), outwards(right), -np.concatenate(marks)])
    nodes = nodes[np.abs(nodes[:, None] - corners).min(axis=1) > finest / 2]
    nodes = np.union1d(nodes[np.diff(nodes, prepend=-math.inf) > finest / 4], corners)
    return nodes[(nodes >= -left) & (nodes <= right)]


def _corners(terms: list[Law]) -> Array:
    """0, and the points to which the terms' own corners move the jump there."""
    moved = [-law.breakpoints[:8] for law in terms]
    if len(terms) == 2:
        moved[1] = np.add.outer(*moved).ravel()
    corners = np.unique(np.concatenate(moved))
    least = 1e-6 * terms[0].typical_size
    return np.union1d(
        corners[(np.abs(corners) > least) & (np.diff(corners, prepend=-math.inf) > least)], 0.0
    )


def _remeshed(nodes: Array, parts: Array, corners: Array) -> Array:
    """Nodes with about that many cells within each old one. The corners stay where they are."""
    counts = np.r_[0.0, np.cumsum(parts)]
    anchors = counts[np.isin(nodes, np.r_[nodes[0], corners, nodes[-1]])]
    return np.unique(np.interp(subdivided(anchors, np.diff(anchors)), counts, nodes))


class _Climb:
    """exp(tilt y), with E exp(tilt X) < 1, is a supersolution that makes up for errors far up.

    The walk seldom climbs there, so adding it costs little. A heavy tail has no such tilt.
    """

    def __init__(self, step: Step) -> None:
        beta, rate = step.lundberg.beta, step.right_tail.rate
        self._tilt = 0.8 * beta
        self._gain = -0.999 * math.expm1(step.log_mgf(self._tilt)) if beta else 0.0
        steeper = self._tilt + 2.0 ** np.arange(-2, 4) / step.typical_size
        self._tilts = np.unique(
            np.minimum(np.r_[self._tilt, steeper], max(0.97 * rate, self._tilt))
        )
        self._log_mgfs = np.array([step.log_mgf(tilt) if beta else 0.0 for tilt in self._tilts])
        self.reach = 40 / self._tilt if beta else math.inf

    def on(self, y: Array) -> Array:
        """What it adds to f - E f(y + X), at least, on the cells that meet at each node."""
        return self._gain * np.exp(np.minimum(self._tilt * np.r_[0.0, y[:-1]], 300.0))

    def price(self, x: Array) -> Array:
        """What it adds to the odds, at most, on the cells that meet at each level."""
        logs = self._log_mgfs - np.outer(np.r_[0.0, x[:-1]], self._tilts)
        return 1.001 * np.exp(logs.min(axis=1))


class _Mesh:
    """The equation f(y) = drift + E f(y + X) at the nodes from 0 on, for f = y + s."""

    def __init__(
        self, step: Step, terms: list[Law], tables: list[StopLossTable], climb: _Climb, nodes: Array
    ) -> None:
        self._climb = climb
        self._step, self._nodes, self._drift = step, nodes, -step.mean()
        self.origin = int(np.searchsorted(nodes, 0.0))
        self._stages = [
            Average(term, table, nodes, from_zero=not index)
            for index, (term, table) in enumerate(zip(terms, tables, strict=True))
        ]
        right = slice(self.origin, None)
        matrix, offset = self._stages[-1].linear_map(right)
        self._last_stage = matrix
        if len(terms) == 2:
            first_matrix, first_offset = self._stages[0].linear_map(slice(None))
            matrix, offset = matrix @ first_matrix, offset + matrix @ first_offset
        self._visits = np.linalg.inv(np.eye(offset.size) - matrix)
        self._linear = matrix, offset
        self._overshoot = self._visits @ (self._drift + offset)

    def _apply(self, s: Array, side: int) -> list[tuple[Array, Array]]:
        """The bound after each stage, and its allowances."""
        results = []
        for stage in self._stages:
            results.append(stage.bound(s, side, smoothly=stage is not self._stages[-1]))
            s = results[-1][0]
            # The next stage continues it as a constant to the left, which must keep it a bound.
            s[0] = s[0] if side < 0 else max(s[0], 0.0)
        return results

    def odds(self, side: int, tolerance: float) -> Array:
        """A bound on K at the nodes from 0 leftwards."""
        y, (matrix, offset) = self._nodes[self.origin :], self._linear
        margin = np.zeros(y.size)
        best = np.full(self.origin + 1, math.inf if side > 0 else 0.0)
        relief, price = self._climb.on(y), self._climb.price(-self._nodes[self.origin :: -1])
        for _ in range(_MAX_SWEEPS):
            s = self._overshoot + side * (self._visits @ margin)
            rising = np.maximum.accumulate(np.maximum(y + s, 0.0))
            s = np.where(rising > y + s, rising - y, s)
            average = self._apply(s, side)[-1][0]
            gain, left = s - average[self.origin :], average[self.origin :: -1]
            usual = 0.03 * tolerance * max(left[0], 0.0)
            for amount in (0.0, *(usual * 8.0 ** np.arange(-6, 4))):
                worst = side * (side * gain + amount * relief).min()
                if worst > 0:
                    odds = np.maximum(left + side * amount * price, 0.0) / worst
                    best = np.minimum(best, odds) if side > 0 else np.maximum(best, odds)
            # What is small is left to the scale factor. No margin helps past the last node.
            free = 0.05 * tolerance * self._drift + usual * relief
            if np.all(side * (self._drift - gain) <= 2 * free):
                break
            needed = 1.1 * side * (average[self.origin :] - matrix @ s - offset) - free
            margin = np.maximum(margin, smooth_envelope(np.r_[needed[:-1], 0.0]) - free / 2)
        return best

    def parts_needed(self, tolerance: float, floor: float) -> Array:
        """Into how many parts to cut each cell."""
        lower, upper = (self._apply(self._overshoot, side) for side in (-1, 1))
        allowances = [low[1] + high[1] for low, high in zip(lower, upper, strict=True)]
        values = [
            np.maximum(low[0] + high[0], 0.0) / 2 for low, high in zip(lower, upper, strict=True)
        ]
        scale = np.maximum(self._scale(values[-1], floor), values[-1][: self.origin])
        parts = self._parts_for_steps(allowances, tolerance / 2)
        for allowance, value in zip(allowances, values, strict=True):
            allowed = tolerance / 2 * np.maximum(scale, value[: self.origin])
            allowed *= np.where(scale < RARE * self._drift, 10.0, 1.0)
            ratio = allowance[: self.origin] / allowed
            parts[: self.origin] = np.maximum(parts[: self.origin], np.sqrt(ratio))
        return parts

    def _scale(self, odds: Array, floor: float) -> Array:
        """Odds far below these add next to nothing to the maximum."""
        lundberg, x = self._step.lundberg, -self._nodes[: self.origin]
        scale = np.full(x.size, floor * self._drift)
        if lundberg.kind == "cramer":
            at_zero = odds[self.origin]
            decay = (
                np.exp(-lundberg.beta * x) / (1 + lundberg.beta * at_zero / self._drift * x) ** 2
            )
            scale = np.maximum(scale, 0.3 * at_zero * decay)
        return scale

    def _parts_for_steps(self, allowances: list[Array], tolerance: float) -> Array:
        """Share the error of N among the cells, by how often the walk visits each."""
        y = self._nodes[self.origin :]
        step, reach = self._step, math.inf
        if step.right_tail.kind != "heavy":
            reach = max(step.up.isf(1e-9) - step.down.ppf(1e-9), 0.0)
        rows = np.count_nonzero(y <= reach) + 1
        influence = (
            np.abs(self._visits[:rows]) / np.maximum(y + self._overshoot, self._drift)[:rows, None]
        )
        influences = [np.pad(influence, ((0, 0), (self.origin, 0)))]
        if len(allowances) == 2:
            influences.insert(0, influence @ np.abs(self._last_stage))
        errors = sum(
            (weights[:, :-1] + weights[:, 1:]) / 2 * allowance
            for weights, allowance in zip(influences, allowances, strict=True)
        )
        shares, total = np.max(errors, axis=0), np.sum(errors, axis=1).max()
        roots = np.cbrt(shares)
        return roots * np.sqrt(roots.sum() * total / (tolerance * shares.sum()))
