"""Ruin by a time for Poisson claims on a lattice, by Seal's formula.

Such a tail has kinks that travel with the horizon, which no fixed mesh follows well. But a path
that was ruined either ends below 0, or comes up through 0 for a last time and then survives, which
has the chance given by the ballot theorem. Every term is positive.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import legendre
from scipy.special import gammaln, xlogy

from pyrw._types import Array
from pyrw.solve.finite.process import Goal
from pyrw.solve.finite.profile import Profile
from pyrw.solve.lattice.step import IntegerLaw

if TYPE_CHECKING:
    from pyrw.solve.finite.horizon import PoissonClaims

_ORDER = 12
_MAX_PRODUCTS = 2e10
_MAX_ENTRIES = 1e7


def seal_profile(process: PoissonClaims, goal: Goal) -> Profile | None:
    """None if the claims are on no lattice, or if the sums would take more than about a second."""
    span = process.step.up.span
    if not span or not process.premium or process.count > 1e4:
        return None
    income, levels = process.premium * process.horizon / span, math.ceil(goal.reach / span)
    counts = np.arange(3 * process.count + 400)
    most = np.flatnonzero(_poisson(counts, process.count) > 1e-12 * goal.floor)[-1] + 1
    width = income + levels + 3
    taps = min(process.step.up.support[1] / span, width)
    products = most * width * (2 * _ORDER * (income + 30) + 4 * taps)
    if products > _MAX_PRODUCTS or max(most, income) * width > _MAX_ENTRIES:
        return None
    sums = _Sums(process, span, int(most), int(width))

    # The kinks are at whole numbers of spans, before or after adding the whole income.
    cuts = np.unique([0.0, round(-income % 1, 10), 1.0])
    nodes = legendre.leggauss(_ORDER)[0]
    fractions = cuts[:-1, None] + np.outer(np.diff(cuts), 1 + nodes) / 2
    tails = np.column_stack([sums.ruin(levels, part, income) for part in fractions.ravel()])
    rows = tails.reshape(-1, _ORDER) @ np.linalg.inv(legendre.legvander(nodes, _ORDER - 1)).T
    edges = span * np.r_[np.add.outer(np.arange(levels), cuts[:-1]).ravel(), levels]
    errors = np.abs(rows[:, -1]) + (1e-12 + 1e-14 * most) * rows[:, 0] + 1e-11 * goal.floor
    covered = float(edges[max(np.count_nonzero(rows[:, 0] >= goal.floor), 1)])
    smooth = np.zeros(errors.size, bool)
    return Profile(process, edges, rows, smooth, 0.0, rows, errors, goal.floor, covered)


def _poisson(counts: Array, mean: Array | float) -> Array:
    return np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))


class _Sums:
    """The laws of the sums of 0, 1, ... claims, in spans."""

    def __init__(self, process: PoissonClaims, span: float, most: int, width: int) -> None:
        claim = IntegerLaw(process.step.up, 0.0, span)
        masses = np.trim_zeros(np.exp(claim.log_masses(0, width))[:-1], "b")
        too_large = np.exp(claim.logsf(np.arange(width - 1.0, -1, -1)))
        self._masses, beyond = np.zeros((most, width)), np.zeros(most)
        self._masses[0, 0] = 1.0
        for count in range(1, most):
            before = self._masses[count - 1]
            self._masses[count] = np.convolve(before, np.r_[masses, 0.0])[:width]
            beyond[count] = beyond[count - 1] + before @ too_large
        self._masses[self._masses < 1e-305] = 0.0
        self._counts, self._mean_count = np.arange(float(most))[:, None], process.count
        self._up_to = np.cumsum(self._masses, axis=1)
        self._moment_up_to = np.cumsum(self._masses * np.arange(width), axis=1)
        chances = _poisson(self._counts[:, 0], process.count)
        total = np.r_[(chances @ self._masses)[1:], chances @ beyond]
        self._total_above = np.cumsum(total[::-1])[::-1]

    def ruin(self, levels: int, fraction: float, income: float) -> Array:
        """From the capitals fraction, 1 + fraction, ..., with that income over the horizon."""
        crossings = math.floor(fraction + income)
        earned = np.arange(1, crossings + 1) - fraction
        left = np.maximum(income - earned, 1e-300)
        whole = left.astype(np.intp)
        spare = self._up_to[:, whole] - self._moment_up_to[:, whole] / left
        survival = (_poisson(self._counts, self._mean_count * left / income) * spare).sum(axis=0)
        weights = _poisson(self._counts, self._mean_count * earned / income) * survival
        by_total = weights.T @ self._masses
        rows = np.arange(crossings)[:, None]
        returns = by_total[rows, rows + 1 + np.arange(levels)].sum(axis=0)
        return self._total_above[crossings : crossings + levels] + returns
