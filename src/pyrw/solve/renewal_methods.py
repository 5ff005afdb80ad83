"""The two ways to solve a renewal equation: exactly on a lattice, and on panels off it."""

import math
from collections.abc import Callable

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import EPSILON
from pyrw.solve.balance.terms import Term, kinks_of, kinks_of_maximum
from pyrw.solve.panels.cuts import doubling, tidy
from pyrw.solve.panels.law_tables import LawTables, Needs, spread
from pyrw.solve.panels.piecewise import Mesh, Piecewise, constant_piece, joined, panel_of
from pyrw.solve.panels.refine import Grid, refine
from pyrw.solve.panels.smoothing import Smoothing
from pyrw.solve.panels.tabulate import tabulate
from pyrw.solve.panels.volterra import Volterra, near_zero

Forcing = Callable[[Array], Array]
Method = Callable[[Array], tuple[Array, Array, Array]]
"""Times to values, the sizes that their errors are relative to, and those errors."""

_MAX_LATTICE_POINTS = 200_000
_MAX_GROWTH = 690.0
_DEPTH_OF_PANEL = 5.0
_MAX_FORCING_EDGES = 120


def method_for(forcing: Forcing, law: Law, mass: float, upto: float, rtol: float) -> Method:
    growth = _growth_rate(law, mass, upto)
    if growth * upto > _MAX_GROWTH:
        raise ValueError(
            f"the solution grows like exp({growth:.4g} t), and would overflow before upto = "
            f"{upto:g}. Give an upto of at most {_MAX_GROWTH / growth:.4g}."
        )
    span = upto if law.span == 0 else law.span
    if span is not None and upto <= _MAX_LATTICE_POINTS * span:
        return _on_lattice(forcing, law, mass, upto, span)
    return _on_panels(forcing, law, mass, upto, rtol, growth)


def _growth_rate(law: Law, mass: float, upto: float) -> float:
    """The r with mass * E[exp(-r Y); Y <= upto] = 1, roughly, or the fastest decay that counts."""
    if mass == 1:
        return 0.0
    low, high = -_MAX_GROWTH / upto, 0.0
    if mass > 1:
        low, high = 0.0, 1 / law.typical_size
        while math.log(mass) + law.log_mgf(-high, upto) > 0:
            low, high = high, 2 * high
    while mass and (high - low) > max(0.1 / upto, 1e-3 * low):
        rate = (low + high) / 2
        too_slow = math.log(mass) + law.log_mgf(-rate, upto) > 0
        low, high = (rate, high) if too_slow else (low, rate)
    return low


def _on_lattice(forcing: Forcing, law: Law, mass: float, upto: float, span: float) -> Method:
    from pyrw.solve.lattice.renewal import renewal_masses
    from pyrw.solve.lattice.step import lattice_index

    count = int(lattice_index(np.array([upto]), span)[0]) + 1
    values, probs = law.atoms(0.0, (count - 0.5) * span)
    masses = np.bincount(np.rint(values / span).astype(np.intp), probs, 2).astype(np.float64)
    visits = renewal_masses(mass * masses, count)
    visited = np.flatnonzero(visits)

    def evaluate(t: Array) -> tuple[Array, Array, Array]:
        result = np.empty((2, t.size))
        for i, (time, index) in enumerate(zip(t, lattice_index(t, span), strict=True)):
            points = visited[: np.searchsorted(visited, index, "right")]
            # A time that is on the lattice but for rounding counts as just past it.
            left = np.maximum(time - points * span, 0.0) + 8 * EPSILON * time
            terms = visits[points] * forcing(left)
            result[:, i] = terms.sum(), np.abs(terms).sum()
        return result[0], result[1], np.full(t.size, 4 * EPSILON * (count + 16))

    return evaluate


def _on_panels(
    forcing: Forcing, law: Law, mass: float, upto: float, rtol: float, growth: float
) -> Method:
    finest = min(upto, spread(law))
    end = upto * (1 + 1e-9)
    edges = tidy(doubling(0.0, finest, end), 0.0, end)
    tables = LawTables(law, Needs.throughout(2 * end, max(1e-4 * rtol, 2e-15), finest))
    parts, missed = _tabulated(lambda t: forcing(np.minimum(t, upto)), edges, law, rtol, finest)

    def result(solution: Piecewise, t: Array) -> Array:
        # By parts, from the left only: a solution that grows would cancel badly from the right.
        first = solution.at_start_of(0)
        whole = joined(constant_piece(-4 * end, 0.0, first, solution.terms), solution)
        logs = solution.mesh.log_weight(t)
        later = solution.series(t) + tables.flux.apply(whole, t, logs, falls=True)
        renewed = np.where(law.cdf(t) > 0, np.exp(logs) * later - first * law.sf(t), 0.0)
        return forcing(np.minimum(t, upto)) + mass * renewed

    grid = _first_grid(parts[0], law, growth, edges)
    refined = refine(Volterra(tables.flux, mass, parts, result), [grid], rtol, max_unknowns=2400)
    solution = refined.solution.function
    shared = missed + tables.missed + 1e-3 * rtol + law.tail_accuracy * (1 + abs(growth) * upto)

    def evaluate(t: Array) -> tuple[Array, Array, Array]:
        values, panel = result(solution, t), panel_of(solution.mesh.edges, t)
        return (
            values,
            np.maximum(np.abs(values), near_zero(solution, t)),
            refined.errors[panel] + shared,
        )

    return evaluate


def _tabulated(
    forcing: Forcing, edges: Array, law: Law, rtol: float, scale: float
) -> tuple[list[Piecewise], float]:
    """Tables that add up to the forcing, and the error that is left in them."""
    lowest = [0.0]

    def fit(lift: float) -> tuple[Piecewise, float]:
        def log_lifted(t: Array) -> Array:
            values = forcing(t)
            lowest.append(float(values.min()))
            return np.log(np.maximum(values + lift, 0.0))

        def importance(left: Array, right: Array, peak: Array) -> Array:
            return np.exp(np.minimum(peak + _MAX_GROWTH, 0.0))

        return tabulate(
            log_lifted,
            edges,
            rtol=1e-3 * rtol,
            scale=scale,
            importance=importance,
            kinks=[kinks_of(law)],
        )

    table, missed = fit(0.0)
    if min(lowest) == 0:
        return [table], missed
    lift = -2 * min(lowest)
    table, missed = fit(lift)
    return [table, constant_piece(0.0, edges[-1], -lift, terms=1)], missed


def _first_grid(forcing: Piecewise, law: Law, growth: float, edges: Array) -> Grid:
    known = forcing.mesh.edges
    sizes = np.fmax(forcing.log(known), -_MAX_GROWTH)
    envelope = np.maximum.accumulate(sizes[::-1])[::-1]

    def log_guess(t: Array) -> Array:
        return np.maximum(np.interp(t, known, envelope), envelope[0] + growth * t)

    kinks = kinks_of_maximum([Term(1.0, law)], np.zeros(1))
    few = [points for points in (known, kinks[1]) if points.size <= _MAX_FORCING_EDGES]
    edges = tidy(np.concatenate([edges, *few]), 0.0, edges[-1])
    # The equation takes differences from the start of a panel, so a panel must not fall far.
    falls = -np.diff(log_guess(edges))
    parts = np.ceil(np.maximum(falls / _DEPTH_OF_PANEL, 1)).astype(int)
    pieces = zip(edges[:-1], edges[1:], parts, strict=True)
    edges = np.unique(np.concatenate([np.linspace(a, b, count + 1) for a, b, count in pieces]))
    return Grid(
        Mesh.following(edges, log_guess),
        log_guess,
        Smoothing.by([law]).share,
        kinks,
        may_vanish=True,
    )
