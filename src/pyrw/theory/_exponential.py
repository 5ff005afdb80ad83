"""Bounds of the form C exp(-beta x): Lundberg's, and those of Kingman (1970) and Ross (1974).

At the first passage above x, E exp(beta S) = 1. If the walk stood u below x before it, the
overshoot has the transform r(u) = E[exp(beta (X - u)) | X > u]. So C lies between the extremes of
1 / r. These are taken over u up to a cut, and the chance of a passage from further below is bounded
on its own. That needs no knowledge of r at infinity, and is sharper.

A walk that does not pass from far below first comes within the cut of x. So C also lies between the
extremes of exp(beta u) P(M > u) up to the cut, which the geometric sums bound.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyrw._types import Array
from pyrw.laws.step import Step
from pyrw.theory import _geometric as geometric
from pyrw.theory._found import Found, NotApplicableError, Side, outward
from pyrw.theory._knowledge import KnownLaw, known_law
from pyrw.theory.regime import round_down_to_lattice

_CELLS = 2048
_MAX_LATTICE_CELLS = 2**16
_SMALLEST = 5e-324


class _Constants(NamedTuple):
    lower: float
    upper: float
    span: float | None
    """If set, the constants hold on this lattice."""


def lundberg(step: Step, x: Array) -> Found:
    if not step.can_rise:
        return Found(np.zeros_like(x), {"beta": math.inf})
    beta = step.lundberg.beta
    if beta == 0:
        raise NotApplicableError("the steps are heavy-tailed: E exp(s X) is infinite for all s > 0")
    return Found(_decay("upper", known_law(step), 1.0, x), {"beta": beta})


def kingman_ross(side: Side, known: KnownLaw, x: Array) -> Found:
    constants = _constants(known)
    constant = getattr(constants, side)
    value = _decay(side, known, constant, round_down_to_lattice(x, constants.span))
    return Found(value, {"beta": known.step.lundberg.beta, "constant": constant})


def _decay(side: Side, known: KnownLaw, constant: float, x: Array) -> Array:
    outwards = 1 if side == "upper" else -1
    beta = known.step.lundberg.beta * (1 - outwards * known.drift_error)
    value = constant * np.exp(-beta * x) * (1 + outwards * 1e-15)
    # Denormal numbers have lost their relative accuracy.
    return np.clip(value + outwards * 2 * _SMALLEST, 0.0, 1.0)


@lru_cache(maxsize=2)
def _constants(known: KnownLaw) -> _Constants:
    step, beta = known.step, known.step.lundberg.beta
    if step.lundberg.kind != "cramer":
        raise NotApplicableError("it needs a root beta > 0 of E exp(beta X) = 1")
    rate = step.up.exponential_rate
    if rate is not None and step.down.support[0] >= 0:
        constant, error = 1 - beta / rate, known.slack * beta / rate
        return _Constants(
            max(constant * (1 - known.slack) - error, 0.0),
            constant * (1 + known.slack) + error,
            None,
        )

    far = _FarPassages(known)
    span = step.span
    nodes: Array
    if span is not None and far.reach <= span * _MAX_LATTICE_CELLS:
        nodes = span * np.arange(math.ceil(far.reach / span) + 1, dtype=np.float64)
        middles = nodes + span / 2
        low, high = known.envelope.both(lambda law: law.logsf(middles))
        low_in_cells, drift_in_cells = low[:-1], np.zeros(nodes.size - 1)
    else:
        span, nodes = None, far.reach * np.linspace(0, 1, _CELLS + 1) ** 2
        low, high = known.envelope.both(lambda law: law.logsf(nodes))
        # E[exp(beta X) | X > u] rises with u, which limits how r moves within a cell.
        low_in_cells, drift_in_cells = low[1:], beta * np.diff(nodes)

    # By parts, E[exp(beta X); X > u] is exp(beta u) P(X > u) plus an integral, bounded here.
    gains = beta * nodes[1:] + np.log(-np.expm1(-beta * np.diff(nodes)))
    most = _sums_from_each(high[:-1] + gains, far.log_beyond)
    least = _sums_from_each(low_in_cells + gains, -math.inf)
    possible = high > -math.inf
    log_high_r = np.where(most > -math.inf, np.logaddexp(0, most - beta * nodes - low), 0.0)
    log_low_r = np.where(possible, np.logaddexp(0, least - beta * nodes - high), math.inf)
    tilted_tails = np.exp(np.logaddexp(beta * nodes + high, most))

    # Entry k is for the cut at node k + 1.
    largest = np.exp(-np.maximum(np.minimum.accumulate(log_low_r[:-1] - drift_in_cells), 0.0))
    smallest = np.exp(
        -np.maximum.accumulate(np.maximum(log_high_r[:-1], log_high_r[1:] + drift_in_cells))
    )
    chance = far.chances(nodes[1:], tilted_tails[1:])
    lower, upper = _by_geometric_sums(known, far.reach, nodes[1:], chance)
    lower = max(lower, float(np.max(smallest * (1 - chance))))
    upper = min(upper, float(np.min(largest + (1 - largest) * chance)))
    slack = known.slack * (4 + beta * far.reach)
    return _Constants(lower * max(1 - slack, 0.0), min(upper * (1 + slack), 1.0), span)


def _by_geometric_sums(
    known: KnownLaw, reach: float, cuts: Array, chance: Array
) -> tuple[float, float]:
    """The two constants, given the chance of a passage from beyond each cut."""
    if known.exact_overshoot is None:  # only then are the sums sharp enough to help
        return 0.0, 1.0
    beta, levels = known.step.lundberg.beta, reach * geometric.MESH
    low = outward("lower", geometric.lower_on_mesh(known, levels[-1:])[0], known.slack)
    high = outward("upper", geometric.upper_on_mesh(known, levels[-1:])[0], known.slack)
    smallest = np.exp(np.minimum.accumulate(np.log(low[1:]) + beta * levels[:-1]))
    largest = np.exp(np.minimum(np.maximum.accumulate(np.log(high[:-1]) + beta * levels[1:]), 0.0))
    chance = np.append(1.0, chance)[np.searchsorted(cuts, levels[1:], "right")]
    return float(np.max(smallest * (1 - chance))), float(np.min(largest + (1 - largest) * chance))


def _sums_from_each(log_terms: Array, log_rest: float) -> Array:
    return np.logaddexp.accumulate(np.append(log_terms, log_rest)[::-1])[::-1]


class _FarPassages:
    """Bounds the chance, under the tilted law, that the passage starts far below the level."""

    def __init__(self, known: KnownLaw) -> None:
        step, beta = known.step, known.step.lundberg.beta
        # By Chernoff's bound, the tilted walk visits a stretch this long at most so often.
        self._stretch = 2 / beta
        self._visits = math.e / -math.expm1(step.log_mgf(beta / 2)) * (1 + 10 * known.slack)

        room = step.right_tail.rate - beta
        if room <= beta * known.slack:
            raise NotApplicableError("it needs E exp(s X) to be finite for some s above beta")
        if math.isfinite(room):
            gaps = room * np.array([0.1, 0.5, 0.9])
        else:
            gaps = 2.0 ** np.arange(-8, 5, 2) / known.mean_rise
        # The tilted tail at u is at most exp(log_mgf - gap u).
        log_mgfs = np.array([step.log_mgf(beta + gap) for gap in gaps]) + known.slack
        weights = self._visits * (1 + 1 / (gaps * self._stretch))
        reaches = (log_mgfs + np.log(weights / 1e-9)) / gaps
        chosen = int(reaches.argmin())
        self.reach = min(float(reaches[chosen]), step.support[1] * (1 + 1e-12))
        self._gap = float(gaps[chosen])
        self.log_beyond = -math.inf
        """A bound on log E[exp(beta X); X > reach]."""
        if self.reach < step.support[1]:
            self.log_beyond = float(log_mgfs[chosen]) - self._gap * self.reach

    def chances(self, cuts: Array, tilted_tails: Array) -> Array:
        """For rising cuts that end at the reach, given the tilted tail at each."""
        integrals = np.cumsum((tilted_tails * np.diff(cuts, append=cuts[-1]))[::-1])[::-1]
        integrals += math.exp(self.log_beyond) / self._gap
        return np.minimum(self._visits * (tilted_tails + integrals / self._stretch), 1.0)
