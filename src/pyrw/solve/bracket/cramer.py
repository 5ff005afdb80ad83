"""Carrying a bracket outwards, where E exp(beta X) = 1.

P(M > x) exp(beta x) is then an average of its own values just below any lower level, over the
overshoot of the tilted walk. So its range on one window holds for all higher levels.
"""

import math
from dataclasses import dataclass

import numpy as np

from pyrw._types import Array
from pyrw.laws.step import Step
from pyrw.solve.bracket.narrowing import Pair

_BETA_ACCURACY = 1e-10


@dataclass(frozen=True)
class CramerWindow:
    beta: float
    beta_accuracy: float
    levels: Array
    log_leak: float
    """The chance of an overshoot longer than the window, per unit of the odds of rising at all."""

    @classmethod
    def of(cls, step: Step, rtol: float) -> "CramerWindow | None":
        if step.lundberg.kind != "cramer" or step.trusted_range[1] < math.inf:
            return None
        beta, rate = step.lundberg.beta, step.right_tail.rate
        rising = float(step.sf(0.0))
        if not (rate > beta and rising > 1e-100):
            return None
        bases = min(step.typical_size, step.support[1], 1 / beta) * 2.0 ** np.arange(-4, 6)
        base = float(bases[np.argmax(np.log(bases) + beta * bases + 2 * step.logsf(bases))])
        tilts = beta + np.minimum(
            2.0 ** np.arange(-3, 3) / base, (rate - beta) * np.linspace(0.5, 0.95, 6)
        )
        log_factors = np.array([_log_leak_factor(step, base, tilt) for tilt in tilts])
        wanted = math.log(0.02 * rtol * rising / (1 + 4 / (beta * base)))
        widths = (log_factors - wanted) / (tilts - beta)
        width, start, log_leak = float(widths.min()), float(widths.min()) / 2, wanted
        if step.support[1] < width:
            width, start, log_leak = step.support[1], 4 * step.support[1], -math.inf
        count = int(min(max(80 * beta * width / rtol, 256), 50_000))
        accuracy = _BETA_ACCURACY + 100 * step.tail_accuracy / min(beta * base, 1.0)
        return (
            cls(beta, accuracy, np.linspace(start, start + width, count), log_leak)
            if math.isfinite(width)
            else None
        )

    def extend(self, x: Array, inside: Pair, at_zero: float) -> Pair:
        """For x past the window, from bounds on its levels, and an upper bound at 0."""
        leak = math.exp(self.log_leak) * at_zero / (1 - at_zero) if at_zero < 1 else 1.0
        exponents = self.beta * self.levels
        least = float((inside[0][1:] * np.exp(exponents[:-1])).min()) * max(1 - leak, 0.0)
        most = float((inside[1][:-1] * np.exp(exponents[1:])).max()) + leak
        slack = 2 * self.beta_accuracy
        return least * np.exp(-self.beta * x * (1 + slack)), most * np.exp(
            -self.beta * x * (1 - slack)
        )


def _log_leak_factor(step: Step, base: float, tilt: float) -> float:
    """The overshoot exceeds w with chance at most K(0) exp(this - (tilt - beta) w).

    N is subadditive, so N(y) <= N(base) (1 + y / base), and K(0) >= N(base) P(X > base). That
    bounds K by Chernoff's inequality. An interval of length `base` holds on average at most
    1 / P(height > base) tilted ladder points.
    """
    beta = step.lundberg.beta
    gap = tilt - beta
    factor = max(1.0, 1 / (tilt * base)) * tilt / gap / -math.expm1(-gap * base)
    return math.log(factor) + step.log_mgf(tilt) - beta * base - 2 * float(step.logsf(base))
