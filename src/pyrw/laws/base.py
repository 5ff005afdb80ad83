"""The interface that every law offers to the solver, the bounds and the samplers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from pyrw._types import Array


@dataclass(frozen=True)
class Tail:
    """How one tail of a law decays, as y goes out to that side."""

    kind: Literal["bounded", "light", "heavy"]
    rate: float = math.inf
    """E exp(s y) is finite for s below this: 0 for a heavy tail."""
    index: float = math.inf
    """Moments of order below this exist, and those from it upwards do not."""
    tilted_index: float = 0.0
    """E |y|^k exp(rate y) is finite for k below this. Only for 0 < rate < inf."""
    inferred: bool = False
    """Whether these were read off the numbers, rather than known for the family."""


@dataclass(frozen=True)
class Family:
    """The law of loc + scale * Y, for Y in a SciPy family. The scale may be negative."""

    name: str
    shapes: tuple[float, ...]
    loc: float
    scale: float


class Law(ABC):
    """The law of a real variable Y. Immutable and picklable.

    Functions take any array shape and return float64 arrays of that shape. They never return NaN
    and emit no NumPy or SciPy warning. Small tails are right in relative terms on both sides.
    """

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]: ...

    @property
    @abstractmethod
    def right_tail(self) -> Tail: ...

    @property
    @abstractmethod
    def left_tail(self) -> Tail: ...

    @abstractmethod
    def sf(self, x: ArrayLike) -> Array:
        """P(Y > x)."""

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Array:
        """P(Y <= x)."""

    @abstractmethod
    def logsf(self, x: ArrayLike) -> Array:
        """log P(Y > x), also past underflow."""

    @abstractmethod
    def isf(self, p: ArrayLike) -> Array:
        """The least x with P(Y > x) <= p, right down to p = 1e-300."""

    @abstractmethod
    def ppf(self, q: ArrayLike) -> Array:
        """The least x with P(Y <= x) >= q."""

    @abstractmethod
    def mean(self) -> float:
        """E Y, to near rounding: +-inf if one side has no mean, a ValueError if neither has."""

    @abstractmethod
    def var(self) -> float: ...

    @abstractmethod
    def stop_loss(self, x: ArrayLike) -> Array:
        """E max(Y - x, 0)."""

    @abstractmethod
    def log_stop_loss(self, x: ArrayLike) -> Array: ...

    @abstractmethod
    def absolute_moment(self, order: float, lower: float = -math.inf, upper: float = math.inf) -> float:
        """E[|Y|^order; lower < Y <= upper], or inf."""

    @abstractmethod
    def log_mgf(self, s: float, upper: float = math.inf) -> float:
        """log E[exp(s Y); Y <= upper], or inf. Right in relative terms for small s too."""

    @abstractmethod
    def tilted_mean(self, s: float) -> float:
        """E[Y exp(s Y)] / E exp(s Y), or inf."""

    @abstractmethod
    def expect(
        self, function: Callable[[Array], Array], lower: float = -math.inf, upper: float = math.inf
    ) -> float:
        """E[function(Y); lower < Y <= upper], for a function that is smooth on that range."""

    @abstractmethod
    def affine(self, scale: float, shift: float = 0.0) -> Law:
        """The law of scale * Y + shift. A negative scale turns the left tail into a right tail."""

    @property
    @abstractmethod
    def atom_mass(self) -> float:
        """The total mass of the atoms: 0 for a continuous law, 1 for a discrete one."""

    @abstractmethod
    def atoms(self, lower: float = -math.inf, upper: float = math.inf) -> tuple[Array, Array]:
        """The sorted atoms in [lower, upper] and their masses.

        An unbounded discrete law stops where its masses underflow, and raises ValueError if more
        than 1e7 atoms are left.
        """

    @property
    @abstractmethod
    def components(self) -> list[tuple[float, Law]]:
        """The law as a flat mixture of laws, each either purely continuous or purely discrete."""

    @property
    @abstractmethod
    def breakpoints(self) -> Array:
        """The sorted points where the density jumps, kinks or blows up. Atoms are not listed."""

    @property
    @abstractmethod
    def span(self) -> float | None:
        """The largest h with Y on {0, +-h, +-2h, ...} up to rounding; 0 for Y = 0; else None."""

    @property
    @abstractmethod
    def typical_size(self) -> float:
        """A finite, positive measure of spread (of size, for a constant) in the law's own unit."""

    @property
    def family(self) -> Family | None:
        """The SciPy family of this very law, if it has one. Never set for a user's subclass."""
        return None

    @property
    def exponential_rate(self) -> float | None:
        """The rate, if the law is exponential from 0, however it was spelled."""
        return None

    @property
    def sample(self) -> Array | None:
        """The data in their given order, if the law is made from data."""
        return None

    @property
    def tail_accuracy(self) -> float:
        """The relative error of `sf` and `cdf` themselves, wherever `trusted_range` holds."""
        return 1e-13

    @property
    def trusted_range(self) -> tuple[float, float]:
        """Outside this range the tails are extrapolated, as the law's own functions give out."""
        return -math.inf, math.inf
