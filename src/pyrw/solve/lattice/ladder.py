"""The ladder heights of a step on a lattice, whose parts may be unbounded."""

import math
from dataclasses import dataclass

import numpy as np

from pyrw._types import Array
from pyrw.laws.step import Step
from pyrw.solve.lattice.convolution import correlate_positive
from pyrw.solve.lattice.exact import TooFineError, descending_ladder
from pyrw.solve.lattice.renewal import renewal_masses, sums_from
from pyrw.solve.lattice.rounding import Masses
from pyrw.solve.lattice.step import integer_terms, tilted_sum

MAX_POINTS = 300_000


@dataclass(frozen=True)
class TiltedLadder:
    """Entry k of `masses` and `tail` is multiplied by exp(tilt k), which keeps it in range."""

    tilt: float
    masses: Array
    """Of the strict ascending height at 0, 1, ..."""
    tail: Array
    """P(k < height < inf)."""
    descending: Array
    """Untilted, at 0, -1, ... A far part that cannot matter to M is moved to the last entry."""
    discounted_descents: float
    """The sum of exp(-tilt depth) over the weak descending ladder points, the start included."""


def cramer_ladder(step: Step, span: float) -> TiltedLadder:
    """The whole ladder law, for a step with E exp(beta X) = 1."""
    tilt = step.lundberg.beta * span
    terms = integer_terms(step, span)
    reaches = [term.reach(tilt, MAX_POINTS) for term in terms]
    if not all(whole for _, _, whole in reaches) or sum(b - a for a, b, _ in reaches) > MAX_POINTS:
        raise TooFineError(f"the step spreads over more than {MAX_POINTS:,} lattice points.")
    clipped = [
        Masses(first, term.log_masses(first, last))
        for term, (first, last, _) in zip(terms, reaches, strict=True)
    ]
    descending, rises, visits = _descents(clipped, tilt)
    masses = correlate_positive(visits, rises)
    masses[0] = 0.0
    masses /= masses.sum()
    tail = math.exp(-tilt) * sums_from(np.append(masses[1:], 0.0), tilt)
    return TiltedLadder(tilt, masses, tail, descending, math.nan)


def windowed_ladder(step: Step, span: float, size: int) -> TiltedLadder:
    """The ladder law up to the height `size`, for a tail too heavy for E exp(beta X) = 1.

    A height is a step from a descending ladder point. Past a depth of `size` those points are
    taken to have a constant density, so the rest of the sum is a stop-loss premium.
    """
    tilt = step.lundberg.beta * span
    clipped = []
    for term in integer_terms(step, span):
        first = term.reach(tilt, 4 * size)[0]
        last = int(min(term.highest, first + 8 * size))
        clipped.append(Masses(first, term.log_masses(first, last)))
    descending, rises, visits = _descents(clipped, tilt, 2 * size + 1)
    edge = 2 * size
    log_beyond = float(step.logsf(span * (edge + 0.5)))
    log_premium = float(step.log_stop_loss(span * edge)) - math.log(span)
    density = float(renewal_masses(descending, size)[-1])

    masses = correlate_positive(visits, rises)[: size + 1]
    masses += density * np.exp(log_beyond + tilt * np.arange(size + 1))
    masses[0] = 0.0
    steps_above = np.append(math.exp(-tilt) * rises[1:], math.exp(log_beyond + tilt * edge))
    last_tail = visits[:size] @ sums_from(steps_above, tilt)[size:edge]
    last_tail += density * math.exp(log_premium + tilt * size)
    tail = sums_from(np.append(math.exp(-tilt) * masses[1:], last_tail), tilt)
    return TiltedLadder(tilt, masses, tail, descending, float(visits.sum()))


def _descents(
    clipped: list[Masses], tilt: float, size: int | None = None
) -> tuple[Array, Array, Array]:
    """The descending ladder law; the tilted masses of X from 0; the tilted visits to each depth."""
    plain, _ = tilted_sum(clipped, 0.0)
    if max(-plain.start, plain.stop) > MAX_POINTS:
        raise TooFineError(f"the step reaches past {MAX_POINTS:,} lattice points.")
    descending = descending_ladder(*plain)
    tilted, log_mgf = tilted_sum(clipped, tilt) if tilt else (plain, 0.0)
    rises = tilted.values[-plain.start :] * math.exp(log_mgf)
    if size is not None:
        rises = np.pad(rises[:size], (0, max(size - rises.size, 0)))
    visits = renewal_masses(descending, rises.size) * np.exp(-tilt * np.arange(rises.size))
    return descending, rises, visits
