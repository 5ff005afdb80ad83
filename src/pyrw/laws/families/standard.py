"""What the standard members of the SciPy families share."""

import math
from abc import abstractmethod

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import BOUNDED, Family, Interval, Tail
from pyrw.laws.continuous import Continuous
from pyrw.laws.numerics import log_complement


def spell(name: str, shapes: tuple[float, ...], loc: float = 0.0, scale: float = 1.0) -> str:
    """A law as the user would write it in a string."""
    if scale < 0:
        return "-" + spell(name, shapes, -loc, -scale)
    arguments = ["[...]" if isinstance(shape, tuple) else f"{shape:g}" for shape in shapes]
    arguments += [f"loc={loc:g}"] * (loc != 0) + [f"scale={scale:g}"] * (scale != 1)
    return f"{name}({', '.join(arguments)})"


class Standard(Continuous):
    """A member of a SciPy family with loc 0 and scale 1. By default it lives on (0, inf)."""

    _name: str

    def __init__(self, *shapes: float) -> None:
        self._shapes = shapes

    def __repr__(self) -> str:
        return self._describe(1.0, 0.0)

    def _describe(self, scale: float, shift: float) -> str:
        return spell(self._name, self._shapes, shift, scale)

    @property
    def family(self) -> Family:
        return Family(self._name, self._shapes, 0.0, 1.0)

    @property
    def support(self) -> Interval:
        return 0.0, math.inf

    @property
    def left_tail(self) -> Tail:
        return BOUNDED


class FromHazard(Standard):
    """A family with a closed form for `_logsf` and for its inverse."""

    @abstractmethod
    def _level(self, hazard: Array) -> Array:
        """The x with -log P(Y > x) = hazard."""

    def _cdf(self, x: Array) -> Array:
        return 0.0 - np.expm1(self._logsf(x))

    def _logcdf(self, x: Array) -> Array:
        return log_complement(self._logsf(x))

    def _isf(self, p: Array) -> Array:
        return self._level(-np.log(p))

    def _ppf(self, q: Array) -> Array:
        return self._level(-np.log1p(-q))


class Symmetric(Standard):
    """A family on the whole line that is its own mirror image."""

    @property
    def support(self) -> Interval:
        return -math.inf, math.inf

    @property
    def left_tail(self) -> Tail:
        return self.right_tail

    def _cdf(self, x: Array) -> Array:
        return self._sf(-x)

    def _logcdf(self, x: Array) -> Array:
        return self._logsf(-x)

    def _ppf(self, q: Array) -> Array:
        return 0.0 - self._isf(q)

    def _mean(self) -> float:
        return 0.0

    def _log_shortfall(self, x: Array) -> Array:
        return self._log_stop_loss(-x)
