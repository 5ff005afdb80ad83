"""Lower bounds that count only the paths with one big jump."""

import math

import numpy as np

from pyrw._types import Array
from pyrw.laws.step import Step
from pyrw.theory import _inequalities as inequalities
from pyrw.theory._envelope import envelope
from pyrw.theory._found import Found, NotApplicableError, best, outward
from pyrw.theory._knowledge import ROUNDING, KnownLaw

_SPEEDUPS = 2.0 ** np.arange(-14, 6, 0.5)  # epsilon / a
_MARGINS = 2.0 ** np.arange(-8, 18, 0.5)  # L a / variance


def first_step(step: Step, x: Array) -> Found:
    """P(M > x) >= P(X > x). The level is raised a little, in case it was meant to be an atom."""
    tail = envelope(step).low.sf(x * (1 + 1e-12))
    return Found(outward("lower", tail, ROUNDING + 10 * step.tail_accuracy))


def sharp(known: KnownLaw, x: Array) -> Found:
    """G / (a + G)."""
    return Found(inequalities.zachary_lower(known.envelope.low.stop_loss(x), known.speed, 0.0, 0.0))


def zachary(known: KnownLaw, x: Array) -> Found:
    """(8) of Zachary, with delta by Cantelli's inequality."""
    a, variance = known.speed, known.variance
    if math.isinf(variance):
        raise NotApplicableError("it needs a finite variance")
    epsilon, margin = a * _SPEEDUPS[:, None], variance / a * _MARGINS
    delta = inequalities.cantelli(variance, epsilon, margin)
    stop_loss = known.right.least_stop_loss(x[:, None, None] + margin)
    values = inequalities.zachary_lower(stop_loss, a, epsilon, delta)
    return best("lower", values, epsilon=epsilon, L=margin, delta=delta)
