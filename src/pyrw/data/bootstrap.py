"""The sampling error of a model that was made from data (Efron, 1979)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pyrw import _checks
from pyrw._errors import DriftError, ModelWarning, warn
from pyrw._types import Array, Seed, Values
from pyrw.data.bootstrap_poisson import poisson_tail
from pyrw.data.fit import MIN_EXCEEDANCES
from pyrw.data.fit_pareto import fit_pareto
from pyrw.laws.base import Law
from pyrw.laws.discrete import Empirical
from pyrw.laws.layer import Layer
from pyrw.laws.mixture import Mixture
from pyrw.laws.spliced import ParetoTail
from pyrw.simulate.blocks import Key, Runner, entropy_from
from pyrw.simulate.results import Estimate

if TYPE_CHECKING:
    from pyrw.solve.distribution import SolvedLaw

MIN_RESAMPLES = 2
MAX_RESAMPLES = 1_000_000

_RESAMPLE_RTOL = 1e-3
"""Far below the sampling error of any data set, and quicker than six digits."""

_NOTICEABLE_ERROR = 0.02
_ENDS = (0.025, 0.975)
_RESAMPLES_FOR_95 = 39


@dataclass(frozen=True)
class Question:
    """The tail of `solve(build(**laws), rtol=...)` at some levels. All of it must be picklable."""

    build: Callable[..., Any]
    laws: Mapping[str, Law]
    solve: Callable[..., SolvedLaw]
    levels: Array
    all_time: bool
    """Whether the solved law is that of the maximum over all time of the model's walk."""

    def answer_for_resample(self, key: Key) -> Array | None:
        """The tails and their relative errors, or None if the maximum is infinite."""
        rng = np.random.default_rng(key)
        laws = {name: resample(law, rng) for name, law in self.laws.items()}
        x = self.levels.ravel()
        try:
            model = self.build(**laws)
            quick = poisson_tail(model.walk._step, x, _RESAMPLE_RTOL) if self.all_time else None
            log_tail, error = quick or self.solve(model, rtol=_RESAMPLE_RTOL)._evaluate(x)
        except DriftError:
            return None
        return np.array([np.exp(log_tail), np.minimum(error, 1e3)])


def bootstrap(
    question: Question,
    *,
    value: Callable[[], Values],
    unstable: str,
    resamples: int,
    rng: Seed,
    workers: int | None,
    executor: Any,
) -> Estimate:
    """A percentile interval for the answer to a question.

    `value` gives the tail for the data as they are. `unstable` says in the model's words what a
    DriftError means.
    """
    laws, levels = question.laws, question.levels
    resamples = _checks.count("resamples", resamples, minimum=MIN_RESAMPLES, maximum=MAX_RESAMPLES)
    if not any(map(_has_data, laws.values())):
        raise ValueError(
            f"confidence needs a model made from data, but neither {' nor '.join(laws)} is data. "
            f"A given law has no sampling error: for the solver's own, see error(x)."
        )
    _checks.fits_in_memory(
        f"{resamples} resamples at {levels.size} levels",
        64.0 * resamples * levels.size,
        "Ask for fewer.",
    )
    with Runner(workers, executor, label="Resampling") as runner:
        entropy = entropy_from(rng)
        centre = np.ravel(value())
        outcomes = list(runner.run(question.answer_for_resample, entropy, range(resamples)))
    certain = np.array([np.ones(levels.size), np.zeros(levels.size)])
    tails, errors = np.stack([certain if found is None else found for found in outcomes], axis=1)
    if failures := sum(found is None for found in outcomes):
        warn(
            f"in {failures} of {resamples} resamples {unstable}, and those count as probability 1. "
            f"The data are too few, or their tail too heavy, to rule that out.",
            ModelWarning,
        )
    lower, upper = _interval(tails, errors)
    shaped = partial(_checks.shaped_like, levels)
    return Estimate(
        value=shaped(centre),
        stderr=shaped(_spread(tails)),
        interval=(shaped(np.minimum(lower, centre)), shaped(np.maximum(upper, centre))),
        method="bootstrap",
        samples=resamples,
    )


def resample(law: Law, rng: np.random.Generator) -> Law:
    """The law as it might have come out from another sample of the same size."""
    if isinstance(law, Empirical):
        # Drawing from sorted data makes the result independent of the order of the rows.
        return Empirical(rng.choice(np.sort(law.sample), law.sample.size))
    if isinstance(law, ParetoTail):
        return _refit(law, rng)
    if isinstance(law, Layer):
        return Layer(resample(law.law, rng), law.deductible, law.limit)
    if isinstance(law, Mixture):
        return Mixture([(weight, resample(part, rng)) for weight, part in law._parts])
    return law


def _has_data(law: Law) -> bool:
    if isinstance(law, Layer):
        return _has_data(law.law)
    if isinstance(law, Mixture):
        return any(_has_data(part) for _, part in law._parts)
    return isinstance(law, Empirical | ParetoTail)


def _refit(law: ParetoTail, rng: np.random.Generator) -> ParetoTail:
    """Fit again above the same threshold: the ties of a resample would mislead a new choice."""
    ordered = np.sort(law.sample)
    while True:  # a fitted law has MIN_EXCEEDANCES or more, so 97% of draws will do
        sample = rng.choice(ordered, ordered.size)
        excesses = sample[sample > law.threshold] - law.threshold
        if excesses.size >= MIN_EXCEEDANCES // 2:
            return ParetoTail(sample, law.threshold, *fit_pareto(excesses))


def _interval(tails: Array, errors: Array) -> tuple[Array, Array]:
    resamples = len(tails)
    if resamples < _RESAMPLES_FOR_95:
        coverage = (resamples - 1) / (resamples + 1)
        warn(
            f"the range of {resamples} resamples covers only {coverage:.0%}. "
            f"A 95% interval takes {_RESAMPLES_FOR_95} or more."
        )
    # This rule puts the q-quantile at rank q (B + 1), which gives B resamples the right coverage.
    ends = np.quantile(tails, _ENDS, axis=0, method="weibull")
    shifted = np.quantile(tails * (1 + errors), _ENDS, axis=0, method="weibull")
    error = np.divide(shifted - ends, ends, out=np.zeros_like(ends), where=ends > 0).max(initial=0)
    if error > _NOTICEABLE_ERROR:
        warn(f"the ends of the interval have a relative numerical error of up to {error:.1e}.")
    return ends[0], ends[1]


def _spread(tails: Array) -> Array:
    """The standard deviation, also of tails whose squares underflow."""
    largest = np.maximum(tails.max(axis=0), 5e-324)
    return (tails / largest).std(axis=0, ddof=1) * largest
