"""A law that was found numerically, such as that of the maximum."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._errors import warn
from pyrw._tables import Printable, Table, rounded_bound
from pyrw._types import Array, Seed, Values
from pyrw.laws.numerics import Mask
from pyrw.solve.functionals import invert_tail, sample_by_inversion, tail_integrals

if TYPE_CHECKING:
    from pyrw.laws.step import Step

LOG_UNDERFLOW = math.log(5e-324)


@dataclass(frozen=True, repr=False)
class Bracket(Printable):
    """An enclosure: lower <= P(M > level) <= upper."""

    level: Values
    lower: Values
    upper: Values

    def _table(self) -> Table:
        columns = zip(*map(np.ravel, (self.level, self.lower, self.upper)), strict=True)
        rows = [
            [f"{level:.7g}", rounded_bound(lower, up=False), rounded_bound(upper, up=True)]
            for level, lower, upper in columns
        ]
        return Table("Enclosure of the tail", ["level", "lower", "upper"], rows)


class SolvedLaw(Printable):
    """A law whose tail is known numerically, with an estimate of the error.

    A subclass gives `_log_tail` and `_enclose`. The rest follows from them, and a subclass that
    knows better overrides `_tail_integrals` or `_quantiles`.
    """

    def __init__(
        self,
        *,
        title: str,
        rtol: float,
        scale: float,
        lowest: float = 0.0,
        highest: float = math.inf,
        moment_index: float = math.inf,
        step: Step | None = None,
    ) -> None:
        self._title = title
        self._rtol = rtol
        self._scale = scale  # a typical size, where searches and meshes start
        self._lowest = lowest  # the tail is 1 below it; may be -inf
        self._highest = highest  # the tail is 0 from it on
        self._moment_index = moment_index  # moments of this order and above are infinite
        self._step = step  # set only for the all-time maximum of a plain walk

    @abstractmethod
    def _log_tail(self, x: Array) -> tuple[Array, Array]:
        """log P(M > x), and the relative error of the tail, for 1-D x in [lowest, highest)."""

    @abstractmethod
    def _enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        """A lower and an upper bound on P(M > x), for 1-D x in [lowest, highest)."""

    def _tail_integrals(self, x: Array, power: int) -> tuple[Array, Array]:
        """E max(M - x, 0)^power and its relative error, for finite 1-D x >= lowest."""
        return tail_integrals(self._evaluate, x, power, self._scale, self._highest, self._rtol)

    def _quantiles(self, log_p: Array) -> Array:
        """The least x with log P(M > x) <= log_p, for finite 1-D log_p < 0."""
        return invert_tail(self._evaluate, log_p, self._scale, self._lowest, self._highest)

    def sf(self, x: ArrayLike) -> Values:
        """P(M > x)."""
        levels = _checks.levels("x", x)
        return _checks.shaped_like(levels, np.exp(self._checked_log_tail(levels.ravel())))

    def logsf(self, x: ArrayLike) -> Values:
        """log P(M > x), also where P(M > x) underflows."""
        levels = _checks.levels("x", x)
        flat = levels.ravel()
        log_tail, error = self._evaluate(flat)
        # Past underflow only the logarithm can be asked for, so its own digits are what count.
        deep = np.isfinite(log_tail) & (log_tail < LOG_UNDERFLOW)
        self._warn_if_missed(flat, error / np.where(deep, -log_tail, 1.0))
        return _checks.shaped_like(levels, log_tail)

    def cdf(self, x: ArrayLike) -> Values:
        """P(M <= x)."""
        levels = _checks.levels("x", x)
        return _checks.shaped_like(levels, 0.0 - np.expm1(self._checked_log_tail(levels.ravel())))

    def error(self, x: ArrayLike) -> Values:
        """An estimate of the absolute error of `sf(x)`. For a guarantee, use `bracket`."""
        levels = _checks.levels("x", x)
        log_tail, error = self._evaluate(levels.ravel())
        return _checks.shaped_like(levels, np.exp(log_tail) * np.minimum(error, 1e300))

    def isf(self, p: ArrayLike) -> Values:
        """The least x with P(M > x) <= p."""
        given = _checks.probabilities("p", p)
        with np.errstate(divide="ignore"):
            return _checks.shaped_like(given, self._checked_quantiles(np.log(given.ravel())))

    def ppf(self, q: ArrayLike) -> Values:
        """The least x with P(M <= x) >= q."""
        given = _checks.probabilities("q", q)
        with np.errstate(divide="ignore"):
            return _checks.shaped_like(given, self._checked_quantiles(np.log1p(-given.ravel())))

    def stop_loss(self, x: ArrayLike) -> Values:
        """E max(M - x, 0), or inf where M has no mean."""
        levels = _checks.levels("x", x)
        flat = levels.ravel()
        result = np.where(flat < self._highest, math.inf, 0.0)
        inside = np.isfinite(flat) & (flat < self._highest)
        if self._moment_index > 1 and inside.any():
            start = np.maximum(flat[inside], self._lowest)
            result[inside] = self._checked_integrals(start, 1) + (start - flat[inside])
        return _checks.shaped_like(levels, result)

    def mean(self) -> float:
        """E M, or inf where it does not exist."""
        if self._moment_index <= 1:
            return math.inf
        origin = self._origin()
        return origin + float(self._checked_integrals(np.array([origin]), 1)[0])

    def var(self) -> float:
        """The variance of M, or inf where it does not exist."""
        if self._moment_index <= 2:
            return math.inf
        origin = np.array([self._origin()])
        first, second = (float(self._checked_integrals(origin, power)[0]) for power in (1, 2))
        return max(second - first * first, 0.0)

    def rvs(self, size: int | tuple[int, ...] | None = None, *, rng: Seed = None) -> Values:
        """Independent draws from the law."""
        sizes = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(_checks.count("size", length) for length in sizes)
        _checks.fits_in_memory(f"size={size}", 32.0 * math.prod(shape), "Draw in batches.")
        depths = _checks.generator(rng).standard_exponential(shape)
        return _checks.shaped_like(depths, sample_by_inversion(self._quantiles, depths.ravel()))

    def bracket(self, x: ArrayLike, *, rtol: float = 1e-2) -> Bracket:
        """An enclosure of P(M > x), of relative width `rtol`, by stochastic ordering."""
        levels = _checks.levels("x", x)
        rtol = _checks.fraction("rtol", rtol)
        flat = levels.ravel()
        lower = np.where(self._is_certain(flat), 1.0, 0.0)
        upper = lower.copy()
        inside = self._is_inside(flat)
        if inside.any():
            lower[inside], upper[inside] = self._enclose(flat[inside], rtol)
            width = np.divide(upper - lower, upper, out=np.zeros_like(upper), where=upper > 0)
            if width.max() > rtol:
                warn(
                    f"the bracket at x = {flat[width.argmax()]:g} is {width.max():.2g} wide "
                    f"(relative), not rtol = {rtol:g}. It still contains the true value."
                )
        return Bracket(*(_checks.shaped_like(levels, part) for part in (flat, lower, upper)))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the tail on log axes, and return the axes. Needs Matplotlib."""
        from pyrw.plot import plot_maximum

        return plot_maximum(self, ax=ax, **options)

    def _is_certain(self, x: Array) -> Mask:
        return (x < self._lowest) | np.isneginf(x)

    def _is_inside(self, x: Array) -> Mask:
        return ~self._is_certain(x) & (x < self._highest)

    def _evaluate(self, x: Array) -> tuple[Array, Array]:
        """`_log_tail` for any 1-D x, without warnings."""
        log_tail = np.where(self._is_certain(x), 0.0, -math.inf)
        error = np.zeros_like(log_tail)
        inside = self._is_inside(x)
        if inside.any():
            log_tail[inside], error[inside] = self._log_tail(x[inside])
        return np.minimum(log_tail, 0.0), error

    def _checked_log_tail(self, x: Array) -> Array:
        log_tail, error = self._evaluate(x)
        # A tail that is 0 in floating point even after allowing for its error has missed nothing.
        self._warn_if_missed(x, np.where(log_tail + np.log1p(error) < LOG_UNDERFLOW, 0.0, error))
        return log_tail

    def _checked_quantiles(self, log_p: Array) -> Array:
        result = np.where(log_p == 0, self._lowest, self._highest)
        inside = np.isfinite(log_p) & (log_p < 0)
        if inside.any():
            result[inside] = self._quantiles(log_p[inside])
            self._checked_log_tail(result[inside])
        return result

    def _checked_integrals(self, x: Array, power: int) -> Array:
        values, error = self._tail_integrals(x, power)
        # A moment gathers the errors of all levels, so it is held to one digit less.
        if error.max() > 10 * self._rtol:
            warn(
                f"a moment of order {power} reached a relative error of {error.max():.1e}, "
                f"not {10 * self._rtol:g}."
            )
        return values

    def _origin(self) -> float:
        """A level that M all but never falls below."""
        if math.isfinite(self._lowest):
            return self._lowest
        return float(self._quantiles(np.array([-1e-14]))[0])

    def _warn_if_missed(self, x: Array, error: Array) -> None:
        if error.size and error.max() > self._rtol:
            warn(
                f"the tail at x = {x[error.argmax()]:g} reached a relative error of "
                f"{error.max():.1e}, not rtol = {self._rtol:g}. See error(x) and bracket(x), "
                f"or ask for a looser rtol."
            )

    def _table(self) -> Table:
        targets = np.array([0.5, 1e-2, 1e-4, 1e-6])
        levels = np.unique(self._quantiles(np.log(targets)))
        log_tail, error = self._evaluate(levels)
        rows = [
            [f"{level:.6g}", f"{tail:.6g}", f"{tail * relative:.1e}"]
            for level, tail, relative in zip(levels, np.exp(log_tail), error, strict=True)
        ]
        return Table(f"{self._title}, solved", ["level", "tail", "estimated error"], rows)
