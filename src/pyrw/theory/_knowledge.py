"""What the inequalities need to know about a step, from its law or from one moment."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pyrw._types import Array
from pyrw.laws.step import Step
from pyrw.theory._descent import Descent
from pyrw.theory._envelope import envelope
from pyrw.theory._found import NotApplicableError
from pyrw.theory._tail_table import TailTable

ROUNDING = 1e-9
"""The relative error allowed for the arithmetic of a bound, over and above that of the law."""

_MAX_ORDER = 8.0


class Knowledge(ABC):
    """Facts about a step X. Each errs on the side that keeps an upper bound on the tail true."""

    slack: float
    """The relative error to allow for in a result."""

    @property
    @abstractmethod
    def speed(self) -> float:
        """A finite lower bound on a = -E X."""

    @property
    @abstractmethod
    def variance(self) -> float: ...

    @property
    @abstractmethod
    def descent(self) -> Descent: ...

    @property
    @abstractmethod
    def low_moments(self) -> tuple[Array, Array]:
        """Some orders t in (1, 2], and E |X|^t for each."""

    @property
    @abstractmethod
    def high_moments(self) -> tuple[Array, Array]:
        """Some orders t > 2, and E max(X, 0)^t for each."""

    @abstractmethod
    def sf(self, y: ArrayLike) -> Array: ...

    @abstractmethod
    def stop_loss(self, y: ArrayLike) -> Array: ...


class KnownLaw(Knowledge):
    """The facts about a step with negative drift whose law is given."""

    def __init__(self, step: Step) -> None:
        self.step = step
        self.drift = step.mean()
        self.envelope = envelope(step)
        self._rise = float(self.envelope.high.stop_loss(0.0))
        # Errors of the integrals are relative to E |X|, and the drift may be far smaller.
        self.drift_error = 10 * step.tail_accuracy * (1 + 2 * self._rise / -self.drift)
        self.slack = ROUNDING + self.drift_error
        if self.slack > 0.01:
            raise NotApplicableError(
                f"the drift {self.drift:g} is too close to 0 for the accuracy of the law's tails"
            )

    @cached_property
    def mean_rise(self) -> float:
        """E[X | X > 0], which sets the scale of the tables."""
        chance = float(self.envelope.high.sf(0.0))
        return self._rise / chance if min(chance, self._rise) > 1e-290 else self.step.typical_size

    @cached_property
    def right(self) -> TailTable:
        return TailTable(self.envelope, self.mean_rise / 8, 1 / 64, self.slack)

    @cached_property
    def left(self) -> TailTable:
        """The table of -X."""
        scale = min(self.mean_rise, -self.drift) / 8
        return TailTable(self.envelope.mirrored(), scale, 1 / 16, self.slack)

    def sf(self, y: ArrayLike) -> Array:
        return self.right.sf(y)

    def stop_loss(self, y: ArrayLike) -> Array:
        return self.right.stop_loss(y)

    @property
    def speed(self) -> float:
        if math.isinf(self.drift):
            raise NotApplicableError("it needs a finite drift, and the down steps have no mean")
        return -self.drift * (1 - self.slack)

    @cached_property
    def variance(self) -> float:
        return self.step.var() * (1 + self.slack)

    @property
    def exact_overshoot(self) -> float | None:
        """The mean overshoot below any level, where an exponential `down` makes it known."""
        rate = self.step.down.exponential_rate
        return 1 / rate if rate is not None and self.step.up.support[0] >= 0 else None

    @cached_property
    def capped_speeds(self) -> Array:
        """Lower bounds on -E max(X, -b), for each node b of `left` but 0."""
        left = self.left
        if math.isinf(self.drift):
            return np.cumsum(left.low_sf[1:] * left.widths) - self.right.high_stop_loss[0]
        return self.speed - left.high_stop_loss[1:]

    @cached_property
    def descent(self) -> Descent:
        if self.exact_overshoot is not None:
            overshoot = self.exact_overshoot * (1 + self.slack)
            return Descent(np.array([self.speed]), np.array([overshoot]))
        limits = np.minimum(self.left.nodes[1:], -self.step.support[0] * (1 + self.slack))
        return Descent.by_lorden(self.capped_speeds, self.left.capped_moments(2), limits)

    @cached_property
    def low_moments(self) -> tuple[Array, Array]:
        index = min(self.step.right_tail.index, self.step.left_tail.index)
        if index <= 1:
            raise NotApplicableError("it needs a finite moment E |X|^t of some order t > 1")
        orders = _orders_between(1.0, min(index, 2.0))
        moments = np.array([self.right.moment(t) + self.left.moment(t) for t in orders])
        if index > 2:
            return np.append(orders, 2.0), np.append(moments, self.variance + self.drift**2)
        return orders, moments

    @cached_property
    def high_moments(self) -> tuple[Array, Array]:
        if math.isinf(self.variance):
            raise NotApplicableError("it needs a finite variance")
        orders = _orders_between(2.0, min(self.step.right_tail.index, _MAX_ORDER))
        return orders, np.array([self.right.moment(t) for t in orders])


@lru_cache(maxsize=2)
def known_law(step: Step) -> KnownLaw:
    """The tables outlive a call, so that a loop over levels builds them once."""
    step.require_negative_drift()
    if step.mean() == 0:
        raise NotApplicableError("the walk never moves")
    return KnownLaw(step)


def _orders_between(low: float, high: float) -> Array:
    return low + (high - low) * np.array([0.05, 0.2, 0.4, 0.6, 0.75, 0.85, 0.92, 0.97])


class KnownMoment(Knowledge):
    """The facts that follow from the drift and E |X|^order alone, with or without the variance."""

    slack = ROUNDING

    def __init__(self, speed: float, order: float, moment: float, variance: float | None) -> None:
        self._speed = speed
        self._order = order
        self._norm = moment ** (1 / order)
        if variance is None:
            variance = max(self._norm**2 - speed**2, 0.0) if order >= 2 else math.inf
        self._variance = variance + ROUNDING * speed**2
        # Pairs of t and (E |X|^t)^(1/t). By Lyapunov's inequality each holds for lower orders too.
        self._norms = [(order, self._norm)]
        if math.isfinite(variance):
            self._norms.append((2.0, math.sqrt(self._variance + speed**2)))

    @property
    def speed(self) -> float:
        return self._speed

    @property
    def variance(self) -> float:
        return self._variance

    def sf(self, y: ArrayLike) -> Array:
        positive = np.maximum(y, 0.0)
        return np.minimum(np.min([(norm / positive) ** t for t, norm in self._norms], axis=0), 1.0)

    def stop_loss(self, y: ArrayLike) -> Array:
        # E max(X, 0) = (E |X| - a) / 2, and for y < 0 the premium grows by at most -y.
        rise = (min(norm for _, norm in self._norms) * (1 + ROUNDING) - self._speed) / 2
        return np.minimum(self._excess(np.maximum(y, 0.0)), rise) - np.minimum(y, 0.0)

    def _excess(self, y: Array) -> Array:
        """A bound on E max(|X| - y, 0): the largest (u - y) / u^t is at u = y t / (t - 1)."""
        bounds = [norm / t * (norm * (t - 1) / (t * y)) ** (t - 1) for t, norm in self._norms]
        return np.min(bounds, axis=0)

    @cached_property
    def descent(self) -> Descent:
        caps = np.append(self._speed * np.exp(np.arange(0, 400, 1 / 8)), math.inf)
        squares = [norm**2 * (caps / norm) ** max(2 - t, 0) for t, norm in self._norms]
        return Descent.by_lorden(self._speed - self._excess(caps), np.min(squares, axis=0), caps)

    @property
    def low_moments(self) -> tuple[Array, Array]:
        orders, norms = np.array([pair for pair in self._norms if pair[0] <= 2]).T
        return orders, norms**orders

    @property
    def high_moments(self) -> tuple[Array, Array]:
        if self._order <= 2:
            raise NotApplicableError("it needs a moment of order above 2")
        orders = np.append(_orders_between(2.0, self._order), self._order)
        return orders, self._norm**orders
