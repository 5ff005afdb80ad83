"""The interface that every law offers to the solver, the bounds and the samplers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Array, Seed, Values
from pyrw.laws import functionals
from pyrw.laws.numerics import first_true, quiet
from pyrw.laws.quadrature import Integrand

Interval: TypeAlias = tuple[float, float]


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

    def scaled(self, factor: float) -> Tail:
        """The same tail of factor * Y, for a positive factor."""
        return replace(self, rate=self.rate / factor)

    def has_mgf(self, s: float, power: float = 0.0) -> bool:
        """Whether this tail leaves E |y|^power exp(s y) finite."""
        if s == 0:
            return power < self.index
        return s < self.rate or (s == self.rate and power < self.tilted_index)


BOUNDED = Tail("bounded")
FASTER_THAN_EXPONENTIAL = Tail("light")


def exponential_tail(rate: float, tilted_index: float = 0.0) -> Tail:
    return Tail("light", rate=rate, tilted_index=tilted_index)


def heavy_tail(index: float = math.inf) -> Tail:
    return Tail("heavy", rate=0.0, index=index)


def heaviest(tails: list[Tail]) -> Tail:
    """The tail of a mixture, or of a sum of independent terms."""
    worst = min(tails, key=lambda t: (t.rate, t.index, t.tilted_index, t.kind == "bounded"))
    return replace(worst, inferred=any(tail.inferred for tail in tails))


@dataclass(frozen=True)
class Family:
    """The law of loc + scale * Y, for Y in a SciPy family. The scale may be negative."""

    name: str
    shapes: tuple[float, ...]
    loc: float
    scale: float


class Law(ABC):
    """The law of a real variable Y. Immutable and picklable.

    Functions take any array shape and return float64 arrays of that shape; a scalar gives a NumPy
    scalar. They never return NaN and emit no NumPy or SciPy warning. Small tails are right in
    relative terms on both sides.

    A new law gives its support, its two tails, `_logsf`, `_logcdf`, `_integrate` and `_affine`.
    The rest follows, and a law that knows better overrides the other underscored methods. Those
    take 1-D arrays, and points x with lowest <= x < highest only.
    """

    _search_batch = 256
    """How many points cost little more than one, in a search for a quantile."""

    @property
    @abstractmethod
    def support(self) -> Interval: ...

    @property
    @abstractmethod
    def right_tail(self) -> Tail: ...

    @property
    @abstractmethod
    def left_tail(self) -> Tail: ...

    @abstractmethod
    def _logsf(self, x: Array) -> Array: ...

    @abstractmethod
    def _logcdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _integrate(self, integrand: Integrand, lower: Array, upper: Array, cuts: Array) -> Array:
        """log E[f_i(Y); lower[i] < Y <= upper[i]] for each i, where integrand(i, y) = log f_i(y).

        Row i of `cuts` lists the points where f_i is not smooth or changes its scale.
        """

    @abstractmethod
    def _affine(self, scale: float, shift: float) -> Law: ...

    def sf(self, x: ArrayLike) -> Values:
        """P(Y > x)."""
        return self._on_support(self._sf, x, 1.0, 0.0)

    def cdf(self, x: ArrayLike) -> Values:
        """P(Y <= x)."""
        return self._on_support(self._cdf, x, 0.0, 1.0)

    def logsf(self, x: ArrayLike) -> Values:
        """log P(Y > x), also past underflow."""
        return self._on_support(self._logsf, x, 0.0, -math.inf)

    def logcdf(self, x: ArrayLike) -> Values:
        """log P(Y <= x), also past underflow."""
        return self._on_support(self._logcdf, x, -math.inf, 0.0)

    def isf(self, p: ArrayLike) -> Values:
        """The least x with P(Y > x) <= p, right down to p = 1e-300."""
        return self._quantiles(self._isf, _checks.probabilities("p", p), self.support[::-1])

    def ppf(self, q: ArrayLike) -> Values:
        """The least x with P(Y <= x) >= q."""
        return self._quantiles(self._ppf, _checks.probabilities("q", q), self.support)

    def rvs(self, size: int | tuple[int, ...] | None = None, *, rng: Seed = None) -> Values:
        """Independent draws from the law."""
        sizes = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(_checks.count("size", length) for length in sizes)
        _checks.fits_in_memory(f"size={size}", 64.0 * math.prod(shape), "Draw in batches.")
        with quiet():
            return self._draw(math.prod(shape), _checks.generator(rng)).reshape(shape)[()]

    def mean(self) -> float:
        """E Y, to near rounding: +-inf if one side has no mean, a ValueError if neither has."""
        above, below = self.right_tail.index <= 1, self.left_tail.index <= 1
        if above and below:
            raise ValueError(f"{self!r} has no mean: both of its tails are too heavy.")
        if above or below:
            return math.inf if above else -math.inf
        return self._finite_mean

    def var(self) -> float:
        """The variance, or inf."""
        if min(self.right_tail.index, self.left_tail.index) <= 2:
            return math.inf
        with quiet():
            return float(self._var())

    def std(self) -> float:
        """The standard deviation, or inf."""
        return math.sqrt(self.var())

    def stop_loss(self, x: ArrayLike) -> Values:
        """E max(Y - x, 0)."""
        with quiet():
            return np.exp(self.log_stop_loss(x))

    def log_stop_loss(self, x: ArrayLike) -> Values:
        """log E max(Y - x, 0), also past underflow."""
        levels = _checks.levels("x", x)
        if self.right_tail.index <= 1:
            return np.where(levels < math.inf, math.inf, -math.inf)[()]
        lowest = self.support[0]
        result = self._on_support(
            self._log_stop_loss, np.maximum(levels, lowest), math.inf, -math.inf
        )
        below = levels < lowest
        if below.any():
            with quiet():
                result = np.where(below, np.log(np.exp(result) + (lowest - levels)), result)[()]
        return result

    def absolute_moment(
        self, order: float, lower: float = -math.inf, upper: float = math.inf
    ) -> float:
        """E[|Y|^order; lower < Y <= upper], or inf."""
        if not lower < upper:
            return 0.0
        if (upper == math.inf and order >= self.right_tail.index) or (
            lower == -math.inf and order >= self.left_tail.index
        ):
            return math.inf
        with quiet():
            return float(self._absolute_moment(order, lower, upper))

    def log_mgf(self, s: float, upper: float = math.inf) -> float:
        """log E[exp(s Y); Y <= upper], or inf. Right in relative terms for small s too."""
        if s == 0:
            return float(self.logcdf(upper))
        if upper < self.support[0] or upper == -math.inf:
            return -math.inf
        whole = upper >= self.support[1]
        s = self._snapped_to_rate(s)
        if not self.left_tail.has_mgf(-s) or (whole and not self.right_tail.has_mgf(s)):
            return math.inf
        with quiet():
            return float(self._log_mgf(s) if whole else self._truncated_log_mgf(s, upper))

    def tilted_mean(self, s: float) -> float:
        """E[Y exp(s Y)] / E exp(s Y), or inf."""
        if s == 0:
            return self.mean()
        s = self._snapped_to_rate(s)
        if not (self.right_tail.has_mgf(s, 1) and self.left_tail.has_mgf(-s, 1)):
            return math.copysign(math.inf, s)
        with quiet():
            return float(self._tilted_mean(s))

    def expect(
        self, function: Callable[[Array], Array], lower: float = -math.inf, upper: float = math.inf
    ) -> float:
        """E[function(Y); lower < Y <= upper], for a function that is smooth on that range."""
        with quiet():
            return float(self._expect(function, lower, upper)) if lower < upper else 0.0

    def affine(self, scale: float, shift: float = 0.0) -> Law:
        """The law of scale * Y + shift. A negative scale turns the left tail into a right tail."""
        if scale == 0:
            from pyrw.laws.discrete import constant

            return constant(shift)
        return self if (scale, shift) == (1, 0) else self._affine(float(scale), float(shift))

    def _sf(self, x: Array) -> Array:
        return np.exp(self._logsf(x))

    def _cdf(self, x: Array) -> Array:
        return np.exp(self._logcdf(x))

    def _isf(self, p: Array) -> Array:
        return first_true(
            lambda i, x: self.sf(x) <= p[i], p.size, *self.support, batch=self._search_batch
        )

    def _ppf(self, q: Array) -> Array:
        return first_true(
            lambda i, x: self.cdf(x) >= q[i], q.size, *self.support, batch=self._search_batch
        )

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        return self.isf(np.exp(-rng.standard_exponential(count)))

    def _mean(self) -> float:
        return functionals.tilted_mean(self, 0.0)

    def _var(self) -> float:
        return self.affine(1.0, -self.mean()).absolute_moment(2)

    def _log_stop_loss(self, x: Array) -> Array:
        return functionals.log_stop_loss(self, x)

    def _absolute_moment(self, order: float, lower: float, upper: float) -> float:
        return functionals.absolute_moment(self, order, lower, upper)

    def _log_mgf(self, s: float) -> float:
        return functionals.log_mgf(self, s, math.inf)

    def _truncated_log_mgf(self, s: float, upper: float) -> float:
        return functionals.log_mgf(self, s, upper)

    def _tilted_mean(self, s: float) -> float:
        return functionals.tilted_mean(self, s)

    def _expect(self, function: Callable[[Array], Array], lower: float, upper: float) -> float:
        return functionals.expect(self, function, lower, upper)

    def _restricted(self, lower: float, upper: float) -> list[tuple[float, Law]]:
        """The law given lower < Y <= upper, as parts whose weights sum to that probability."""
        from pyrw.laws.discrete import Discrete

        values, masses = self.atoms(math.nextafter(lower, math.inf), upper)
        total = float(masses.sum())
        return [(total, Discrete(values, masses / total))] if total else []

    @cached_property
    def _finite_mean(self) -> float:
        with quiet():
            return float(self._mean())

    @property
    def _landmarks(self) -> Array:
        """Sorted points between which the tails are smooth and keep to one scale."""
        ends = np.array(self.support)
        return np.union1d(self.breakpoints, ends[np.isfinite(ends)])

    @property
    def _spanning_atoms(self) -> Array:
        """Enough of the atoms to tell which lattices hold them all."""
        return self.atoms()[0]

    def _snapped_to_rate(self, s: float) -> float:
        """A rate that went through a change of unit must still count as that very rate."""
        rate = (self.right_tail if s > 0 else self.left_tail).rate
        return math.copysign(rate, s) if math.isclose(abs(s), rate, rel_tol=1e-15) else s

    def _on_support(
        self, function: Callable[[Array], Array], x: ArrayLike, below: float, above: float
    ) -> Values:
        levels = _checks.levels("x", x)
        flat = levels.ravel()
        lowest, highest = self.support
        reached = flat >= max(lowest, -np.finfo(float).max)
        inside = reached & (flat < highest)
        with quiet():
            if flat.size and inside.all():
                result = function(flat)
            else:
                result = np.where(reached, above, below)
                if inside.any():
                    result[inside] = function(flat[inside])
        return result.reshape(levels.shape)[()]

    def _quantiles(self, function: Callable[[Array], Array], p: Array, ends: Interval) -> Values:
        result = np.where(p == 0, *ends)
        inside = (p > 0) & (p < 1)
        if inside.any():
            with quiet():
                result[inside] = np.clip(function(p[inside]), *self.support)
        return result[()]

    @property
    def atom_mass(self) -> float:
        """The total mass of the atoms: 0 for a continuous law, 1 for a discrete one."""
        return 0.0

    def atoms(self, lower: float = -math.inf, upper: float = math.inf) -> tuple[Array, Array]:
        """The sorted atoms in [lower, upper] and their masses.

        An unbounded discrete law stops where its masses underflow, and raises ValueError if more
        than 1e7 atoms are left.
        """
        return np.empty(0), np.empty(0)

    @property
    def components(self) -> list[tuple[float, Law]]:
        """The law as a flat mixture of laws, each either purely continuous or purely discrete."""
        return [(1.0, self)]

    @property
    def breakpoints(self) -> Array:
        """The sorted points where the density jumps, kinks or blows up. Atoms are not listed."""
        return np.empty(0)

    @property
    def span(self) -> float | None:
        """The largest h with Y on {0, +-h, +-2h, ...} up to rounding; 0 for Y = 0; else None."""
        return None

    @cached_property
    def typical_size(self) -> float:
        """A finite, positive measure of spread (of size, for a constant) in the law's own unit."""
        for share in (0.25, 0.05, 1e-3, 1e-6, 1e-15, 0.0):
            spread = float(self.isf(share) - self.ppf(share))
            if 0 < spread < math.inf:
                return spread
        return abs(float(self.ppf(0.5))) or 1.0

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
