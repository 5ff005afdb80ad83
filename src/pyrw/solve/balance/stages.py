"""Solves that reach further and further out, each made when a level first needs it."""

from __future__ import annotations

import math
import threading
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import EPSILON, quiet
from pyrw.solve.balance.equation import Balance, Balanced
from pyrw.solve.balance.grids import Layout, lay_out
from pyrw.solve.balance.outline import Outline
from pyrw.solve.distribution import LOG_UNDERFLOW
from pyrw.solve.panels.law_tables import Needs
from pyrw.solve.panels.piecewise import panel_of, points_in
from pyrw.solve.panels.refine import Grid, Refined, refine
from pyrw.solve.panels.smoothing import Smoothing

# For each stage: how many step sizes it may span, how far the log tail may fall, and its unknowns.
_LIMITS = (
    (1e9, 32.0, 2400),
    (1e18, 180.0, 2700),
    (1e36, 800.0, 3000),
    (1e60, 1e4, 3300),
    (1e60, 1e7, 3300),
)


class Stage:
    """The result up to a reach, and its continuation beyond by the known shape of the far tail."""

    def __init__(
        self, outline: Outline, plus: Law | None, rtol: float, index: int, earlier: Stage | None
    ) -> None:
        self.outline, self._plus, self._rtol, self._earlier = outline, plus, rtol, earlier
        span, depth, max_unknowns = _LIMITS[index]
        guess = outline.log_guess if earlier is None else earlier.log_continued
        layout = lay_out(outline, guess, self._earlier_edges(0), span, depth, rtol)
        grids = self._grids(layout)
        self.balance = self._equation(layout, self._needs(layout, grids))
        self.refined: Refined[Balanced] = refine(
            self.balance,
            grids,
            rtol,
            max_unknowns=max_unknowns,
            threshold=None if earlier is None else earlier.refined.threshold,
        )
        self.tail = self.refined.solution.tail
        self.edges = self.refined.grids[0].edges[: self.refined.errors.size + 1]
        self.reach = layout.reach + self.balance.shift

    def _equation(self, layout: Layout, needs: Needs) -> Balance:
        return Balance(layout, needs, self._plus)

    def _earlier_edges(self, which: int) -> Array:
        if self._earlier is None:
            return np.empty(0)
        edges = self._earlier.refined.grids[which].edges
        return edges[edges <= self._earlier.balance.layout.reach]

    def _grids(self, layout: Layout) -> list[Grid]:
        step = self.outline.step
        smoothing = Smoothing.by([step.up, step.down] if self._plus is None else [self._plus])
        grids = [layout.grid(layout.edges, layout.log_guess, self.outline.kinks, smoothing)]
        for term in self.outline.terms:
            if term.inner is not None:
                grids.append(layout.middle_grid(term, self._rtol, self._earlier_edges(len(grids))))
        return grids

    def _needs(self, layout: Layout, grids: list[Grid]) -> Needs:
        outline = self.outline
        far_off = 0.0 if self._plus is None else abs(float(self._plus.ppf(0.01)))
        extent = 2 * (layout.end - min(grid.edges[0] for grid in grids) + far_off)
        steps = outline.finest * 2.0 ** np.arange(math.log2(extent / outline.finest) + 1)
        floors = outline.log_floor(steps)
        # An error in the mean step is felt against the drift, and once more for each e-fold.
        rtol = 1e-3 * self._rtol * min(outline.pull / outline.size, 1.0)
        return Needs(extent, min(max(rtol, 2e-15), 1e-8), outline.finest, steps, floors)

    def log_tail(self, x: Array) -> tuple[Array, Array]:
        """The log of the result, and its relative error."""
        logs, errors = np.empty_like(x), np.empty_like(x)
        within = x <= self.reach
        if within.any():
            logs[within], errors[within] = self._solved(x[within])
        if not within.all():
            ratio, drift = self.far_ratio
            logs[~within] = self._log_shape(x[~within]) + ratio
            errors[~within] = drift + self.refined.errors[-1]
        return logs, errors + self._error_of_laws(x, logs)

    def _solved(self, x: Array) -> tuple[Array, Array]:
        panel = panel_of(self.edges, x - self.balance.shift)
        gaps = self._gaps[panel]
        direct = (gaps <= 0.02 * self._rtol) & (x >= self.edges[0])
        logs = self.tail.log(x)
        if not direct.all():
            logs[~direct] = self.balance.log_result(self.refined.solution, x[~direct])
        errors = self._errors[panel] + np.where(direct, 2 * gaps, 0.0)
        lost = np.isnan(logs)
        logs[lost], errors[lost] = self.tail.mesh.log_weight(x[lost]), 1e3
        return logs, errors

    @cached_property
    def _errors(self) -> Array:
        """Each panel's error, raised where it is far below its neighbours', as may be by chance."""
        errors = np.pad(self.refined.errors, 1)
        return np.maximum(errors[1:-1], 0.5 * np.maximum(errors[:-2], errors[2:]))

    @cached_property
    def _gaps(self) -> Array:
        """How far each panel's series is from the result. Where it is close, it is the quicker."""
        if self._plus is not None:
            return np.full(self.edges.size - 1, math.inf)
        x = self.balance.checked_points(self.refined.grids[0])
        exact = self.refined.solution.checked[0]
        gaps = np.abs(self.tail.log(x.ravel()) - exact).reshape(x.shape).max(axis=1)
        return np.where(np.isnan(gaps), math.inf, gaps)

    def _log_shape(self, x: Array) -> Array:
        shape = self.outline.log_shape(x - self.balance.shift)
        return shape if self._plus is None else np.logaddexp(shape, self._plus.logsf(x))

    @cached_property
    def far_ratio(self) -> tuple[float, float]:
        """The log of result over shape at the reach, and how far it may yet move."""
        start = self.balance.shift
        ends = start + (self.reach - start) * np.array([0.25, 0.5, 1.0])
        x = points_in(ends[:-1], ends[1:], np.array([-1.0, -0.61, -0.13, 0.42, 1.0]))
        x = np.minimum(x.ravel(), self.reach)
        ratios = (self._solved(x)[0] - self._log_shape(x)).reshape(2, -1)
        before, last = np.ptp(ratios, axis=1)
        slowing = min(last / max(before, 1e-300), 0.98) if last > 0.02 * self._rtol else 0.0
        return float(ratios[1, -1]), float(2 * last * max(slowing / (1 - slowing), 1.0))

    def log_continued(self, x: Array) -> Array:
        """A guess at the tail for the next stage."""
        reach, outline = self.balance.layout.reach, self.outline
        near = 0.99 * reach
        weight = self.tail.mesh.log_weight
        before, last = weight(np.array([near, reach]))
        logs = weight(x)
        far = x[x > reach]
        if outline.is_heavy:
            # Until one big jump takes over, the tail falls at the rate that it has reached.
            onwards = last + (last - before) * (far - reach) / (reach - near)
            logs[x > reach] = np.maximum(onwards, np.minimum(outline.log_guess(far), last))
        else:
            shape = outline.log_shape(np.r_[reach, far])
            logs[x > reach] = last + shape[1:] - shape[0]
        return logs

    @cached_property
    def _drift_defect(self) -> float:
        """The relative error of the drift that the tables have."""
        total = sum(t.weight * tables.mean_defect for t in self.balance.terms for tables in t.both)
        return total / self.outline.pull

    @cached_property
    def _log_end_effect(self) -> float:
        """The absolute error from cutting off a tail that is felt from very far."""
        end = self.balance.layout.edges[-1:]
        return float((self.outline.log_return(end) + self.tail.mesh.log_weight(end))[0])

    def _error_of_laws(self, x: Array, logs: Array) -> Array:
        """What both solutions share: errors of the tables and of the laws' own tails."""
        depth = np.where(np.isfinite(logs), -logs, 0.0)
        folds = (
            np.minimum(depth, 20.0 if self.outline.moment_index < 8 else 40.0)
            if self.outline.kind != "cramer"
            else depth
        )
        error = self._drift_defect * (2 + folds) + 8 * EPSILON * (16 + depth)
        error += np.exp(np.minimum(self._log_end_effect - logs, 0.0)) * (x <= self.reach)
        for law in self.outline.laws if self._plus is None else [*self.outline.laws, self._plus]:
            trusted = law.trusted_range[1]
            if trusted < law.support[1]:
                # The share of the result that comes from steps beyond the trusted range.
                levels = np.maximum(x, trusted)
                share = law.log_stop_loss(levels) - math.log(self.outline.pull)
                share += self.outline.rate * (levels - x) - logs
                error += np.exp(np.minimum(share, 0.0)) * np.where(x > trusted, 1.0, 0.1)
        return error


class Stages:
    """The tail at any level, from the first stage that is good enough there."""

    def __init__(
        self, outline: Outline, plus: Law | None, rtol: float, stage: type[Stage] = Stage
    ) -> None:
        self.outline, self.plus, self.rtol, self._stage = outline, plus, rtol, stage
        self.count = len(_LIMITS) - outline.is_heavy if math.isinf(outline.highest) else 1
        self._stages: list[Stage] = []
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Stages, (self.outline, self.plus, self.rtol, self._stage)

    def __getitem__(self, index: int) -> Stage:
        with self._lock, quiet():
            while len(self._stages) <= index:
                earlier = self._stages[-1] if self._stages else None
                stage = self._stage(self.outline, self.plus, self.rtol, len(self._stages), earlier)
                self._stages.append(stage)
        return self._stages[index]

    def log_tail(self, x: Array) -> tuple[Array, Array]:
        logs, errors = np.zeros_like(x), np.full_like(x, math.inf)
        pending = np.arange(x.size)
        for index in range(self.count):
            stage = self[index]
            with quiet():
                found, error = stage.log_tail(x[pending])
                # Where a later stage does worse, the earlier one stands.
                better = ~(error > errors[pending]) & ~np.isnan(found)
                logs[pending[better]], errors[pending[better]] = found[better], error[better]
                felt = error / np.where(found < LOG_UNDERFLOW, -found, 1.0)
            enough = max(self.rtol, 3 * stage.refined.errors.max())
            pending = pending[(x[pending] > stage.reach) & ~(felt <= min(enough, 0.01))]
            if not pending.size:
                break
        return logs, errors
