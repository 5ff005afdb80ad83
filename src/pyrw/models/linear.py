"""The walk whose steps are a moving average of independent innovations."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._errors import DriftError
from pyrw._types import Array, LawLike, Seed, Values
from pyrw.laws.base import Law
from pyrw.laws.convert import as_law
from pyrw.laws.discrete import finite_vector
from pyrw.models.walk import Walk
from pyrw.theory.linear_response import Response
from pyrw.theory.linear_system import System, is_constant

if TYPE_CHECKING:
    from pyrw.simulate.dependent.results import BoundedEstimate
    from pyrw.simulate.paths import Paths
    from pyrw.solve.distribution import SolvedLaw
    from pyrw.theory.bounds import Bounds
    from pyrw.theory.linear import Limits, LinearRegime

_ROUNDING = 1e-13
_TYPED_DIGITS = 1e-6


class LinearWalk:
    """The walk with steps X_k = drift + c_0 eta_k + c_1 eta_(k-1) + ... + c_(k-1) eta_1.

    The innovations eta are independent with mean 0, the coefficients c may take either sign, and
    the drift is negative. See Korshunov, Schlegel and Schmidt (2000).

    >>> walk = LinearWalk("t(3)", [1, 1, -1], drift=-1)
    >>> walk.regime.highest, f"{walk.asymptotic(2000):.3g}"
    (2.0, '1.1e-06')
    """

    def __init__(self, innovation: LawLike, coefficients: ArrayLike, drift: float) -> None:
        response = Response.finite(_coefficients("coefficients", coefficients))
        self._set_up(innovation, response, drift)

    @classmethod
    def from_arma(
        cls, innovation: LawLike, *, ar: ArrayLike = (), ma: ArrayLike = (), drift: float
    ) -> LinearWalk:
        """Steps drift + Y_k, with Y_k = ar[0] Y_(k-1) + ... + eta_k + ma[0] eta_(k-1) + ...

        The series starts empty: Y_k and eta_k are 0 for k <= 0.

        >>> LinearWalk.from_arma("t(3)", ar=[0.5], drift=-1).coefficients[:4].tolist()
        [1.0, 0.5, 0.25, 0.125]
        """
        terms = [
            _coefficients(name, given) if np.size(given) else np.empty(0)
            for name, given in (("ar", ar), ("ma", ma))
        ]
        walk = cls.__new__(cls)
        walk._set_up(innovation, Response.arma(*terms), drift)
        return walk

    def _set_up(self, innovation: LawLike, response: Response, drift: float) -> None:
        self._drift = _checks.number("drift", drift)
        if self._drift >= 0:
            raise DriftError(
                f"drift must be negative, got {self._drift:g}. It is the mean step: for a premium "
                f"that exceeds the mean claims by a, give drift=-a."
            )
        self._response = response
        self._innovation = _centred(as_law(innovation, "innovation"), response)
        self._system = System.linear(self._innovation, response, self._drift)
        self._plain: Walk | None = None
        if response.sums.size == 1 or is_constant(self._innovation):
            self._plain = Walk(self._innovation.affine(response.limit), -self._drift)

    def __repr__(self) -> str:
        moving, feedback = (
            np.array2string(part, separator=", ", threshold=12, formatter={"all": "{:g}".format})
            for part in (self._response.moving[bool(self._is_arma) :], self._response.feedback)
        )
        if self._is_arma:
            terms = f"ar={feedback}, ma={moving}"
            return f"LinearWalk.from_arma({self._innovation!r}, {terms}, drift={self._drift:g})"
        return f"LinearWalk({self._innovation!r}, {moving}, drift={self._drift:g})"

    @property
    def _is_arma(self) -> bool:
        return self._response.feedback.size > 0

    @property
    def drift(self) -> float:
        """The mean step."""
        return self._drift

    @property
    def coefficients(self) -> Array:
        """c_0, c_1, ... Those of an ARMA model are listed until they no longer change their sum."""
        return self._response.coefficients.copy()

    def maximum(self, *, steps: int | None = None, rtol: float = 1e-6) -> SolvedLaw:
        """Solve for the law of M. That takes independent steps, which is to say one coefficient."""
        if self._plain is None:
            raise ValueError(
                f"maximum() needs independent steps, and {self!r} has more than one coefficient. "
                f"Use estimate(x) for the tail, bounds(x) for a guarantee, or asymptotic(x)."
            )
        return self._plain.maximum(steps=steps, rtol=rtol)

    def bounds(self, x: ArrayLike) -> Bounds:
        """Proven bounds on P(M > x): the best on each side, and every one by name."""
        from pyrw.theory.linear_bounds import bounds

        if self._plain is not None:
            return self._plain.bounds(x)
        return bounds(self._innovation, self._response, self._drift, x)

    @cached_property
    def regime(self) -> LinearRegime:
        """The extremes of the coefficients' partial sums, and which theorem's conditions hold."""
        from pyrw.theory.linear import regime

        plain = None if self._plain is None else self._plain.regime
        return regime(self._innovation, self._response, self._drift, plain)

    def asymptotic(self, x: ArrayLike) -> Values:
        """(C G+(x / C) + |c| G-(x / |c|)) / |drift|, for heavy tails. It is a limit, not a bound.

        C and c are `regime.highest` and `regime.lowest`, and G+ and G- are the integrated right
        and left tails of the innovation.
        """
        from pyrw.theory.linear import asymptotic

        if self._plain is not None:
            return self._plain.asymptotic(x)
        return asymptotic(self._innovation, self.regime, x)

    def asymptotic_limits(self, x: ArrayLike, *, lags: int | None = None) -> Limits:
        """The lower limit of Theorem 2 and the upper limit of Theorem 3, as `.lower` and `.upper`.

        They agree if `regime.theorem` is 1 or 4. Otherwise the lower one uses the partial sums of
        the first `lags` coefficients: by default, enough to come within 1% of the extremes.
        """
        from pyrw.theory.linear import limits

        lags = None if lags is None else _checks.count("lags", lags, minimum=1)
        return limits(self._innovation, self._response, self.regime, x, lags)

    def estimate(
        self,
        x: ArrayLike,
        *,
        steps: int | None = None,
        rtol: float = 0.01,
        rng: Seed = None,
        workers: int | None = None,
        executor: Any = None,
        budget: float | None = None,
    ) -> BoundedEstimate:
        """An estimate of P(M > x) by simulation, however small it is.

        The run stops at the relative standard error `rtol`, or warns after `budget` draws. The
        result's `bias` is a proven bound on what any cut-off leaves out.
        """
        from pyrw.simulate.dependent.estimate import estimate
        from pyrw.simulate.dependent.results import BoundedEstimate

        options: dict[str, Any] = {"steps": steps, "rtol": rtol, "rng": rng, "budget": budget}
        options |= {"workers": workers, "executor": executor}
        if self._plain is not None:
            return BoundedEstimate.unbiased(self._plain.estimate(x, **options))
        return estimate(self._system, x, late_bound=self._late_bound, **options)

    def paths(
        self, count: int, steps: int, *, rng: Seed = None, workers: int | None = None
    ) -> Paths:
        """Sample paths, as an array of shape (count, steps + 1) whose first column is 0."""
        from pyrw.simulate.dependent.model import paths

        if self._plain is not None:
            return self._plain.paths(count, steps, rng=rng, workers=workers)
        return paths(self._system, count, steps, rng=rng, workers=workers)

    def _late_bound(self, level: float, after: int) -> float:
        from pyrw.theory.linear_bounds import late_bound

        return late_bound(self._innovation, self._response, self._drift, level, after)


def _coefficients(name: str, given: object) -> Array:
    values = np.atleast_1d(_checks.levels(name, given))
    with np.errstate(over="ignore"):
        if np.isinf(np.abs(values).sum()):
            raise ValueError(
                f"{name} must be summable, but their absolute values add up to inf. Give a finite "
                f"list of finite numbers, or use LinearWalk.from_arma for an infinite one."
            )
    return finite_vector(name, values).copy()


def _centred(innovation: Law, response: Response) -> Law:
    """The innovation, less what is left of its mean after centring it to a few digits."""
    if min(innovation.left_tail.index, innovation.right_tail.index) <= 1:
        raise ValueError(
            f"innovation must have mean 0, but {innovation!r} has no finite mean. Cap it with "
            f"pyrw.Layer, and subtract the mean of that."
        )
    mean = innovation.mean()
    if not math.isclose(mean, 0, abs_tol=_TYPED_DIGITS * innovation.typical_size):
        raise ValueError(
            f"innovation must have mean 0, got {mean:.9g}. Subtract that from it (in SciPy, lower "
            f"loc by {mean:.9g}), and add {mean * response.limit:.9g} to drift, which is the mean "
            f"times the sum of the coefficients."
        )
    if abs(mean) <= _ROUNDING * innovation.typical_size:
        return innovation
    return innovation.affine(1.0, -mean)
