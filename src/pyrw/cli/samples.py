"""What the commands that read a file share: its options, its checks and the tail of its data."""

from __future__ import annotations

import math
import warnings
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from pyrw._errors import AccuracyWarning, ModelWarning, warn
from pyrw._types import Array
from pyrw.cli import results
from pyrw.cli.answer import Answer, Listing, Picture
from pyrw.cli.arguments import UsageError
from pyrw.cli.condense import condensed
from pyrw.cli.wording import amount
from pyrw.data.files.options import counted, quoted
from pyrw.laws.convert import as_law

if TYPE_CHECKING:
    from pyrw.data.diagnostics import Finding
    from pyrw.data.files.rows import Provenance
    from pyrw.laws.base import Law
    from pyrw.solve.distribution import SolvedLaw

_Options = TypeVar("_Options")
_COMPARISON_RTOL = 1e-3
_FAR_APART_IN_PROBABILITY = 2.0
_FAR_APART_IN_LEVEL = 1.2


def options(kind: type[_Options], arguments: Namespace) -> _Options:
    """A dataclass filled from the flags of the same names."""
    return kind(**{each.name: getattr(arguments, each.name) for each in fields(kind)})  # type: ignore[arg-type]


def refuse_flags_for_data(arguments: Namespace) -> None:
    used = {
        "--tail pareto": arguments.tail == "pareto",
        "--threshold": arguments.threshold is not None,
        "--confidence": arguments.confidence,
    }
    for flag in filter(used.get, used):
        raise UsageError(f"{flag} is for data: give a file in place of the laws.")


def describe_file(answer: Answer, provenance: Provenance, *more: str) -> None:
    answer.record["data"] = asdict(provenance)
    roles = ", ".join(
        f"{role} from column {name if name.isdecimal() else quoted(name)}"
        for role, name in provenance.columns.items()
    )
    opening = f"{counted(provenance.rows, 'row')} of {provenance.file}: {roles}."
    answer.say("Data", opening, *more, *provenance.notes)


def report_checks(answer: Answer, findings: list[Finding]) -> None:
    answer.checks = findings
    failed = [finding for finding in findings if not finding.passed]
    passed = ", ".join(finding.name for finding in findings if finding.passed)
    answer.say("Checks", *(finding.message for finding in failed))
    if passed:
        answer.say("Checks", f"No sign was found of: {passed}.")
    if not findings:
        answer.say("Checks", "None were made: the rows are too few, or in no order of time.")
    if failed:
        warn(
            f"the model takes the data to be independent and steady, but they show "
            f"{', '.join(finding.name for finding in failed)}. Its answer may be well off.",
            ModelWarning,
        )


@dataclass(frozen=True)
class Sample:
    """Data with their two laws: the one that --tail picks, and the other to compare it with."""

    noun: str
    values: Array
    law: Law
    other: Law | None
    fitted: Any
    """Whichever of the two has the Pareto tail, or None if there are too few data for one."""

    @classmethod
    def of(cls, noun: str, values: Array, arguments: Namespace) -> Sample:
        from pyrw.data.fit import fit_tail

        empirical = as_law(values, noun)
        if arguments.tail == "pareto":
            fitted = fit_tail(values, threshold=arguments.threshold)
            return cls(noun, values, fitted, empirical, fitted)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)  # `compare` says what matters of it
            try:
                fitted = fit_tail(values, threshold=arguments.threshold)
            except ValueError:
                if arguments.threshold is not None:
                    raise
                return cls(noun, values, empirical, None, None)
        return cls(noun, values, empirical, fitted, fitted)

    @property
    def is_fitted(self) -> bool:
        return self.law is self.fitted

    def name(self, *, other: bool = False) -> str:
        return "Pareto tail" if self.is_fitted != other else "data as they are"

    def describe(self) -> str:
        if self.is_fitted:
            return f"the data with {self._fit()}"
        return f"the data as they are, the largest being {amount(self.values.max())}"

    def record(self) -> dict[str, Any]:
        fit = self.fitted and {
            name: getattr(self.fitted, name) for name in ("threshold", "shape", "scale")
        }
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
        if self.other is None:
            return None
        if math.isinf(self.fitted.mean()):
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
                law = solve(condensed(self.other), _COMPARISON_RTOL)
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
        def draw(ax: Any) -> object:
            from pyrw.plot import plot_mean_excess

            return plot_mean_excess(self.fitted, ax=ax)

        caption = (
            f"By how much the {self.noun} above a threshold exceed it, on average. A rising line "
            f"is the mark of a heavy tail."
        )
        return [Picture(caption, draw)] if self.fitted else []

    def _fit(self) -> str:
        above = np.count_nonzero(self.values > self.fitted.threshold)
        return (
            f"a Pareto tail above {amount(self.fitted.threshold, 4)} (shape "
            f"{self.fitted.shape:.2f}, scale {amount(self.fitted.scale, 3)}, from {above:,} values)"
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
