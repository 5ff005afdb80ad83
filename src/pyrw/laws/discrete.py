"""Laws with finitely many atoms: given ones, data, and constants."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Array
from pyrw.laws.atom_sums import AtomTree
from pyrw.laws.base import BOUNDED, Interval, Law, Tail
from pyrw.laws.numerics import Indices, log_sum, log_sum_by, ragged_ranges, running_sum
from pyrw.laws.quadrature import Integrand
from pyrw.laws.spans import common_span

_SUM_TOLERANCE = 1e-8
_MAX_DIRECT_ATOMS = 256
_MAX_DIRECT_TERMS = 10_000
_MAX_ATOMS_SHOWN = 8


def finite_vector(name: str, given: object) -> Array:
    """A non-empty 1-D array of finite numbers."""
    if np.ma.is_masked(given):
        raise ValueError(f"{name} has masked entries. Drop them first, with `.compressed()`.")
    if getattr(getattr(given, "dtype", None), "kind", None) in ("m", "M"):
        raise TypeError(
            f"{name} must be numbers, got dates or durations. Choose a unit, for example by "
            f"dividing durations by np.timedelta64(1, 's')."
        )
    values = _checks.levels(name, given)
    if values.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {values.shape}.")
    if not values.size:
        raise ValueError(f"{name} is empty. Give at least one value.")
    if (infinite := np.isinf(values)).any():
        raise ValueError(f"{name} is infinite at index {infinite.argmax()}. Give finite numbers.")
    return values


def normalised(name: str, given: object) -> Array:
    """Probabilities that sum to 1, with their rounding removed."""
    probs = finite_vector(name, given)
    if probs.min() < 0:
        raise ValueError(f"{name} must be 0 or more, got {probs.min():g}.")
    total = float(probs.sum())
    if abs(total - 1) > _SUM_TOLERANCE:
        raise ValueError(f"{name} must sum to 1, got {total:.10g}. Divide them by their sum.")
    return probs / total


class Discrete(Law):
    """The law with P(Y = values[i]) = probs[i].

    The values may come in any order, and may repeat.

    >>> law = Discrete([-1, 2], [0.75, 0.25])
    >>> law.mean(), float(law.sf(0))
    (-0.25, 0.25)
    """

    def __init__(self, values: ArrayLike, probs: ArrayLike) -> None:
        points, masses = finite_vector("values", values), normalised("probs", probs)
        if points.size != masses.size:
            raise ValueError(
                f"values and probs must have the same length, got {points.size} and {masses.size}."
            )
        distinct, position = np.unique(points[masses > 0], return_inverse=True)
        self._keep(distinct, np.bincount(position, masses[masses > 0]).astype(np.float64), 1.0)

    def _keep(self, values: Array, weights: Array, total: float) -> None:
        """Data keep whole counts as their weights, which makes their tails exact."""
        self._values = values + 0.0
        self._weights = weights
        self._total = total
        self._masses = weights / total
        self._values.flags.writeable = self._masses.flags.writeable = False

    def __repr__(self) -> str:
        if self._values.size == 1:
            return f"{self._values[0]:g}"
        if self._values.size > _MAX_ATOMS_SHOWN:
            return "Discrete({:,} atoms from {:g} to {:g})".format(self._values.size, *self.support)
        values, probs = (", ".join(f"{v:g}" for v in row) for row in self.atoms())
        return f"Discrete([{values}], [{probs}])"

    @property
    def support(self) -> Interval:
        return float(self._values[0]), float(self._values[-1])

    @property
    def right_tail(self) -> Tail:
        return BOUNDED

    left_tail = right_tail

    @cached_property
    def _above(self) -> Array:
        """P(Y > value) at each atom."""
        tails = running_sum(self._weights[::-1])[-2::-1] / self._total
        return np.append(np.minimum(tails, 1.0), 0.0)[-self._values.size :]

    @cached_property
    def _up_to(self) -> Array:
        """P(Y <= value) at each atom."""
        return np.append(np.minimum(running_sum(self._weights)[:-1] / self._total, 1.0), 1.0)

    @cached_property
    def _premiums(self) -> Array:
        """E max(Y - value, 0) at each atom."""
        layers = np.diff(self._values, append=self._values[-1]) * self._above
        return running_sum(layers[::-1])[::-1]

    def _atom_below(self, x: Array) -> Indices:
        return np.searchsorted(self._values, x, "right") - 1

    def _sf(self, x: Array) -> Array:
        return self._above[self._atom_below(x)]

    def _cdf(self, x: Array) -> Array:
        return self._up_to[self._atom_below(x)]

    def _logsf(self, x: Array) -> Array:
        return np.log(self._sf(x))

    def _logcdf(self, x: Array) -> Array:
        return np.log(self._cdf(x))

    def _isf(self, p: Array) -> Array:
        # The slack makes a tail of 0.1 + 0.2 count as 0.3.
        return self._values[np.searchsorted(-self._above, -p * (1 + 1e-15))]

    def _ppf(self, q: Array) -> Array:
        return self._values[np.searchsorted(self._up_to, q * (1 - 1e-15))]

    def _log_stop_loss(self, x: Array) -> Array:
        k = self._atom_below(x)
        return np.log(self._premiums[k + 1] + (self._values[k + 1] - x) * self._above[k])

    def _mean(self) -> float:
        return self._expect(lambda y: y, -math.inf, math.inf)

    def _var(self) -> float:
        return self._expect(lambda y: (y - self.mean()) ** 2, -math.inf, math.inf)

    def _between(self, lower: float, upper: float) -> tuple[Array, Array]:
        part = slice(*np.searchsorted(self._values, [lower, upper], "right"))
        return self._values[part], self._masses[part]

    def _expect(self, function: Callable[[Array], Array], lower: float, upper: float) -> float:
        values, masses = self._between(lower, upper)
        return float((function(values) * masses).sum())

    def _absolute_moment(self, order: float, lower: float, upper: float) -> float:
        return self._expect(lambda y: np.abs(y) ** order, lower, upper)

    def _log_mgf(self, s: float) -> float:
        return self._truncated_log_mgf(s, math.inf)

    def _truncated_log_mgf(self, s: float, upper: float) -> float:
        values, masses = self._between(-math.inf, upper)
        if values.size > 1:
            change = (np.expm1(s * values) * masses).sum() - self.sf(upper)
            if -0.9 < change < math.inf:
                return math.log1p(change)
        return float(log_sum(s * values + np.log(masses)))

    def _tilted_mean(self, s: float) -> float:
        weights = self._masses * np.exp(s * (self._values - self.support[s > 0]))
        return float((weights * self._values).sum() / weights.sum())

    @cached_property
    def _tree(self) -> AtomTree:
        return AtomTree(self._values, np.log(self._masses))

    def _integrate(self, integrand: Integrand, lower: Array, upper: Array, cuts: Array) -> Array:
        start, stop = self._atom_below(lower) + 1, self._atom_below(upper) + 1
        if (stop - start).sum() > max(_MAX_DIRECT_ATOMS * lower.size, _MAX_DIRECT_TERMS):
            return self._tree.sum(integrand, lower, upper, cuts)
        owner, atom = ragged_ranges(start, stop)
        terms = integrand(owner[:, None], self._values[atom, None])[:, 0]
        return log_sum_by(owner, np.fmax(terms, -math.inf) + np.log(self._masses[atom]), lower.size)

    def _mapped(self, function: Callable[[Array], Array]) -> Discrete:
        """The law of function(Y)."""
        return Discrete(function(self._values), self._masses)

    def _affine(self, scale: float, shift: float) -> Law:
        return self._mapped(lambda y: scale * y + shift)

    @property
    def atom_mass(self) -> float:
        return 1.0

    def atoms(self, lower: float = -math.inf, upper: float = math.inf) -> tuple[Array, Array]:
        return self._between(math.nextafter(lower, -math.inf), upper)

    @cached_property
    def span(self) -> float | None:
        return common_span(self._values)


class Empirical(Discrete):
    """The law that gives each of the data the same probability."""

    def __init__(self, data: Array) -> None:
        self._sample = np.array(data, dtype=np.float64)
        self._sample.flags.writeable = False
        values, counts = np.unique(self._sample, return_counts=True)
        self._keep(values, counts.astype(np.float64), float(self._sample.size))

    def __repr__(self) -> str:
        return f"data({self._sample.size:,} values, mean {self.mean():g})"

    @property
    def sample(self) -> Array:
        return self._sample

    def _mapped(self, function: Callable[[Array], Array]) -> Discrete:
        return Empirical(function(self._sample))


def constant(value: float) -> Discrete:
    return Discrete([value], [1.0])
