"""What is known of the tail of the maximum before it is solved for."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import log_sum
from pyrw.laws.step import Step
from pyrw.solve.balance.terms import Term, kinks_of_maximum, terms_of
from pyrw.solve.panels.law_tables import median, spread

# A three-point rule that leans towards the top of a law.
_CHANCES = np.array([1e-3, 0.2, 0.7])
_LOG_WEIGHTS = np.log([[0.01], [0.39], [0.6]])


class Outline:
    """The sizes of a walk, and a rough tail that places the panels and weights them."""

    origin = 0.0
    """The tail is 1 below this level."""
    offset = 0.0
    """The result is moved by this much."""
    lowest = 0.0
    highest = math.inf

    def __init__(self, step: Step) -> None:
        self.step = step
        self.terms: list[Term] = terms_of(step)
        self.kind = step.lundberg.kind
        self.beta = step.lundberg.beta
        self.log_rise = _log_rise(step) if step.can_rise else -math.inf
        drift = -step.mean()
        sizes = [size for law in self.laws for size in (law.typical_size, spread(law))]
        self.size = max(*sizes, drift if math.isfinite(drift) else 0.0)
        self.pull = drift if math.isfinite(drift) else self.size
        """The size of the drift, or a stand-in for an infinite one."""

    @property
    def laws(self) -> list[Law]:
        return [law for term in self.terms for law in (term.outer, term.inner) if law is not None]

    @property
    def plain_step(self) -> Step | None:
        """The step, if the law is that of a plain walk's maximum."""
        return self.step

    @property
    def moment_index(self) -> float:
        return self.step.right_tail.index - 1

    def enclose(self, x: Array, rtol: float, plus: Law | None) -> tuple[Array, Array]:
        from pyrw.solve.bracket.stationary import enclose

        return enclose(self.step, x, rtol, plus)

    @property
    def is_heavy(self) -> bool:
        return self.kind == "subexponential"

    @property
    def rate(self) -> float:
        """The tail falls at least like exp(-rate x)."""
        return self.beta

    @property
    def log_near(self) -> float:
        """The tail at the centre is at least this."""
        return self.log_rise

    @cached_property
    def finest(self) -> float:
        """The width of the first panel."""
        parts = [part for law in self.laws for _, part in law.components]
        sizes = [spread(part) for part in parts if part.support[0] < part.support[1]]
        if self.step.can_rise:
            sizes += [self.step.support[1], 2 / self.beta if self.beta else math.inf]
        return max(min(sizes, default=self.size), 1e-18 * self.size)

    @cached_property
    def kinks(self) -> list[Array]:
        return kinks_of_maximum(self.terms, np.zeros(1))

    @cached_property
    def _jumps(self) -> list[tuple[Law, Array]]:
        """The parts that decide the far tail, each with a few values of the other part."""
        parts = self.step.up, self.step.down.affine(-1.0)
        return [
            (law, other.isf(_CHANCES))
            for law, other in (parts, parts[::-1])
            if law.right_tail.rate <= self.step.right_tail.rate
        ]

    def log_shape(self, x: Array) -> Array:
        """Far out, the tail is a constant times this."""
        if self.kind == "cramer":
            return -self.beta * x
        log_premium = log_sum(
            np.concatenate(
                [
                    law.log_stop_loss(x - shifts[:, None]) + _LOG_WEIGHTS
                    for law, shifts in self._jumps
                ]
            )
        )
        if self.kind == "intermediate":
            return log_premium
        return log_premium - np.logaddexp(math.log(self.pull), log_premium)

    def log_guess(self, x: Array) -> Array:
        guess = self.log_shape(x) + self._log_constant
        if self._early_rate:
            return np.maximum(guess, self.log_rise - self._early_rate * x)
        return guess

    @cached_property
    def _early_rate(self) -> float | None:
        """A mildly heavy tail first falls for long at about the rate of a capped step."""
        if not self.is_heavy or self.step.right_tail.index < 8 or len(self._jumps) > 1:
            return None
        law = self._jumps[0][0]
        other = self.step.down.affine(-1.0) if law is self.step.up else self.step.up
        cap = float(law.isf(1e-5 * math.exp(max(self.log_rise, -100.0))))
        low, high = 1e-3 * self.pull / self.size**2, 1e3 / self.finest
        while high > 1.02 * low:
            rate = math.sqrt(low * high)
            rises = law.log_mgf(rate, cap) + other.log_mgf(rate) > 0
            low, high = (low, rate) if rises else (rate, high)
        return high

    @cached_property
    def _log_constant(self) -> float:
        return 0.0 if self.is_heavy else self.log_rise - float(self.log_shape(np.zeros(1))[0])

    @property
    def last_edges(self) -> Array:
        """Where `highest` is finite, the edges that close in on it."""
        return np.empty(0)

    def log_return(self, far: Array) -> Array:
        """How strongly near levels feel the tail at far ones: by one long step down."""
        if not self.is_heavy or self.step.left_tail.kind != "heavy":
            return np.full_like(far, -math.inf)
        return np.minimum(np.log(far / self.pull) + self.step.logcdf(-far), 0.0)

    def log_floor(self, x: Array) -> Array:
        """A level that the tail is not far below."""
        unknown_pull = np.log1p(x / self.size) if math.isinf(self.step.mean()) else 0.0
        return np.minimum(self.log_guess(x), 0.0) + self.log_near - unknown_pull - 3


class Lift:
    """A rough tail of M + Y from that of M: the likeliest way to share a level between the two."""

    def __init__(self, law: Law) -> None:
        depths = np.geomspace(0.1, 690.0, 40)
        self._shifts, first = np.unique(law.isf(np.exp(-depths)), return_index=True)
        self._depths = depths[first]

    def __call__(self, log_tail: Callable[[Array], Array], x: Array) -> Array:
        left = np.maximum(x - self._shifts[:, None], 0.0)
        return (log_tail(left.ravel()).reshape(left.shape) - self._depths[:, None]).max(axis=0)


def _log_rise(step: Step) -> float:
    """log P(X > 0), or a quick lower bound that is not far off: P(up > s) P(down <= s)."""
    up, down = step.up, step.down
    sizes = np.array([1.0, 4.0])
    high, low = median(up), median(down)
    s = np.r_[
        np.linspace(high, low, 9), high + up.typical_size * sizes, low - down.typical_size * sizes
    ]
    bound = float(np.max(up.logsf(s) + down.logcdf(s)))
    return bound if bound > -7 else float(step.logsf(0.0))
