"""An insurer's surplus: premiums come in steadily, and claims go out at random."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._errors import DriftError, ModelWarning, warn
from pyrw._types import LawLike, Seed, Values
from pyrw.laws.convert import non_negative_law
from pyrw.laws.exponential import Exponential
from pyrw.models.margin import covers_the_mean, why_no_mean
from pyrw.models.target import Target
from pyrw.models.walk import Walk

if TYPE_CHECKING:
    from pyrw.laws.base import Law
    from pyrw.simulate.results import Estimate
    from pyrw.solve.distribution import SolvedLaw


class Risk:
    """The surplus u + premium * t - (claims up to t). Ruin is its falling below 0.

    Claims arrive at a Poisson `rate`, or after independent `interarrival` times (Sparre Andersen,
    1957). Give the `premium` per unit of time, or the `loading`, with
    premium = (1 + loading) * rate * mean claim. A loading needs no rate, except with a horizon.

    >>> risk = Risk(claims="expon(scale=1)", loading=0.25)
    >>> round(risk.ruin_probability(10), 5)
    0.10827
    """

    def __init__(
        self,
        *,
        claims: LawLike,
        rate: float | None = None,
        interarrival: LawLike = None,
        loading: float | None = None,
        premium: float | None = None,
    ) -> None:
        self._claims = non_negative_law(claims, "claims")
        self._gaps, self._rate = _arrivals(rate, interarrival)
        self._timed = rate is not None or interarrival is not None
        if (loading is None) == (premium is None):
            raise ValueError(
                "give either loading (0.2 means 20% above the expected claims) or premium (per "
                f"unit of time), got {'neither' if loading is None else 'both'}."
            )
        mean_claim = self._claims.mean()
        outgo = mean_claim if math.isinf(mean_claim) else self._rate * mean_claim
        if premium is None:
            self._loading = _checked_loading(loading, self._rate)
            self._premium = (1 + self._loading) * outgo if self._loading > -1 else 0.0
            self._price = {"loading": self._loading}
        else:
            self._premium = _checks.non_negative("premium", premium)
            self._require_rate("a premium")
            self._loading = self._premium / outgo - 1 if outgo > 0 else math.inf
            self._price = {"premium": self._premium}
        self._outgo = outgo
        self._horizon_maxima: dict[tuple[float, float], SolvedLaw] = {}

    def __repr__(self) -> str:
        given: dict[str, object] = {"claims": self._claims}
        if self._gaps.exponential_rate is None:
            given["interarrival"] = self._gaps
        elif self._timed:
            given["rate"] = self._rate
        return f"Risk({', '.join(f'{k}={v!r}' for k, v in (given | self._price).items())})"

    @property
    def rate(self) -> float | None:
        """The mean number of claims per unit of time, or None if no arrivals were given."""
        return self._rate if self._timed else None

    @property
    def premium(self) -> float | None:
        """The income per unit of time, or None if no arrivals were given."""
        return self._premium if self._timed else None

    @property
    def loading(self) -> float:
        """The share by which the premium exceeds the expected claims."""
        return self._loading

    @cached_property
    def walk(self) -> Walk:
        """The walk from claim to claim, with steps claim - premium * interarrival."""
        self._require_finite_premium()
        return Walk(self._claims, self._gaps.affine(self._premium) if self._premium else 0)

    @property
    def adjustment_coefficient(self) -> float | None:
        """The R > 0 with E exp(R X) = 1, for which ruin_probability(u) <= exp(-R u).

        None where there is no such root: for heavy-tailed claims, and where ruin is certain.
        """
        if self._why_ruin_is_certain():
            return None
        step = self.walk._step
        if not step.can_rise:
            return math.inf
        return step.lundberg.beta if step.lundberg.kind == "cramer" else None

    def maximum(self, *, horizon: float | None = None, rtol: float = 1e-6) -> SolvedLaw:
        """The law of the most by which claims ever exceed premiums, or do so up to `horizon`.

        Its `sf(u)` is the ruin probability, with `error(u)`, `bracket(u)` and `plot()`.
        """
        horizon = self._checked_horizon(horizon)
        if horizon is None:
            self._require_survival()
            return self.walk.maximum(rtol=rtol)
        from pyrw.solve.finite.horizon import horizon_maximum

        rtol = _checks.fraction("rtol", rtol)
        self._require_finite_premium()
        if (horizon, rtol) not in self._horizon_maxima:
            self._horizon_maxima[horizon, rtol] = horizon_maximum(
                self._claims, self._gaps, self._premium, horizon, rtol
            )
        return self._horizon_maxima[horizon, rtol]

    def ruin_probability(self, u: ArrayLike, *, horizon: float | None = None) -> Values:
        """The chance of ruin from capital u: ever, or within `horizon` units of time.

        Where the premium does not cover the claims, ruin some day has chance 1.0, with a warning.
        """
        capitals = _checks.levels("u", u)
        if self._warn_of_certain_ruin(horizon):
            return _checks.shaped_like(capitals, np.ones(capitals.size))
        return self.maximum(horizon=horizon).sf(capitals)

    def capital(self, probability: ArrayLike, *, horizon: float | None = None) -> Values:
        """The least capital whose ruin probability is at most `probability`, or inf."""
        targets = _checks.probabilities("probability", probability)
        if self._warn_of_certain_ruin(horizon):
            return _checks.shaped_like(targets, np.where(targets < 1, math.inf, 0.0))
        return self.maximum(horizon=horizon).isf(targets)

    def deficit(self, u: float) -> SolvedLaw:
        """The law of the shortfall at the moment of ruin, given ruin from capital u."""
        from pyrw.solve.deficit import deficit

        u = _checks.non_negative("u", u)
        self._require_survival()
        return deficit(self.walk._step, u)

    def loading_for(
        self,
        probability: float,
        *,
        capital: float,
        horizon: float | None = None,
        rtol: float = 1e-6,
    ) -> float:
        """The least loading whose ruin probability from `capital` is at most `probability`.

        With a horizon it may be negative, down to -1 where the capital alone is enough.
        `rtol` is the relative error allowed in the probability. Where both laws take few values,
        the probability jumps, and the result may be up to 0.1% above the least.

        >>> round(Risk(claims="expon(scale=1)", loading=0.1).loading_for(0.8, capital=0), 4)
        0.25
        """
        probability = _checks.fraction("probability", probability)
        capital = _checks.non_negative("capital", capital)
        rtol = _checks.fraction("rtol", rtol)
        horizon = self._checked_horizon(horizon)
        if math.isinf(self._outgo):
            raise ValueError(f"no loading meets the target: {self._no_mean()}. {_CAP_THE_CLAIMS}")

        def maximum_at(factor: float, rtol: float) -> SolvedLaw:
            model = Risk(claims=self._claims, interarrival=self._gaps, loading=factor - 1)
            return model.maximum(horizon=horizon, rtol=rtol)

        floor = 1.0 if horizon is None else 0.0
        target = Target(maximum_at, capital, probability, floor, name="loading")
        return target.least_factor(self._claims, self._gaps, rtol) - 1

    def confidence(
        self,
        u: ArrayLike,
        *,
        horizon: float | None = None,
        resamples: int = 200,
        rng: Seed = None,
        workers: int | None = None,
        executor: Any = None,
    ) -> Estimate:
        """The ruin probability, with a 95% bootstrap interval for the sampling error of the data.

        Claims and gaps that are data are resampled, and a fitted tail is fitted again. What was
        given stays fixed: with a `loading` the premium follows each resample's mean, and with a
        `premium` it does not, which gives a much wider interval. A resample in which ruin is
        certain counts as probability 1, with a warning.

        Resampling adds no claim above the largest, so for heavy-tailed data as they are, the whole
        interval is often too low. Use `fit_tail` for those.
        """
        from pyrw.data.bootstrap import Question, bootstrap

        capitals = _checks.levels("u", u)
        horizon = self._checked_horizon(horizon)
        laws = {"claims": self._claims, "interarrival": self._gaps}
        build, solve = partial(Risk, **self._price), partial(Risk.maximum, horizon=horizon)
        premium_suffices = "loading" in self._price and (self._loading > 0 or horizon is not None)
        return bootstrap(
            Question(build, laws, solve, capitals, all_time=horizon is None),
            value=lambda: self.ruin_probability(capitals, horizon=horizon),
            unstable="the fitted tail has no mean"
            if premium_suffices
            else "the premium does not cover the claims",
            resamples=resamples,
            rng=rng,
            workers=workers,
            executor=executor,
        )

    def _checked_horizon(self, horizon: float | None) -> float | None:
        if horizon is None or _checks.non_negative("horizon", horizon, finite=False) == math.inf:
            return None
        self._require_rate("a horizon")
        return float(horizon)

    def _require_rate(self, what: str) -> None:
        if not self._timed:
            raise ValueError(
                f"{what} needs a unit of time: give Risk a rate (claims per unit of time) "
                f"or an interarrival law."
            )

    def _require_finite_premium(self) -> None:
        if math.isinf(self._premium):
            raise DriftError(
                f"a loading gives no premium, because {self._no_mean()}. Give a premium instead. "
                f"{_CAP_THE_CLAIMS}"
            )

    def _require_survival(self) -> None:
        if reason := self._why_ruin_is_certain():
            raise DriftError(reason)

    def _warn_of_certain_ruin(self, horizon: float | None) -> bool:
        reason = self._checked_horizon(horizon) is None and self._why_ruin_is_certain()
        if reason:
            warn(reason, ModelWarning)
        return bool(reason)

    def _why_ruin_is_certain(self) -> str:
        if math.isinf(self._outgo):
            return f"ruin is certain at any premium: {self._no_mean()}. {_CAP_THE_CLAIMS}"
        if covers_the_mean(self._loading) or not self.walk._step.can_rise:
            return ""
        amounts = f" ({self._premium:.6g} against {self._outgo:.6g} per unit of time)"
        return (
            f"ruin is certain: the premium does not exceed the expected claims"
            f"{amounts if self._timed else ''}, as the loading is {self._loading:.6g}. "
            f"Raise the premium, or ask for ruin within a horizon."
        )

    def _no_mean(self) -> str:
        return f"the claims have an infinite mean ({why_no_mean(self._claims)})"


_CAP_THE_CLAIMS = "With a limit on each claim, pyrw.Layer(claims, limit=...), they have a mean."


def _arrivals(rate: float | None, interarrival: LawLike) -> tuple[Law, float]:
    """The law of the gaps between claims, and their rate. With neither given, the rate is 1."""
    if interarrival is None:
        rate = 1.0 if rate is None else _checks.positive("rate", rate)
        return Exponential(1 / rate), rate
    if rate is not None:
        raise ValueError("give either rate (for Poisson arrivals) or interarrival, got both.")
    gaps = non_negative_law(interarrival, "interarrival")
    if gaps.support[1] == 0:
        raise DriftError(
            "interarrival is always 0, so all claims come at once. "
            "Give the times between claims, with a mean above 0."
        )
    return gaps, 1 / gaps.mean()


def _checked_loading(loading: object, rate: float) -> float:
    result = _checks.number("loading", loading)
    if result < -1:
        raise ValueError(f"loading must be -1 (no premium at all) or more, got {result:g}.")
    if rate == 0:
        raise ValueError("interarrival has an infinite mean, so give a premium, not a loading.")
    return result
