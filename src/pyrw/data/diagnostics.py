"""Do the data look like independent draws from one law, as the models assume?"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Array
from pyrw.data import diagnostics_statistics as statistics

LEVEL = 0.002
"""The false-alarm rate of one check. A file gets up to five, so 1% of sound files are flagged."""

MIN_ROWS = 30
"""With fewer rows, the p-values would not hold, and no check is made."""

_MAX_PERIODS = 400
_CLAIMS_PER_PERIOD = 10
_NEARLY_CONSTANT = 0.01


@dataclass(frozen=True)
class Finding:
    """The outcome of one check. `message` is a sentence or two that stand on their own."""

    name: str
    passed: bool
    p_value: float
    message: str


def check_claims(sizes: ArrayLike, times: ArrayLike | None = None) -> list[Finding]:
    """Check claim sizes for trend and dependence, and their times for a steady Poisson flow.

    Without times, the order given stands for time, unless the claims are sorted by size. Checks
    that the data are too few or too coarse for are left out.
    """
    sizes = _column("sizes", sizes)
    if sizes.size < MIN_ROWS:
        return []
    if times is not None:
        times = _column("times", times, like=sizes)
    if times is None or np.ptp(times) == 0:
        changes = np.diff(sizes)
        is_sorted = bool((changes >= 0).all() or (changes <= 0).all())
        return [] if is_sorted else _check_series(sizes, "claim size", "claim sizes")
    spread, sizes, resolution = _break_ties(times, sizes)
    findings = _check_series(sizes, "claim size", "claim sizes")
    gaps = np.diff(spread)
    findings.append(_rate_trend(gaps, _gap_scores(gaps, spread), "claim rate"))
    return findings + _clustering(spread, resolution)


def check_trace(arrivals: ArrayLike, services: ArrayLike) -> list[Finding]:
    """Check a queue's arrival times and service times for trend and dependence."""
    arrivals = _column("arrivals", arrivals)
    services = _column("services", services, like=arrivals)
    if arrivals.size < MIN_ROWS or np.ptp(arrivals) == 0:
        return []
    order = np.argsort(arrivals, kind="stable")
    arrivals, services = arrivals[order], services[order]
    gaps = np.diff(arrivals)
    gap_scores, service_scores = _gap_scores(gaps, arrivals), statistics.rank_scores(services)
    return [
        _rate_trend(gaps, gap_scores, "arrival rate"),
        _dependence(gap_scores, "gap", "gaps between arrivals", "Arrivals come in bursts"),
        _size_trend(services, service_scores, "service time", "service times"),
        _dependence(service_scores, "service time", "service times", "Long services come in runs"),
        _service_against_gap(service_scores, gap_scores),
    ]


def _column(name: str, values: ArrayLike, like: Array | None = None) -> Array:
    result = _checks.levels(name, values)
    if result.ndim != 1 or not np.isfinite(result).all():
        raise ValueError(f"{name} must be one row of finite numbers, got shape {result.shape}.")
    if like is not None and result.size != like.size:
        raise ValueError(f"{name} must have {like.size} values, one a row, got {result.size}.")
    return result


def _break_ties(times: Array, sizes: Array) -> tuple[Array, Array, float]:
    """Spread claims that share a date at random over that day, month or year.

    Their order in the file says nothing about time: it is often by size. Returns the new times and
    the sizes in their order, and the length of a date.
    """
    dates, date_of = np.unique(times, return_inverse=True)
    if dates.size == times.size:
        return dates, sizes[np.argsort(date_of)], 0.0
    gaps = np.diff(dates)
    resolution = float(gaps.min())
    # Months and years are not all of one length.
    lengths = np.r_[np.where(gaps < 1.2 * resolution, gaps, resolution), resolution]
    # Sorting by date and size first makes the outcome independent of the order of the rows.
    by_size = np.argsort(sizes)
    keys = np.sort(date_of[by_size] * sizes.size + np.arange(sizes.size))
    date_of, size_rank = np.divmod(keys, sizes.size)
    spread = dates[date_of] + np.random.default_rng(0).random(times.size) * lengths[date_of]
    order = np.argsort(spread)
    return spread[order], sizes[by_size[size_rank[order]]], resolution


def _gap_scores(gaps: Array, times: Array) -> Array:
    """Ranks of the gaps, blind to the rounding of the times that they came from."""
    if np.ptp(gaps) <= _NEARLY_CONSTANT * gaps.mean():
        return np.zeros_like(gaps)
    quantum = 10.0 ** math.ceil(math.log10(4 * np.spacing(np.abs(times).max())))
    return statistics.rank_scores(np.round(gaps / quantum))


def _check_series(values: Array, one: str, many: str) -> list[Finding]:
    scores = statistics.rank_scores(values)
    return [
        _size_trend(values, scores, one, many),
        _dependence(scores, one, many, "Large claims come in runs"),
    ]


def _size_trend(values: Array, scores: Array, one: str, many: str) -> Finding:
    p_value, split = statistics.trend(scores)
    name = f"{one} trend"
    if p_value >= LEVEL:
        return Finding(name, True, p_value, f"No trend was found in the {many}.")
    measure = "median"
    before, after = np.median(values[:split]), np.median(values[split:])
    if f"{before:.4g}" == f"{after:.4g}":
        measure, before, after = "mean", values[:split].mean(), values[split:].mean()
    return Finding(
        name,
        False,
        p_value,
        f"The {many} show a trend: their {measure} is {before:.4g} in the first {split:,} rows and "
        f"{after:.4g} in the last {values.size - split:,} ({_p(p_value)}). The model takes one law "
        f"for all of them: adjust for the trend, or use recent rows only.",
    )


def _rate_trend(gaps: Array, scores: Array, rate: str) -> Finding:
    p_value, split = statistics.trend(scores)
    name = f"{rate} trend"
    if p_value >= LEVEL:
        return Finding(name, True, p_value, f"No trend was found in the {rate}.")
    before, after = gaps[:split].mean(), gaps[split:].mean()
    ratio = before / after if after > 0 else math.inf
    return Finding(
        name,
        False,
        p_value,
        f"The {rate} is not steady: over the last {gaps.size - split:,} rows it is {ratio:.3g} "
        f"times what it is over the first {split + 1:,} ({_p(p_value)}). The model uses the "
        f"average rate, which understates the risk in the busier period.",
    )


def _dependence(scores: Array, one: str, many: str, runs: str) -> Finding:
    p_value, correlation, lag = statistics.serial_dependence(scores)
    name = f"{one} dependence"
    if p_value >= LEVEL:
        return Finding(name, True, p_value, f"No dependence was found among the {many}.")
    pairs = "neighbours" if lag == 1 else f"those {lag} rows apart"
    lead = f"{runs}: the" if correlation > 0 else "The"
    return Finding(
        name,
        False,
        p_value,
        f"{lead} {many} are not independent, as {pairs} have a rank correlation of "
        f"{correlation:.2g} ({_p(p_value)}). {_INDEPENDENCE_ASSUMED}",
    )


def _service_against_gap(service_scores: Array, gap_scores: Array) -> Finding:
    before = statistics.correlation(service_scores[1:], gap_scores)
    after = statistics.correlation(service_scores[:-1], gap_scores)
    (p_value, correlation), side = min((before, "before"), (after, "after"))
    p_value = min(1.0, 2 * p_value)
    name = "service and gap dependence"
    if p_value >= LEVEL:
        return Finding(name, True, p_value, "No dependence was found between services and gaps.")
    return Finding(
        name,
        False,
        p_value,
        f"A service time is not independent of the gap {side} its arrival: their rank correlation "
        f"is {correlation:.2g} ({_p(p_value)}). {_INDEPENDENCE_ASSUMED}",
    )


def _clustering(times: Array, resolution: float) -> list[Finding]:
    periods = min(_MAX_PERIODS, times.size // _CLAIMS_PER_PERIOD)
    if resolution:
        periods = min(periods, round(np.ptp(times) / resolution))
    if periods < 4:
        return []
    counts = np.histogram(times, periods)[0].astype(np.float64)
    p_value, ratio = statistics.overdispersion(counts)
    name = "claim clustering"
    if p_value >= LEVEL:
        return [Finding(name, True, p_value, "No clustering was found in the times of the claims.")]
    message = (
        f"Claims come in clusters: their counts in {periods} equal periods have {ratio:.2g} times "
        f"the variance of independent (Poisson) arrivals ({_p(p_value)}). The model leaves that "
        f"out, so it understates ruin. Add up the claims of one event into one claim."
    )
    return [Finding(name, False, p_value, message)]


_INDEPENDENCE_ASSUMED = "The model assumes independence, so its answer may be too high or too low."


def _p(p_value: float) -> str:
    return "p < 1e-10" if p_value < 1e-10 else f"p = {p_value:.1g}"
