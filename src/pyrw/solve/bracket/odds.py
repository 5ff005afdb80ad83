"""The odds of a ladder height above each level, from which the maximum follows.

With H the defective ascending ladder law, the odds are K(x) = H(x, inf) / (1 - H(0, inf)). The
maximum is a compound Poisson process with Levy tail K, stopped at a standard exponential time, so
it grows with K. By duality K(x) = E N(X - x), where N(y) is the expected number of steps that
the walk takes to fall by y > 0, and N = 0 elsewhere.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyrw._types import Array
from pyrw.laws.step import Step
from pyrw.solve.bracket.stop_loss import StopLossTable


@dataclass(frozen=True)
class Odds:
    """Bounds on K, for x >= 0."""

    lower: Callable[[Array], Array]
    upper: Callable[[Array], Array]
    span: float | None = None
    """Of the lattice that the ladder heights lie on."""
    is_tightest: bool = True
    """Whether a smaller tolerance would change nothing."""


def drift_accuracy(step: Step) -> float:
    """The relative error of the drift, if each part's mean is as accurate as its tails."""
    parts = step.up, step.down
    errors = (law.tail_accuracy * law.typical_size + 1e-14 * abs(law.mean()) for law in parts)
    return 4 * sum(errors) / -step.mean()


def odds_with_exponential_down(step: Step, top: float, tolerance: float, floor: float) -> Odds:
    """N is linear, so K is the stop-loss premium of `up` over the drift. `up` is never negative."""
    table = StopLossTable(step.up, top + step.up.mean(), tolerance / 4, floor * -step.mean())
    slack = table.accuracy + drift_accuracy(step)

    def premium(x: Array) -> Array:
        return table(x - table.mean) + np.maximum(table.mean - x, 0.0)

    return Odds(
        lambda x: np.maximum(premium(x) * (1 - slack) - table.floors[1], 0.0) / -step.mean(),
        lambda x: premium(x) * (1 + slack) / -step.mean() * (x < step.up.support[1]),
    )
