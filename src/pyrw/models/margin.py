"""How far capacity must exceed the mean demand: a premium over claims, or a speed over work."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from pyrw.laws.base import Law
from pyrw.laws.spliced import ParetoTail

if TYPE_CHECKING:
    from pyrw.solve.distribution import SolvedLaw

_ROUNDING = 1e-15
_FIRST_MARGIN = 0.25
_LOG_MARGIN_RANGE = (math.log(1e-9), math.log(1e15))
_LOG_TAIL_TOLERANCE = 2e-8


def covers_the_mean(margin: float) -> bool:
    """Whether a relative margin is above 0 by more than the rounding of two means."""
    return margin > _ROUNDING


def why_no_mean(law: Law) -> str:
    if isinstance(law, ParetoTail):
        return (
            f"the tail fitted above {law.threshold:g} has shape {law.shape:.3g}, and a mean needs "
            f"a shape below 1; another threshold may give one"
        )
    return f"the tail falls like x^-{law.right_tail.index:.3g}, and a mean needs a power above 1"


def least_factor(
    law_at: Callable[[float], SolvedLaw],
    level: float,
    probability: float,
    *,
    floor: float,
    name: str,
) -> float:
    """The least factor above `floor` whose law has a tail of at most `probability` at `level`.

    The tail must fall as the factor grows. The result always meets the target, also where the
    tail jumps past it.
    """
    from scipy.optimize import brentq

    # Aim just inside the target, so that all within the tolerance meet it.
    aim = -math.log(probability) + _LOG_TAIL_TOLERANCE
    depths: dict[float, float] = {}

    def surplus(log_margin: float) -> float:
        if log_margin not in depths:
            law = law_at(floor + math.exp(log_margin))
            depths[log_margin] = -float(law._evaluate(np.array([level]))[0][0])
        depth = depths[log_margin]
        if abs(depth - aim) <= _LOG_TAIL_TOLERANCE:
            return 0.0
        # For a light tail, -log P is nearly proportional to the margin: this is nearly a line.
        return math.log(min(max(depth, 1e-300), 1e3 * aim) / aim)

    near = math.log(1 + _FIRST_MARGIN - floor)
    direction, stride = (-1 if surplus(near) > 0 else 1), 0.5
    while surplus(near) != 0:
        far = float(np.clip(near + direction * stride, *_LOG_MARGIN_RANGE))
        if far == near and direction < 0:
            return floor + math.exp(near) if floor else 0.0
        if far == near:
            raise ValueError(
                f"no {name} meets probability = {probability:g}: even at {math.exp(far):.0e} times "
                f"the mean demand, the chance of exceeding {level:g} is "
                f"{math.exp(-depths[far]):.3g}. Ask for a higher probability or level."
            )
        if direction * surplus(far) >= 0:
            brentq(surplus, near, far, xtol=1e-8)
            break
        near, stride = far, 2 * stride
    factor = floor + math.exp(min(margin for margin in depths if surplus(margin) >= 0))
    law_at(factor).sf(level)  # warns if the solver missed its tolerance here
    return factor
