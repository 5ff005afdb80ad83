"""The law of one step of the walk."""

from __future__ import annotations

import math
from functools import cached_property

from pyrw._errors import DriftError
from pyrw.laws.base import Family, Interval, Law
from pyrw.laws.independent import Independent
from pyrw.laws.lundberg import Lundberg, lundberg
from pyrw.laws.mixture import Composite
from pyrw.laws.numerics import EPSILON
from pyrw.laws.sums import add


class Step(Independent, Composite):
    """The law of X = up - down, for independent parts.

    Moments and transforms come from the two parts. Tails come from their components, pair by pair.
    """

    def __init__(self, up: Law, down: Law) -> None:
        self.up = up
        self.down = down

    def __repr__(self) -> str:
        return f"Step(up={self.up!r}, down={self.down!r})"

    @cached_property
    def _terms(self) -> tuple[Law, Law]:
        return self.up, self.down.affine(-1.0)

    @cached_property
    def _parts(self) -> list[tuple[float, Law]]:
        first, second = (law.components for law in self._terms)
        return [(p * q, add(a, b)) for p, a in first for q, b in second if p * q > 0]

    @cached_property
    def support(self) -> Interval:
        (a, b), (c, d) = self.up.support, self.down.support
        return _difference(a, d), _difference(b, c)

    def mean(self) -> float:
        drift = self.up.mean() - self.down.mean()
        if math.isnan(drift):
            raise ValueError(
                f"the drift is undefined: up = {self.up!r} and down = {self.down!r} both have "
                f"an infinite mean."
            )
        return drift

    def _affine(self, scale: float, shift: float) -> Law:
        if scale < 0:
            return Step(self.down.affine(-scale, shift), self.up.affine(-scale))
        return Step(self.up.affine(scale, shift), self.down.affine(scale))

    @property
    def family(self) -> Family | None:
        lowest, highest = self.down.support
        return self.up.affine(1.0, -lowest).family if lowest == highest else None

    @property
    def exponential_rate(self) -> float | None:
        lowest, highest = self.down.support
        return self.up.affine(1.0, -lowest).exponential_rate if lowest == highest else None

    @property
    def can_rise(self) -> bool:
        """Whether P(X > 0) > 0."""
        return self.support[1] > 0

    def require_negative_drift(self, advice: str = "") -> None:
        """Raise unless the maximum over all time is finite."""
        if not self.can_rise:
            return
        if self.right_tail.index <= 1:
            culprit = (
                f"up = {self.up!r} has an infinite mean"
                if self.up.right_tail.index <= 1
                else f"down = {self.down!r} has an infinite mean below 0"
            )
            raise DriftError(f"{culprit}, so the walk has no negative drift. {advice}".strip())
        up, down = self.up.mean(), self.down.mean()
        if _difference(up, down) >= 0:
            raise DriftError(
                f"the maximum over all time needs a negative drift, got {_difference(up, down):g} "
                f"(mean up {up:g}, mean down {down:g}). {advice}".strip()
            )

    @cached_property
    def lundberg(self) -> Lundberg:
        self.require_negative_drift()
        return lundberg(self)


def _difference(a: float, b: float) -> float:
    """a - b, where 0.1 + 0.2 and 0.3 count as equal."""
    return 0.0 if math.isclose(a, b, rel_tol=4 * EPSILON) else a - b
