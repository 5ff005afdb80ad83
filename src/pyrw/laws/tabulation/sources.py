"""The functions that a law is tabulated from: its density, or else its tails."""

import math
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from pyrw._types import Array
from pyrw.laws.interpolation import ORDER
from pyrw.laws.numerics import EPSILON, Mask
from pyrw.laws.tabulation.pieces import Pieces

Function: TypeAlias = Callable[[Array], Array]

LOG_FLOOR = -1e9
"""A table ends where the log density falls below this."""

NOISE_GAIN = 100
"""By how much differentiation magnifies rounding errors."""

_LEAST_COMPLEMENT = 1e-7  # a tail that is found as 1 - p has only nine digits left here
_SECONDS_TO_REFINE = 6.0
_SECONDS_TO_GIVE_UP = 25.0
_DERIVATIVE = np.pad(chebyshev.chebder(np.eye(ORDER)), ((0, 1), (0, 0))).T


class TabulationError(ValueError):
    """The message completes a sentence that starts with the law."""


class Caller:
    """Calls functions that may be slow, warn, overflow, or take only scalars."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self._points = 0
        self._batch = 8

    @property
    def is_slow(self) -> bool:
        """Whether a thorough search for the law's mass would take too long."""
        return self._seconds > max(0.5, 3e-5 * self._points)

    @property
    def has_time_to_start_again(self) -> bool:
        return self._seconds < _SECONDS_TO_REFINE / 3

    @property
    def is_short_of_time(self) -> bool:
        return self._seconds > _SECONDS_TO_REFINE

    def __call__(self, function: Function, x: Array) -> Array:
        flat, result, start = x.ravel(), np.empty(x.size), 0
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            while start < flat.size:
                batch = flat[start : start + self._batch]
                # Processor time, so that a busy machine gives the same table; but sleep counts too.
                processor, wall = time.thread_time(), time.perf_counter()
                result[start : start + batch.size] = _values_or_nan(function, batch)
                spent = max(time.thread_time() - processor, (time.perf_counter() - wall) / 10)
                self._seconds += spent
                self._points += batch.size
                if self._seconds > _SECONDS_TO_GIVE_UP:
                    raise TabulationError(
                        f"is too slow to tabulate in {_SECONDS_TO_GIVE_UP:g} s. Give a quicker "
                        f"formula for its density, or a large sample from it as data"
                    )
                self._batch = int(np.clip(0.25 * batch.size / (spent + 1e-6), 1, 2**16))
                start += batch.size
        return result.reshape(x.shape)


def _values_or_nan(function: Function, x: Array) -> Array:
    try:
        return np.asarray(function(x), dtype=np.float64)
    except (ArithmeticError, TypeError, ValueError):
        pass
    result = np.full(x.size, np.nan)
    for i, point in enumerate(x):
        try:
            result[i] = np.ravel(function(point))[0]
        except (ArithmeticError, ValueError):
            continue
    return result


class Source(ABC):
    resolution = 1e-12
    """How closely a kink can be located, relatively."""
    least_tail = 1e-12
    """The functions should be sound at least as far out as a tail of this size."""

    def __init__(self) -> None:
        self.call = Caller()

    @abstractmethod
    def probe(self, x: Array) -> Array:
        """Something that is smooth exactly where the density is."""

    @abstractmethod
    def is_alive(self, x: Array) -> Mask:
        """False beyond the ends of the support, and where the functions have underflowed."""

    @abstractmethod
    def is_clear_of_rounding(self, x: Array) -> bool:
        """Whether the functions are sound at these closely and evenly spaced points."""

    @abstractmethod
    def cell_masses(self, left: Array, right: Array) -> Array:
        """Rough log probabilities of intervals."""

    @abstractmethod
    def log_density(self, pieces: Pieces) -> tuple[Array, Array]:
        """The log density at the nodes, and for each piece the noise to expect in it.

        It is NaN where the functions may have given out.
        """


class DensitySource(Source):
    def __init__(self, logpdf: Function) -> None:
        super().__init__()
        self._logpdf = logpdf

    def probe(self, x: Array) -> Array:
        values = self.call(self._logpdf, x)
        return np.where((values > LOG_FLOOR) & (values < math.inf), values, -math.inf)

    def is_alive(self, x: Array) -> Mask:
        return self.call(self._logpdf, x) > -math.inf

    def is_clear_of_rounding(self, x: Array) -> bool:
        values = self.probe(x)
        return bool(values.min() > -500 and np.abs(np.diff(values, x.size - 1)[0]) < 1e-4)

    def cell_masses(self, left: Array, right: Array) -> Array:
        values = self.call(self._logpdf, (left + right) / 2)
        return np.where(values < math.inf, values + np.log(right - left), -math.inf)

    def log_density(self, pieces: Pieces) -> tuple[Array, Array]:
        values = self.probe(pieces.nodes)
        return np.where(values > -math.inf, values, np.nan), np.zeros(len(pieces))


class TailSource(Source):
    """The density is the derivative of a polynomial through the log of the smaller tail."""

    resolution = 2e-7
    least_tail = 1e-6

    def __init__(self, cdf: Function | None, sf: Function | None) -> None:
        super().__init__()
        self._functions = cdf, sf

    def _tails(self, x: Array) -> Array:
        cdf, sf = (None if f is None else self.call(f, x) for f in self._functions)
        if cdf is None:
            assert sf is not None
            cdf = 1 - sf
        return np.array([cdf, 1 - cdf if sf is None else sf])

    def log_tail(self, x: Array, side: int) -> tuple[Array, Array]:
        """The log of the tail on one side, and its rounding error."""
        tail = self._tails(x)[int(side > 0)]
        is_own = self._functions[side > 0] is not None
        return np.log(tail), EPSILON * (1 - np.log(tail) if is_own else 1 / tail)

    def probe(self, x: Array) -> Array:
        cdf, sf = self._tails(x)
        return np.fmax(np.log(cdf / sf), -math.inf)

    def is_alive(self, x: Array) -> Mask:
        return self._tails(x).min(axis=0) > 0

    def is_clear_of_rounding(self, x: Array) -> bool:
        return bool(self._tails(x).min() > 1e-12)

    def cell_masses(self, left: Array, right: Array) -> Array:
        before, after = self._tails(left), self._tails(right)
        masses = np.where(after[0] < 0.5, after[0] - before[0], before[1] - after[1])
        if (masses < -1e-9).any():
            where = left[np.argmax(masses < -1e-9)]
            raise TabulationError(
                f"has a cdf that falls near x = {where:g}. Check the formula, and give the ends "
                f"of the support as a and b"
            )
        return np.log(np.fmax(masses, 0.0))

    def log_density(self, pieces: Pieces) -> tuple[Array, Array]:
        cdf, sf = self._tails(pieces.nodes)
        upper = sf.max(axis=1) < cdf.max(axis=1)
        tail = np.where(upper[:, None], sf, cdf)
        is_own = np.where(upper, *(f is not None for f in self._functions[::-1]))
        is_sound = tail > np.where(is_own, 1e-300, _LEAST_COMPLEMENT)[:, None]
        logs = np.log(np.where(is_sound, tail, 1.0))
        slopes = np.einsum("pij,pj->pi", pieces.basis, pieces.series_through(logs) @ _DERIVATIVE)
        stretch = np.abs(pieces.nodes - pieces.anchor[:, None]) * pieces.half_length[:, None]
        values = logs + np.log(np.abs(slopes) / stretch)

        rounding = EPSILON * np.where(is_own, 1 - logs.min(axis=1), 1 / tail.min(axis=1))
        change = np.abs(logs[:, -1] - logs[:, 0])
        # Where the tail hardly moves, only the mean density can be had.
        flat = change < 1e5 * rounding
        mean = np.log(np.abs(tail[:, -1] - tail[:, 0]) / (pieces.right - pieces.left))
        values = np.where(flat[:, None], mean[:, None], values)
        noise = np.where(flat | ~is_sound.all(axis=1), 0.0, NOISE_GAIN * rounding / change)
        return np.where(is_sound, np.fmax(values, -math.inf), np.nan), noise
