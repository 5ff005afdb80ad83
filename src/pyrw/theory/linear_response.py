"""How one innovation shows in a walk over the following steps."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from pyrw._types import Array

MAX_LAGS = 1_000_000
_ROUNDING = 1e-14
_NEGLIGIBLE = 1e-17


@dataclass(frozen=True, eq=False)
class Response:
    """Coefficients c_k with sum c_k z^k = moving(z) / (1 - sum feedback[i - 1] z^i).

    `sums` holds their partial sums, up to where these have settled. Its last entry is the limit.
    """

    moving: Array
    feedback: Array
    sums: Array

    @classmethod
    def finite(cls, coefficients: Array) -> Response:
        moving = np.trim_zeros(coefficients, "b")
        if not moving.size:
            raise ValueError("coefficients are all 0. Give at least one that is not, such as [1].")
        _require_short(moving.size)
        return cls(moving, np.empty(0), _without_residue(np.cumsum(moving)))

    @classmethod
    def arma(cls, ar: Array, ma: Array) -> Response:
        from scipy.signal import lfilter

        moving, feedback = np.trim_zeros(np.r_[1.0, ma], "b"), np.trim_zeros(ar, "b")
        if not feedback.size:
            return cls.finite(moving)
        denominator = np.r_[1.0, -feedback]
        decay = float(np.abs(np.roots(denominator)).max())
        # A repeated unit root comes out of `roots` far from 1, but leaves a sum of 0.
        if decay >= 1 - 1e-12 or denominator.sum() <= _ROUNDING:
            raise ValueError(
                f"the coefficients are not summable: ar = {ar.tolist()} has a root of modulus "
                f"{1 / decay:.6g}, and all roots of 1 - ar[0] z - ar[1] z^2 - ... must be above 1. "
                f"Check the signs of ar, or fit the model to the steps and not to their totals."
            )
        lags = math.log(_NEGLIGIBLE) / math.log(decay) + moving.size + feedback.size
        _require_short(lags)
        limit = moving.sum() / denominator.sum()
        # Twice the lags leaves room for the polynomial factor of a repeated root.
        impulse = np.zeros(2 * math.ceil(lags))
        impulse[: max(moving.size, denominator.size)] = _transient(moving, denominator, limit)
        excess = lfilter([1.0], denominator, impulse)
        matters = np.abs(excess) > _NEGLIGIBLE * max(np.abs(excess).max(), abs(limit))
        length = int(np.flatnonzero(matters).max(initial=-1)) + 1
        return cls(moving, feedback, _without_residue(limit + np.r_[excess[:length], 0.0]))

    @property
    def limit(self) -> float:
        return float(self.sums[-1])

    @property
    def coefficients(self) -> Array:
        return np.diff(self.sums, prepend=0.0) if self.feedback.size else self.moving

    @property
    def transient(self) -> Array:
        """What takes the place of `moving` in the recursion for sums - limit."""
        if not self.feedback.size:
            return self.sums - self.limit
        return _transient(self.moving, np.r_[1.0, -self.feedback], self.limit)

    def extreme(self, sign: int) -> float:
        """sup(0, sign * partial sums): what an innovation of that sign can add to the walk."""
        return max(float((sign * self.sums).max()), 0.0)

    def attains(self, sign: int) -> bool:
        """Whether some partial sum equals that extreme, rather than only tending to it."""
        if self.extreme(sign) == 0 or self.extreme(sign) > sign * self.limit:
            return True
        remainder = polynomial.polydiv(self.moving, np.r_[1.0, -self.feedback])[1]
        return bool(np.abs(remainder).max() <= _ROUNDING * np.abs(self.moving).max())


def _transient(moving: Array, denominator: Array, limit: float) -> Array:
    length = max(moving.size, denominator.size)
    padded = [np.pad(part, (0, length - part.size)) for part in (moving, denominator)]
    return np.r_[np.cumsum(padded[0] - limit * padded[1])[:-1], 0.0]


def _without_residue(sums: Array) -> Array:
    """0.3 - 0.1 - 0.2 is not a negative partial sum, and must not bring in the left tail."""
    return np.where(np.abs(sums) <= _ROUNDING * np.abs(sums).max(), 0.0, sums)


def _require_short(lags: float) -> None:
    if lags > MAX_LAGS:
        raise ValueError(
            f"the coefficients last for {lags:.3g} lags, above the limit of {MAX_LAGS:,}. "
            f"Use a longer period as one step."
        )
