"""What each way of finding ladder heights gives.

With q = P(M = 0), the depth of the first weak descent has the tail P(M + X < -y) / q. With V its
renewal measure, the first ascent has the defective tail int P(X > x + y) V(dy). Both are sums of
positive terms, so they stay right far out. See Asmussen (2003), chapter VIII.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

from pyrw._types import Array
from pyrw.laws.step import Step
from pyrw.solve.distribution import SolvedLaw

Tail = Callable[[Array], tuple[Array, Array]]
"""Finite 1-D levels of 0 or more, to tails and their relative errors."""


class Heights(ABC):
    def __init__(self, step: Step, maximum: SolvedLaw) -> None:
        self.step = step
        self.maximum = maximum

    @abstractmethod
    def ascent(self, x: Array) -> tuple[Array, Array]: ...

    @abstractmethod
    def descent(self, x: Array) -> tuple[Array, Array]: ...

    @abstractmethod
    def time_of_ascent(self) -> float:
        """E[epoch; it is finite], which is the integral of P(M > y) against V."""

    @abstractmethod
    def overshoot(self, level: float) -> Tail:
        """The tail of the overshoot of a level, given that the walk passes it."""
