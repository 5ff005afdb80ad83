"""Mixtures of any laws."""

from __future__ import annotations

import math
import reprlib
from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from pyrw._types import Array, LawLike, Values
from pyrw.laws.base import Interval, Law, Tail, heaviest
from pyrw.laws.discrete import normalised
from pyrw.laws.numerics import log_sum
from pyrw.laws.quadrature import Integrand
from pyrw.laws.spans import common_span


class Composite(Law):
    """A law that is a weighted sum of other laws, its `_parts`."""

    @property
    @abstractmethod
    def _parts(self) -> list[tuple[float, Law]]: ...

    @property
    def _laws(self) -> list[Law]:
        return [law for _, law in self._parts]

    def _average(self, quantity: Callable[[Law], Values]) -> Values:
        return sum(weight * quantity(law) for weight, law in self._parts)

    def _log_average(self, log_quantity: Callable[[Law], Values]) -> Values:
        terms = [math.log(weight) + log_quantity(law) for weight, law in self._parts]
        return terms[0] if len(terms) == 1 else log_sum(np.array(terms))

    @cached_property
    def support(self) -> Interval:
        lowest, highest = zip(*(law.support for law in self._laws), strict=True)
        return min(lowest), max(highest)

    @cached_property
    def right_tail(self) -> Tail:
        return heaviest([law.right_tail for law in self._laws])

    @cached_property
    def left_tail(self) -> Tail:
        return heaviest([law.left_tail for law in self._laws])

    def _sf(self, x: Array) -> Array:
        return np.minimum(self._average(lambda law: law.sf(x)), 1.0)

    def _cdf(self, x: Array) -> Array:
        return np.minimum(self._average(lambda law: law.cdf(x)), 1.0)

    def _logsf(self, x: Array) -> Array:
        return np.minimum(self._log_average(lambda law: law.logsf(x)), 0.0)

    def _logcdf(self, x: Array) -> Array:
        return np.minimum(self._log_average(lambda law: law.logcdf(x)), 0.0)

    def _isf(self, p: Array) -> Array:
        return self._laws[0].isf(p) if len(self._parts) == 1 else super()._isf(p)

    def _ppf(self, q: Array) -> Array:
        return self._laws[0].ppf(q) if len(self._parts) == 1 else super()._ppf(q)

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        counts = rng.multinomial(count, [weight for weight, _ in self._parts])
        draws = [law._draw(int(n), rng) for law, n in zip(self._laws, counts, strict=True)]
        return rng.permutation(np.concatenate(draws))

    def _log_stop_loss(self, x: Array) -> Array:
        return self._log_average(lambda law: law.log_stop_loss(x))

    def _mean(self) -> float:
        return self._average(lambda law: law.mean())

    def _var(self) -> float:
        return self._average(lambda law: law.var() + (law.mean() - self.mean()) ** 2)

    def _absolute_moment(self, order: float, lower: float, upper: float) -> float:
        return self._average(lambda law: law.absolute_moment(order, lower, upper))

    def _expect(self, function: Callable[[Array], Array], lower: float, upper: float) -> float:
        return self._average(lambda law: law.expect(function, lower, upper))

    def _log_mgf(self, s: float) -> float:
        return self._truncated_log_mgf(s, math.inf)

    def _truncated_log_mgf(self, s: float, upper: float) -> float:
        weights = np.array([weight for weight, _ in self._parts])
        logs = np.array([law.log_mgf(s, upper) for law in self._laws])
        change = weights @ np.expm1(logs)
        if -0.9 < change < math.inf:
            return math.log1p(change)
        return float(log_sum(logs + np.log(weights)))

    def _tilted_mean(self, s: float) -> float:
        total = self.log_mgf(s)
        return self._average(lambda law: np.exp(law.log_mgf(s) - total) * law.tilted_mean(s))

    def _integrate(self, integrand: Integrand, lower: Array, upper: Array, cuts: Array) -> Array:
        return self._log_average(lambda law: law._integrate(integrand, lower, upper, cuts))

    def _affine(self, scale: float, shift: float) -> Law:
        return Mixture([(weight, law.affine(scale, shift)) for weight, law in self._parts])

    @cached_property
    def atom_mass(self) -> float:
        if all(law.atom_mass == 1 for law in self._laws):
            return 1.0
        return self._average(lambda law: law.atom_mass)

    def atoms(self, lower: float = -math.inf, upper: float = math.inf) -> tuple[Array, Array]:
        found = [(weight, *law.atoms(lower, upper)) for weight, law in self._parts]
        values, position = np.unique(np.concatenate([v for _, v, _ in found]), return_inverse=True)
        masses = np.concatenate([weight * masses for weight, _, masses in found])
        return values, np.bincount(position, masses, values.size).astype(np.float64)

    @cached_property
    def components(self) -> list[tuple[float, Law]]:
        return [
            (weight * share, part) for weight, law in self._parts for share, part in law.components
        ]

    @cached_property
    def breakpoints(self) -> Array:
        return np.unique(np.concatenate([law.breakpoints for law in self._laws]))

    @cached_property
    def _landmarks(self) -> Array:
        return np.unique(np.concatenate([law._landmarks for law in self._laws]))

    @cached_property
    def span(self) -> float | None:
        if self.atom_mass < 1:
            return None
        spans = [law.span for law in self._laws]
        return None if None in spans else common_span(np.array(spans))

    @property
    def exponential_rate(self) -> float | None:
        rates = {law.exponential_rate for law in self._laws}
        return rates.pop() if len(rates) == 1 else None

    @property
    def tail_accuracy(self) -> float:
        return max(law.tail_accuracy for law in self._laws)

    @property
    def trusted_range(self) -> Interval:
        lowest, highest = zip(*(law.trusted_range for law in self._laws), strict=True)
        return max(lowest), min(highest)


class Mixture(Composite):
    """The law that is each of the given laws with its weight: P(Y > x) = sum w_i P(Y_i > x).

    >>> claims = Mixture([(0.9, "expon(scale=1)"), (0.1, 11)])
    >>> round(claims.mean(), 12)
    2.0
    """

    def __init__(self, parts: Iterable[tuple[float, LawLike]]) -> None:
        from pyrw.laws.convert import as_law

        try:
            pairs = [(weight, law) for weight, law in parts]
        except (TypeError, ValueError):
            raise TypeError(
                f"Mixture takes a list of (weight, law) pairs, got {reprlib.repr(parts)}."
            ) from None
        weights = normalised("the weights of a Mixture", [weight for weight, _ in pairs])
        laws = [as_law(law, f"law {i} of the Mixture") for i, (_, law) in enumerate(pairs)]
        self._given = [(float(w), law) for w, law in zip(weights, laws, strict=True) if w > 0]

    def __repr__(self) -> str:
        if len(self._parts) > 6:
            return f"Mixture({len(self._parts):,} laws)"
        return f"Mixture([{', '.join(f'({w:g}, {law!r})' for w, law in self._parts)}])"

    @property
    def _parts(self) -> list[tuple[float, Law]]:
        return self._given
