"""Data as they are, or with a fitted tail, and how much the choice matters."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyrw._errors import AccuracyWarning, ModelWarning
from pyrw._types import Array
from pyrw.cli import results
from pyrw.cli.answer import Answer, Listing, Picture
from pyrw.cli.condense import condensed
from pyrw.cli.wording import amount
from pyrw.data.fit import fit_tail
from pyrw.laws.convert import as_law

if TYPE_CHECKING:
    from pyrw.laws.base import Law
    from pyrw.solve.distribution import SolvedLaw

_COMPARISON_RTOL = 1e-3
_FAR_APART_IN_PROBABILITY = 2.0
_FAR_APART_IN_LEVEL = 1.2


@dataclass(frozen=True)
class _Fit:
    threshold: float
    shape: float
    scale: float


@dataclass(frozen=True)
class Sample:
    """Data with their two laws: the one that --tail picks, and the other to compare it with."""

    noun: str
    values: Array
    law: Law
    other: Law | None
    fit: _Fit | None
    """None if the data are too few for a Pareto tail."""
    is_fitted: bool = False

    @classmethod
    def of(cls, noun: str, values: Array, arguments: Namespace) -> Sample:
        empirical, wants_fit = as_law(values, noun), arguments.tail == "pareto"
        with warnings.catch_warnings():
            if not wants_fit:
                warnings.simplefilter("ignore", ModelWarning)  # `compare` says what matters of it
            try:
                fitted = fit_tail(values, threshold=arguments.threshold)
            except ValueError:
                if wants_fit or arguments.threshold is not None:
                    raise
                return cls(noun, values, empirical, None, None)
        law, other = (fitted, empirical) if wants_fit else (empirical, fitted)
        fit = _Fit(fitted.threshold, fitted.shape, fitted.scale)
        return cls(noun, values, law, condensed(other), fit, wants_fit)

    def name(self, *, other: bool = False) -> str:
        return "Pareto tail" if self.is_fitted != other else "data as they are"

    def describe(self) -> str:
        if self.is_fitted:
            return f"the data with {self._fit()}"
        return f"the data as they are, the largest being {amount(self.values.max())}"

    def record(self) -> dict[str, Any]:
        fit = self.fit and asdict(self.fit)
        return {"tail": "pareto" if self.is_fitted else "empirical", "pareto_fit": fit}

    def compare(
        self,
        answer: Answer,
        solve: Callable[[Law, float], SolvedLaw | None],
        at_levels: Listing,
        at_targets: Listing,
    ) -> SolvedLaw | None:
        """Solve with the other tail too. If the two differ much, show both and return the other.

        `solve` takes a law and a tolerance, and gives None if the maximum is infinite.
        """
        if self.other is None or self.fit is None:
            return None
        if self.fit.shape >= 1:
            answer.say(
                "Tail",
                f"The {self.noun} fit {self._fit()}. With a shape of 1 or more it has no mean: "
                f"the largest of the {self.noun} would keep outweighing all the rest, and the "
                f"data as they are would understate the risk. Unless something caps them, no "
                f"margin is enough in the long run.",
            )
        levels = np.array([entry["level"] for entry in at_levels.entries])
        targets = [entry["probability"] for entry in at_targets.entries]
        with warnings.catch_warnings():
            for category in (AccuracyWarning, ModelWarning):
                warnings.simplefilter("ignore", category)
            try:
                law = solve(self.other, _COMPARISON_RTOL)
                tails, quantiles = results.tails(law, levels), results.quantiles(law, targets)
            except ValueError as error:
                answer.say("Tail", f"No comparison with the {self.name(other=True)}: {error}")
                return None
        key = "empirical" if self.is_fitted else "pareto"
        at_levels.record(**{f"probability_{key}": tails})
        at_targets.record(**{f"level_{key}": quantiles})
        differ = _far_apart(at_levels, "probability", tails, _FAR_APART_IN_PROBABILITY)
        differ |= _far_apart(at_targets, "level", quantiles, _FAR_APART_IN_LEVEL)
        answer.record["tails_differ"] = differ
        if not differ:
            return None
        header = f"with {self.name(other=True)}"
        at_levels.show(header, [f"{tail:.3g}" for tail in tails])
        at_targets.show(header, results.shown_levels(quantiles, 3))
        answer.say("Tail", self._why_they_differ())
        return law

    def mean_excess_picture(self) -> list[Picture]:
        if self.fit is None:
            return []
        threshold = self.fit.threshold

        def draw(ax: Any) -> None:
            from pyrw.plot import plot_mean_excess

            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ModelWarning)  # the fit has been explained
                plot_mean_excess(self.values, threshold=threshold, ax=ax)

        caption = (
            f"By how much the {self.noun} above a threshold exceed it, on average. A rising line "
            f"is the mark of a heavy tail."
        )
        return [Picture(caption, draw)]

    def _fit(self) -> str:
        assert self.fit is not None
        above = np.count_nonzero(self.values > self.fit.threshold)
        return (
            f"a Pareto tail above {amount(self.fit.threshold, 4)} (shape {self.fit.shape:.2f}, "
            f"scale {amount(self.fit.scale, 3)}, from {above:,} values)"
        )

    def _why_they_differ(self) -> str:
        opening = (
            f"The answer depends much on the tail. A sample has nothing above its largest value, "
            f"{amount(self.values.max())}, so it tends to understate rare events"
        )
        if self.is_fitted:
            return f"{opening}, while a fitted tail rests on few values."
        return f"{opening}. The last column has {self._fit()}: --tail pareto picks it."


def _far_apart(listing: Listing, key: str, others: Array, factor: float) -> bool:
    own = np.array([entry[key] for entry in listing.entries])
    return bool(np.any(np.maximum(own, others) > factor * np.minimum(own, others)))
