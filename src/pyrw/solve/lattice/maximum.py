"""The maximum over all time of a walk that lives on a lattice."""

from __future__ import annotations

import math
from contextlib import suppress

from pyrw.laws.base import Law
from pyrw.laws.discrete import constant
from pyrw.laws.step import Step
from pyrw.solve.lattice.exact import TooFineError
from pyrw.solve.lattice.heavy import HeavyMaximum, SlowCramerMaximum
from pyrw.solve.lattice.ladder import MAX_POINTS
from pyrw.solve.lattice.light import CramerMaximum, LatticeMaximum


def lattice_maximum(step: Step, rtol: float, plus: Law | None = None) -> LatticeMaximum | None:
    """The law of M, or of M + plus, for a step with negative drift.

    None if the step cannot rise, if it or `plus` is off the lattice, or if that is too fine.
    """
    span = step.span
    if not span or not step.can_rise or step.typical_size > MAX_POINTS * span:
        return None
    if step.logsf(span / 2) < -660:
        return None
    if plus is not None and not _fits(plus, step, span):
        return None
    is_cramer = step.lundberg.kind == "cramer"
    for solver in (CramerMaximum, SlowCramerMaximum) if is_cramer else (HeavyMaximum,):
        with suppress(TooFineError):
            return solver(step, span, rtol, plus)
    return None


def _fits(plus: Law, step: Step, span: float) -> bool:
    """Whether `plus` starts somewhere, keeps to the lattice, and has no heavier tail than X."""
    lowest = plus.support[0]
    own = Step(plus, constant(lowest)).span if math.isfinite(lowest) else None
    if own is None or abs(own / span - round(own / span)) > 1e-9 * own / span:
        return False
    return plus is step.up or plus.right_tail.rate > step.lundberg.beta
