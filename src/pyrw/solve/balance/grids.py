"""The first panels of a solve: how far they reach, and how they are weighted."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pyrw._types import Array
from pyrw.solve.balance.outline import Lift, Outline
from pyrw.solve.balance.terms import Term, kinks_of, sums_of
from pyrw.solve.panels.cuts import doubling, tidy
from pyrw.solve.panels.law_tables import median, spread
from pyrw.solve.panels.piecewise import Mesh
from pyrw.solve.panels.refine import Grid
from pyrw.solve.panels.smoothing import Smoothing

LogFunction = Callable[[Array], Array]

_BUFFER_PANELS = 3
_BUFFER_DEPTH = 10.0
_MAX_BUFFER_PANELS = 90
_MAX_FIRST_KINKS = (120, 12)  # of the strongest kind, and of the next
_MAX_FIRST_PANELS = 230


@dataclass(frozen=True)
class Layout:
    """Levels up to `reach` are solved for. Buffer panels beyond keep the end from being felt."""

    outline: Outline
    log_guess: LogFunction
    reach: float
    edges: Array
    end_rate: float
    """The rate of decay that is assumed beyond the last edge."""

    @property
    def end(self) -> float:
        last, highest = float(self.edges[-1]), self.outline.highest
        return min(last + 40 / self.end_rate, highest if highest > last else math.inf)

    def grid(
        self, edges: Array, log_guess: LogFunction, kinks: list[Array], smoothing: Smoothing
    ) -> Grid:
        """A grid on the given edges, with its strongest kinks, and no sharp bend in the weight."""
        inside = [points[slice(*np.searchsorted(points, edges[[0, -1]]))] for points in kinks[:2]]
        few = [p for p, most in zip(inside, _MAX_FIRST_KINKS, strict=False) if p.size <= most]
        edges = tidy(np.concatenate([edges, *few]), edges[0], edges[-1])
        for _ in range(8):
            mesh = Mesh.following(edges, log_guess)
            middles = edges[:-1] + np.diff(edges) / 2
            bent = np.flatnonzero(np.abs(log_guess(middles) - mesh.log_weight(middles)) > 0.7)
            if not bent.size or edges.size + bent.size > _MAX_FIRST_PANELS:
                break
            edges = np.insert(edges, bent + 1, middles[bent])
        return Grid(mesh, log_guess, smoothing.share, kinks)

    def middle_grid(self, term: Term, rtol: float, earlier: Array) -> Grid:
        """The grid of the tail of M + inner."""
        outline, inner = self.outline, term.inner
        assert inner is not None
        if not earlier.size:
            lowest = _lowest_needed(outline, term, rtol, self.end)
            centre = min(max(median(inner), lowest), 0.0)
            earlier = np.r_[
                outline.origin + lowest,
                doubling(0.0, min(outline.finest, spread(inner)), lowest),
                doubling(centre, inner.typical_size, lowest)
                if centre < -4 * inner.typical_size
                else [],
                self.edges[self.edges < self.reach],
            ]

        # Where the inner law is mostly far below 0, the tail after it is far below that of M.
        lift = Lift(inner) if inner.logsf(-outline.finest) < -3 else None

        def log_guess(y: Array) -> Array:
            later = lift(self.log_guess, y) if lift else self.log_guess(np.maximum(y, 0.0))
            return np.maximum(later, inner.logsf(y))

        edges = np.r_[earlier, self.edges[self.edges > earlier.max()]]
        kinks = [sums_of(points, kinks_of(inner)) for points in outline.kinks]
        edges = tidy(edges, earlier[0], edges[-1])
        grid = self.grid(edges, log_guess, kinks, Smoothing.by([term.outer]))
        return replace(grid, may_vanish=math.isfinite(outline.highest))


def lay_out(
    outline: Outline, log_guess: LogFunction, earlier: Array, span: float, depth: float, rtol: float
) -> Layout:
    """Extend the earlier edges until they cover `span` sizes, or the tail has fallen by `depth`."""
    finest = outline.finest
    if not earlier.size:
        earlier = np.unique(np.r_[outline.origin, doubling(0.0, finest, outline.origin)])
    farthest = min(span * outline.size, outline.highest)
    edges = doubling(0.0, finest, farthest)
    edges = edges[edges > earlier[-1]]
    if math.isfinite(outline.highest):
        last = outline.last_edges
        edges = tidy(np.r_[earlier, edges, last], outline.origin, last[-1])
        return Layout(outline, log_guess, outline.highest, edges, 1 / (last[-1] - last[-2]))
    logs = log_guess(np.r_[0.0, edges])
    deep = np.flatnonzero(logs[1:] < logs[0] - depth)
    count = max(int(deep[0]) + 1, 4 - earlier.size) if deep.size else edges.size
    edges = np.r_[earlier, edges[:count]]
    reach = float(edges[-1])
    edges = np.r_[edges, _buffer(outline, log_guess, reach, rtol)]
    return Layout(outline, log_guess, reach, edges, _rate_at(log_guess, edges[-1]))


def _rate_at(log_guess: LogFunction, x: float) -> float:
    here, further = log_guess(np.array([x, 1.01 * x]))
    return max(100 * float(here - further), 0.05) / x


def _buffer(outline: Outline, log_guess: LogFunction, reach: float, rtol: float) -> Array:
    widest = _BUFFER_DEPTH / _rate_at(log_guess, reach)
    widths = np.minimum(reach * 2.0 ** np.arange(_BUFFER_PANELS), widest)
    edges = reach + np.cumsum(widths)
    far = edges[-1] * 3.0 ** np.arange(_MAX_BUFFER_PANELS)
    felt = outline.log_return(far)
    if np.isneginf(felt).all():
        return edges
    felt += log_guess(far) - log_guess(np.array([reach]))
    return np.r_[edges, far[1 : np.count_nonzero(felt > math.log(0.01 * rtol)) + 1]]


def _lowest_needed(outline: Outline, term: Term, rtol: float, end: float) -> float:
    """The level below which the tail of M + inner may be taken as 1."""
    inner = term.inner
    assert inner is not None
    sure = min(max(inner.support[0], -term.outer.support[1]), 0.0)
    depths = outline.finest * 2.0 ** np.arange(math.log2(1e3 * end / outline.finest))
    # To matter there, the outer law has to reach back up: Chernoff's bound.
    back_up = term.outer.log_mgf(outline.rate) - outline.rate * depths if outline.rate else 0.0
    harm = inner.logcdf(-depths) + np.minimum(back_up, 0.0)
    allowed = math.log(1e-3 * rtol * min(outline.pull / outline.size, 1.0)) + outline.log_near
    return max(sure, -float(depths[(harm[:-1] > allowed).sum()]))
