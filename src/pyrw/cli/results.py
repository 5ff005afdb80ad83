"""The columns that all commands share: solved, enclosed, simulated and resampled."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pyrw._tables import rounded_bound
from pyrw._types import Array
from pyrw.cli.answer import Answer, Listing
from pyrw.cli.wording import amount

if TYPE_CHECKING:
    from pyrw.models.walk import Walk
    from pyrw.simulate.results import Estimate
    from pyrw.solve.distribution import SolvedLaw

_SEARCH_RTOL = 1e-4
_DEFAULT_TAILS = np.array([1e-1, 1e-2, 1e-3])


def chosen_levels(arguments: Namespace, law: SolvedLaw | None) -> Array:
    """Those asked for. If nothing at all was asked, round levels that span the tail."""
    if arguments.levels or arguments.targets:
        return np.array(arguments.levels, dtype=np.float64)
    if law is None:
        return np.zeros(1)
    return np.unique([0.0, *(float(f"{level:.2g}") for level in law.isf(_DEFAULT_TAILS))])


def search_rtol(arguments: Namespace) -> float:
    """A search solves many times, which on data is slow, and data deserve no more digits."""
    return arguments.rtol if arguments.file is None else max(arguments.rtol, _SEARCH_RTOL)


def tails(law: SolvedLaw | None, levels: Array) -> Array:
    """A law of None is that of a maximum that is infinite."""
    return np.ones(levels.size) if law is None else law.sf(levels)


def quantiles(law: SolvedLaw | None, targets: list[float]) -> Array:
    return np.full(len(targets), math.inf) if law is None else law.isf(np.array(targets))


def solved(law: SolvedLaw | None, levels: Array, arguments: Namespace, *headers: str) -> Listing:
    """The probability at each level with its error, under the two headers."""
    probabilities = tails(law, levels)
    errors = np.zeros(levels.size) if law is None else law.error(levels)
    logs = np.zeros(levels.size) if law is None else law.logsf(levels)
    listing = Listing(levels.size)
    listing.record(level=levels, probability=probabilities, error=errors, log_probability=logs)
    listing.show(headers[0], [amount(level, 12) for level in levels])
    listing.show(headers[1], [_from_log(log, _digits(arguments.rtol)) for log in logs])
    listing.show("estimated error", [f"{error:.1e}" if error else "0" for error in errors])
    if arguments.bracket and law is not None:
        bracket = law.bracket(levels)
        listing.record(bracket=np.column_stack([bracket.lower, bracket.upper]))
        listing.show("bracket", enclosures(bracket.lower, bracket.upper))
    return listing


def at_targets(law: SolvedLaw | None, arguments: Namespace, *headers: str) -> Listing:
    """The level that meets each target."""
    levels = quantiles(law, arguments.targets)
    listing = Listing(levels.size)
    listing.record(probability=arguments.targets, level=levels)
    listing.show(headers[0], [f"{target:g}" for target in arguments.targets])
    listing.show(headers[1], shown_levels(levels, min(6, _digits(arguments.rtol))))
    return listing


def shown_levels(levels: Array, digits: int) -> list[str]:
    return [amount(level, digits) if math.isfinite(level) else "none is enough" for level in levels]


def add_estimate(
    answer: Answer,
    listing: Listing,
    walk: Walk,
    steps: int | None,
    arguments: Namespace,
    executor: Any,
) -> None:
    levels = [entry["level"] for entry in listing.entries]
    if not (arguments.estimate and levels):
        return
    estimate = walk.estimate(levels, steps=steps, **_draws(arguments, executor))
    parts = zip(estimate.value, estimate.stderr, *estimate.interval, strict=True)
    listing.record(
        estimate=[
            {"value": value, "stderr": stderr, "interval": ends} for value, stderr, *ends in parts
        ]
    )
    listing.show("simulated", [f"{value:.4g}" for value in estimate.value])
    listing.show("its 95% interval", _intervals(*estimate.interval, digits=4))
    answer.record["simulation"] = {
        "method": estimate.method,
        "samples": estimate.samples,
        "seed": arguments.seed,
    }
    answer.say(
        "Trust",
        f"The simulation ({estimate.method}, {estimate.samples:,} samples, seed "
        f"{arguments.seed}) checks the solver, on the same model.",
    )


def add_confidence(
    answer: Answer,
    at_levels: Listing,
    at_targets: Listing,
    confidence: Callable[..., Estimate],
    arguments: Namespace,
    executor: Any,
) -> None:
    """`confidence` is the model's method of that name, with its horizon or customer filled in."""
    if arguments.file is None:
        return
    if not arguments.confidence:
        answer.say(
            "Trust",
            "Another sample would give other numbers, by far more than the solver's error. "
            "--confidence shows by how much.",
        )
        return
    levels = [entry["level"] for entry in at_levels.entries + at_targets.entries]
    estimate = confidence(levels, resamples=arguments.resamples, **_draws(arguments, executor))
    intervals = np.split(np.column_stack(estimate.interval), [len(at_levels.entries)])
    headers = ["95% sampling interval", "95% sampling interval of its probability"]
    for listing, ends, header in zip([at_levels, at_targets], intervals, headers, strict=True):
        listing.record(confidence=ends)
        listing.show(header, _intervals(ends[:, 0], ends[:, 1], digits=3))
    answer.record["bootstrap"] = {"resamples": estimate.samples, "seed": arguments.seed}
    answer.say(
        "Trust",
        f"The sampling interval shows what other samples of this size might have given "
        f"({estimate.samples} bootstrap resamples, seed {arguments.seed}). It takes the model "
        f"to be right.",
    )
    if arguments.tail == "empirical":
        answer.say(
            "Trust",
            "No resample has a value above the largest, so for a heavy tail the interval lies too "
            "low at rare events. --tail pareto allows for larger values.",
        )


def enclosures(lower: Array, upper: Array) -> list[str]:
    ends = zip(outward(lower, up=False), outward(upper, up=True), strict=True)
    return [f"[{low}, {high}]" for low, high in ends]


def outward(values: Iterable[float], *, up: bool) -> list[str]:
    """Four digits, rounded so that a bound stays one."""
    return [rounded_bound(value, up=up, digits=4) for value in values]


def _draws(arguments: Namespace, executor: Any) -> dict[str, Any]:
    return {"rng": arguments.seed, "workers": arguments.workers, "executor": executor}


def _intervals(lower: Array, upper: Array, digits: int) -> list[str]:
    return [
        f"[{low:.{digits}g}, {high:.{digits}g}]" for low, high in zip(lower, upper, strict=True)
    ]


def _digits(rtol: float) -> int:
    return min(max(round(-math.log10(rtol)), 3), 12)


def _from_log(log: float, digits: int) -> str:
    """A probability, also where it is too small for a double."""
    if log > -700 or math.isinf(log):
        return f"{math.exp(log):.{digits}g}"
    exponent, rest = divmod(log / math.log(10), 1)
    return f"{10**rest:.3g}e{exponent:.0f}" if exponent > -1e6 else f"10^({exponent:.6g})"
