"""Ladder heights of a walk off the lattice, by convolving piecewise functions."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from pyrw._types import Array
from pyrw.laws.step import Step
from pyrw.solve.balance.law import BalancedLaw
from pyrw.solve.balance.stages import Stage
from pyrw.solve.balance.stepping import TermTables
from pyrw.solve.balance.terms import kinks_of, kinks_of_maximum, terms_of
from pyrw.solve.ladder.heights import Heights, Tail
from pyrw.solve.panels.cuts import doubling, tidy
from pyrw.solve.panels.kernel import Kernel
from pyrw.solve.panels.law_tables import LOG_FAINTEST, LawTables, Needs
from pyrw.solve.panels.piecewise import MAX_TERMS, Mesh, Piecewise, constant_piece, joined
from pyrw.solve.panels.refine import Grid, refine
from pyrw.solve.panels.smoothing import Smoothing
from pyrw.solve.panels.tabulate import tabulate
from pyrw.solve.panels.volterra import Volterra

Function = Callable[[Array], Array]

_RTOL = 3e-8
_RANGE_RATIO = 1e4
_MAX_RANGES = 15


class PanelHeights(Heights):
    """Tables are made for a range of levels, and again for a wider one when a level needs it."""

    maximum: BalancedLaw
    _max_panels = 400

    def __init__(self, step: Step, maximum: BalancedLaw) -> None:
        super().__init__(step, maximum)
        self._mirrored = Step(step.down, step.up)
        self._stage = maximum._stages[0]
        self._outline = self._stage.outline
        self._made: dict[tuple[str, float], tuple[Function, float]] = {}

    def descent(self, x: Array) -> tuple[Array, Array]:
        return self._by_range(self._descent_up_to, x)

    def ascent(self, x: Array) -> tuple[Array, Array]:
        return self._by_range(self._ascent_up_to, x)

    def _by_range(
        self, make: Callable[[float], tuple[Function, float]], x: Array, name: str = ""
    ) -> tuple[Array, Array]:
        size = self._outline.size
        ranks = np.ceil(np.log(np.maximum(x / size, 2.0)) / math.log(_RANGE_RATIO))
        values, errors = np.zeros_like(x), np.ones_like(x)
        for rank in np.unique(ranks[ranks <= _MAX_RANGES]):
            key = (name or make.__name__, rank)
            if key not in self._made:
                self._made[key] = make(size * _RANGE_RATIO**rank)
            function, errors[ranks == rank] = self._made[key]
            values[ranks == rank] = function(x[ranks == rank])
        return values, errors

    def _table(
        self, function: Function, low: float, high: float, kinks: Sequence[Array] = ()
    ) -> tuple[Piecewise, float]:
        def importance(left: Array, right: Array, peak: Array) -> Array:
            return np.exp(np.minimum(peak - LOG_FAINTEST, 0.0))

        finest = self._outline.finest
        few = [points for points in kinks[:1] if points.size <= 50]
        edges = np.concatenate([doubling(0.0, finest, low), doubling(0.0, finest, high), *few])
        return tabulate(
            lambda x: np.log(np.maximum(function(x), 0.0)),
            tidy(edges, low, high),
            rtol=_RTOL,
            scale=1e3 * finest,
            importance=importance,
            kinks=kinks,
            max_panels=self._max_panels,
        )

    def _convolved(self, step: Step, f: Piecewise, top: float) -> tuple[Function, float]:
        """x -> the integral of P(X > x - y) against -df(y), for f on y < 0 and x up to `top`."""
        extent = 4 * (top - f.mesh.edges[0] + abs(float(step.up.ppf(0.5))))
        needs = Needs.throughout(2 * extent, 1e-12, self._outline.finest)
        whole = _continued(f, extent)
        parts, missed = [], 0.0
        for term in (TermTables.of(term, needs) for term in terms_of(step)):
            source = whole
            if term.inner is not None:
                inner, (lowest, highest) = term.inner, term.outer.law.support
                low = max(-highest - self._outline.finest, -extent / 2)
                high = min(top - lowest + self._outline.finest, extent / 2, inner.law.support[1])
                if high <= low:
                    continue
                table, error = self._table(
                    partial(_averaged, inner, whole),
                    low,
                    high,
                    [kinks_of(inner.law)],
                )
                source, missed = _continued(table, extent), max(missed, error)
            parts.append((term, source))

        def function(x: Array) -> Array:
            found = [t.weight * _averaged(t.outer, source, x) for t, source in parts]
            return np.where(x < step.support[1], np.sum(found, axis=0), 0.0)

        return function, missed

    def _descent_up_to(self, top: float) -> tuple[Function, float]:
        far = top * _RANGE_RATIO if self._outline.is_heavy else 0.0
        stage = self._stage_covering(far, needed=self.step.left_tail.kind == "heavy")
        below, _ = tabulate(
            lambda y: np.log(-np.expm1(np.minimum(stage.tail.log(-y), -1e-300))),
            -stage.refined.grids[0].edges[::-1],
            rtol=1e-3 * _RTOL,
            scale=self._outline.finest,
            noise=1e-15 / self._stays,
            max_panels=self._max_panels,
        )
        function, missed = self._convolved(self._mirrored, below, top)
        # All descents that do not end on 0 are deeper than 0.
        defect = float(function(np.zeros(1))[0]) / self._stays - 1
        error = missed + abs(defect if self.step.atom_mass == 0 else max(defect, 0.0))
        return lambda x: function(x) / self._stays, error + float(stage.refined.errors.max())

    @cached_property
    def _stays(self) -> float:
        return -math.expm1(self.maximum._evaluate(np.zeros(1))[0][0])

    def _stage_covering(self, level: float, *, needed: bool = True) -> Stage:
        stages = self.maximum._stages
        for index in range(stages.count):
            stage = stages[index]
            settled = self._outline.kind == "cramer" and stage.far_ratio[1] < 10 * _RTOL
            if stage.reach >= level or settled or not needed:
                break
        return stage

    def _descents_up_to(self, depth: float) -> tuple[Piecewise, float]:
        """V(-y) for y from -depth to 0, and its error."""
        deepest = min(depth, -self.step.support[0])
        kinks = kinks_of_maximum(terms_of(self._mirrored), np.zeros(1))
        tail, missed = self._table(self._descent_up_to(deepest)[0], 0.0, deepest, kinks[1:])
        ones = constant_piece(0.0, depth, 1.0, terms=1)
        problem = Volterra(Kernel([tail]), 1.0, [ones], _averaged_by_panel)
        edges = tidy(doubling(0.0, self._outline.finest, depth), 0.0, depth)
        smoothing = Smoothing.by([self.step.up, self.step.down])

        def log_guess(y: Array) -> Array:
            return np.log1p(y / self._outline.size)

        grid = Grid(Mesh.following(edges, log_guess), log_guess, smoothing.share, kinks)
        refined = refine(problem, [grid], 10 * _RTOL, max_unknowns=1500)
        return refined.solution.function.mirrored(), missed + float(refined.errors.max())

    def _ascent_up_to(self, top: float) -> tuple[Function, float]:
        if math.isfinite(self.step.support[1]):
            top = min(top, self.step.support[1])
            depth = self.step.support[1] * (1 + 1e-6)
        else:
            depth = top * (_RANGE_RATIO**2 if self._outline.is_heavy else 1.0)
        visits, error = self._descents_up_to(depth)
        near, missed = self._convolved(self.step, visits, top)
        density = self._stays / -self.step.mean()

        def function(x: Array) -> Array:
            return near(x) + density * self.step.stop_loss(x + depth)

        rises = math.exp(self.maximum._evaluate(np.zeros(1))[0][0])
        return function, error + missed + abs(float(function(np.zeros(1))[0]) / rises - 1)

    def time_of_ascent(self) -> float:
        stage = self._stage
        visits = _continued(self._descents_up_to(stage.reach)[0], stage.reach)
        tail = Kernel([stage.tail.part(1, stage.edges.size)])
        # The atom of V at 0 meets the exact P(M > 0).
        at_zero = float(visits(np.array([-1e-300]))[0]) * (
            1 - self._stays - stage.tail(np.zeros(1))[0]
        )
        near = float(tail.apply(visits, np.zeros(1), np.zeros(1), falls=True)[0]) + at_zero
        return float(near) + self._stays / -self.step.mean() * float(
            self.maximum.stop_loss(stage.reach)
        )

    def overshoot(self, level: float) -> Tail:
        stage = self._stage_covering(level)
        # Past the reach of a light tail, the overshoot has its limiting law.
        shortfall = 0.0 if level <= stage.reach else stage.far_ratio[1] + (stage.outline.is_heavy)
        level = min(level, stage.reach)
        log_passing, error = (float(part[0]) for part in self.maximum._evaluate(np.array([level])))
        pieces = [constant_piece(level, 1e300, 1.0, MAX_TERMS)]
        if level > 0:
            passed, _ = tabulate(
                lambda x: stage.tail.log(x) - log_passing,
                tidy(stage.edges, 0.0, level),
                rtol=1e-3 * _RTOL,
                scale=self._outline.finest,
                noise=1e-15 * abs(log_passing),
            )
            pieces.insert(0, passed)
        before = constant_piece(-1e300, 0.0, 1.0, MAX_TERMS)
        before.mesh.log_scales[0] = -log_passing
        maximum = joined(before, *pieces)

        def up_to(top: float) -> tuple[Function, float]:
            end = min(top + level, self.step.support[1])
            ascent, inexact = self._ascent_up_to(end)
            table, missed = self._table(ascent, 0.0, end, self._outline.kinks[1:])
            kernel = Kernel([table])
            whole = float(kernel.apply(maximum, np.array([level]), np.zeros(1), falls=True)[0])

            def function(y: Array) -> Array:
                return kernel.apply(maximum, level + y, 0 * y, falls=True) / whole

            return function, error + shortfall + inexact + missed + abs(whole / self._stays - 1)

        return lambda y: self._by_range(up_to, y, f"overshoot of {level!r}")


class PoissonHeights(PanelHeights):
    """With an exponential `down`, descents are exponential and ascents have the integrated tail."""

    _max_panels = 6000

    @cached_property
    def _rate(self) -> float:
        assert self.step.down.exponential_rate is not None
        return self.step.down.exponential_rate

    def descent(self, x: Array) -> tuple[Array, Array]:
        return np.exp(-self._rate * x), np.full_like(x, 1e-13)

    def ascent(self, x: Array) -> tuple[Array, Array]:
        up = self.step.up
        return self._rate * up.stop_loss(x), np.where(
            x > up.trusted_range[1], 1.0, up.tail_accuracy
        )

    def _ascent_up_to(self, top: float) -> tuple[Function, float]:
        return lambda x: self.ascent(x)[0], self.step.up.tail_accuracy

    def time_of_ascent(self) -> float:
        return 1 - self._stays + self._rate * self.maximum.mean()


def _averaged(tables: LawTables, f: Piecewise, x: Array) -> Array:
    return tables.average(f, x, np.zeros_like(x))


def _continued(f: Piecewise, length: float) -> Piecewise:
    """f, held at its first value for a long way to the left."""
    start = f.mesh.edges[0]
    return joined(constant_piece(start - 4 * length, start, f.at_start_of(0), f.terms), f)


def _averaged_by_panel(f: Piecewise, x: Array) -> Array:
    """The mean of f from 0 to x. V is only ever used under an integral."""
    integral = Kernel([constant_piece(0.0, 2 * f.mesh.edges[-1], 1.0, terms=1)])
    x = np.maximum(x, f.mesh.edges[1] / 2)
    return integral.apply(f, x, np.log(x))
