"""By how much the walk overshoots a level, given that it passes it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import quiet
from pyrw.laws.step import Step
from pyrw.solve.distribution import SolvedLaw
from pyrw.solve.ladder.heights import Tail
from pyrw.solve.ladder.laws import RTOL, heights_of
from pyrw.solve.ladder.on_lattice import LatticeHeights
from pyrw.solve.lattice.law import LatticeLaw
from pyrw.solve.lattice.step import lattice_index
from pyrw.solve.panels.law_tables import LOG_FAINTEST
from pyrw.solve.stationary import stationary_maximum

_LEAST_SHARE = 0.02  # a smaller difference of two moments has lost too many digits


def deficit(step: Step, level: float) -> SolvedLaw:
    if not step.can_rise:
        raise ValueError(
            "ruin is impossible, as no claim exceeds the premium: there is no deficit."
        )
    maximum = stationary_maximum(step, RTOL)
    with quiet():
        heights = heights_of(step, maximum)
        overshoot = Overshoot(step, maximum, level, heights.overshoot(level))
    options: dict[str, Any] = {
        "title": f"Deficit at ruin from {level:g}",
        "rtol": 10 * RTOL,
        "scale": step.typical_size,
        "moment_index": step.right_tail.index - 1,
    }
    if not isinstance(heights, LatticeHeights):
        return Deficit(overshoot=overshoot, highest=step.support[1], **options)
    span = heights.span
    lowest = span * (float(lattice_index(np.array([level]), span)[0]) + 1) - level
    highest = lowest + step.support[1] - span
    return LatticeDeficit(overshoot=overshoot, span=span, lowest=lowest, highest=highest, **options)


@dataclass(frozen=True)
class Overshoot:
    """The last record below the level has the law of M, but for a factor. An ascent follows it."""

    step: Step
    maximum: SolvedLaw
    level: float
    tail: Tail

    def moment_of_sum(self, power: int) -> float | None:
        """Given M > level, the excess of M is the overshoot plus a copy of M. Its moment."""
        passing = float(self.maximum.sf(self.level))
        if passing < 1e-200:
            return None
        return float(self.maximum._checked_integrals(np.array([self.level]), power)[0]) / passing

    def log_tail(self, x: Array) -> tuple[Array, Array]:
        with quiet():
            tail, error = self.tail(x)
            logs = np.log(np.maximum(tail, 0.0))
        if (lost := ~(logs > LOG_FAINTEST)).any():
            # Only the order of magnitude is known, and it is that of the step's integrated tail.
            premiums = self.step.log_stop_loss(np.r_[0.0, x[lost]])
            logs[lost], error[lost] = np.minimum(premiums[1:] - premiums[0], LOG_FAINTEST), 10.0
        return logs, error


class Deficit(SolvedLaw):
    def __init__(self, *, overshoot: Overshoot, **options: Any) -> None:
        super().__init__(**options)
        self._overshoot = overshoot

    def mean(self) -> float:
        if self._moment_index > 1 and (first := self._overshoot.moment_of_sum(1)) is not None:
            own = first - self._overshoot.maximum.mean()
            if own > _LEAST_SHARE * first:
                return own
        return super().mean()

    def var(self) -> float:
        if self._moment_index > 2 and (second := self._overshoot.moment_of_sum(2)) is not None:
            maximum = self._overshoot.maximum
            own = second - (self.mean() + maximum.mean()) ** 2 - maximum.var()
            if own > _LEAST_SHARE * second:
                return own
        return super().var()

    def _log_tail(self, x: Array) -> tuple[Array, Array]:
        return self._overshoot.log_tail(x)

    def _enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        # The overshoot is not monotone in the steps, so stochastic ordering says nothing.
        return np.zeros_like(x), np.ones_like(x)


class LatticeDeficit(LatticeLaw, Deficit):
    def _log_tail_at(self, index: Array) -> tuple[Array, Array]:
        return self._overshoot.log_tail(self._lowest + self._span * (index + 0.5))
