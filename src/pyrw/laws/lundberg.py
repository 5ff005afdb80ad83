"""The exponential rate at which the tail of the maximum decays."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pyrw.laws.base import Law
from pyrw.laws.numerics import EPSILON


@dataclass(frozen=True)
class Lundberg:
    """beta = sup {s: E exp(s X) <= 1}, and which of the cases of Korshunov (1997) holds."""

    kind: Literal["cramer", "intermediate", "subexponential"]
    beta: float
    log_mgf: float
    """log E exp(beta X): below 0 in the intermediate regime, and 0 otherwise."""
    inferred: bool
    """Whether the kind rests on a tail that was read off the numbers."""


def lundberg(step: Law) -> Lundberg:
    """For a step with negative drift."""
    tail = step.right_tail
    if step.support[1] <= 0:
        return Lundberg("cramer", math.inf, 0.0, False)
    if tail.rate == 0:
        return Lundberg("subexponential", 0.0, 0.0, tail.inferred)
    at_rate = step.log_mgf(tail.rate) if tail.rate < math.inf else math.inf
    if at_rate < -4 * EPSILON:
        return Lundberg("intermediate", tail.rate, at_rate, tail.inferred)
    if at_rate <= 4 * EPSILON:
        return Lundberg("cramer", tail.rate, 0.0, tail.inferred)

    # The chord's slope rises from the drift through 0, and is nearly linear for a small root.
    def slope(s: float) -> float:
        return step.log_mgf(s) / s

    low, at_low = 0.0, step.mean()
    high = min(1 / step.typical_size, tail.rate / 2)
    while (at_high := slope(high)) < 0:
        low, at_low = high, at_high
        high = min(4 * high, tail.rate - (tail.rate - high) / 8 if tail.rate < math.inf else 1e308)
        if high - low <= 8 * EPSILON * high:
            return Lundberg("cramer", low, 0.0, tail.inferred)
    return Lundberg("cramer", _root(slope, low, high, at_low, at_high), 0.0, tail.inferred)


def _root(
    function: Callable[[float], float], low: float, high: float, at_low: float, at_high: float
) -> float:
    """The root of a rising function, by the regula falsi of Anderson and Bjorck (1973).

    SciPy's solvers would do, but take longer to import than a whole command may run.
    """
    old, at_old, new, at_new = low, at_low, high, at_high
    for attempt in range(400):
        low, high = sorted((old, new))
        if at_new == 0 or high - low <= 4 * EPSILON * high:
            break
        if math.isinf(at_new - at_old) or attempt % 8 == 7:
            trial = math.sqrt(low) * math.sqrt(high) if low else high / 16
        else:
            trial = new - at_new * (new - old) / (at_new - at_old)
            if abs(trial - new) <= EPSILON * new and abs(at_old) < 1e6 * abs(at_low):
                break
            trial = min(max(trial, low + EPSILON * high), high - EPSILON * high)
        value = function(trial)
        if (value < 0) == (at_new < 0):
            damping = 1 - value / at_new
            at_old *= damping if damping > 0.01 else 0.5
        else:
            old, at_old = new, at_new
        new, at_new = trial, value
    return new
