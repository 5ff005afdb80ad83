"""A tail beyond the data: a generalised Pareto law, spliced on above a threshold."""

import math
import reprlib

import numpy as np

from pyrw import _checks
from pyrw._types import Array, LawLike
from pyrw.data.fit_pareto import ParetoFit, fit_pareto
from pyrw.laws.base import Law
from pyrw.laws.discrete import finite_vector
from pyrw.laws.spliced import ParetoTail

MIN_EXCEEDANCES = 10
"""Two parameters are not fitted to fewer values than this."""

_ENOUGH_EXCEEDANCES = 25
_POOR_FIT = 1.2
"""Kolmogorov's statistic, with fitted parameters, passes this about once in a thousand."""


def fit_tail(data: LawLike, *, threshold: float | None = None) -> ParetoTail:
    """The data up to a threshold u, and a generalised Pareto tail above it (Pickands, 1975).

    For x > u, P(Y > x) = share * (1 + shape * (x - u) / scale)^(-1 / shape), where share is the
    part of the data above u. Shape and scale are fitted by maximum likelihood, and the result has
    them as `.threshold`, `.shape` and `.scale`. With a shape of 1 or more, the law has no mean.

    Without a threshold, the tail is the largest n^(2/3) of the n values, or fewer if those
    clearly do not follow one Pareto law.

    >>> losses = np.random.default_rng(0).pareto(2, 100_000)
    >>> round(fit_tail(losses).shape, 1)
    0.5
    """
    sample = sample_of(data)
    if threshold is None:
        threshold, fit = _choose_threshold(np.sort(sample))
    else:
        threshold = _checks.number("threshold", threshold)
        excesses = np.sort(sample[sample > threshold]) - threshold
        if not _can_fit(excesses):
            raise ValueError(
                f"threshold = {threshold:g} leaves {excesses.size} of the {sample.size:,} values "
                f"above it, and a fit needs {MIN_EXCEEDANCES} that are not all equal. "
                f"Give a lower threshold, or none."
            )
        fit = fit_pareto(excesses)
    return ParetoTail(sample, threshold, fit.shape, fit.scale)


def sample_of(data: LawLike) -> Array:
    """The values of an array, or of a law that was made from one."""
    if isinstance(data, Law) and data.sample is not None:
        return data.sample
    if isinstance(data, str) or not hasattr(data, "__len__"):
        raise TypeError(f"data must be a 1-D array of observations, got {reprlib.repr(data)}.")
    return finite_vector("data", data)


def _can_fit(exceedances: Array) -> bool:
    return exceedances.size >= MIN_EXCEEDANCES and bool(np.ptp(exceedances) > 0)


def _choose_threshold(ordered: Array) -> tuple[float, ParetoFit]:
    """Start from a share that shrinks as the data grow, and halve it while the fit is poor."""
    size = ordered.size
    count = min(max(round(size ** (2 / 3)), _ENOUGH_EXCEEDANCES), size // 2)
    chosen = None
    while count >= MIN_EXCEEDANCES:
        threshold = _threshold_below(ordered, ordered[-count])
        excesses = ordered[ordered > threshold] - threshold
        if not _can_fit(excesses):
            break
        chosen = threshold, fit_pareto(excesses)
        count //= 2
        if count < _ENOUGH_EXCEEDANCES or _misfit(excesses, chosen[1]) < _POOR_FIT:
            break
    if chosen is not None:
        return chosen
    if size < 2 * MIN_EXCEEDANCES:
        raise ValueError(
            f"data has {size} values, and choosing a threshold takes {2 * MIN_EXCEEDANCES} or "
            f"more. Use the data as they are, or a law that you trust."
        )
    raise ValueError(
        f"the largest values of data are all {ordered[-1]:g}, or too few stand above the rest, so "
        f"there is no tail to fit. Use the data as they are, or give a threshold."
    )


def _threshold_below(ordered: Array, value: float) -> float:
    """Half way down to the next value: for rounded data, that is where their cell starts."""
    index = int(np.searchsorted(ordered, value))
    return float(ordered[max(index - 1, 0)] + value) / 2


def _misfit(excesses: Array, fit: ParetoFit) -> float:
    """Kolmogorov's statistic, taken between the values so that rounding does not count."""
    rises = np.flatnonzero(np.diff(excesses))
    between = (excesses[rises] + excesses[rises + 1]) / (2 * fit.scale)
    depth = np.log1p(fit.shape * between) / fit.shape if fit.shape else between
    share_above = 1 - (rises + 1) / excesses.size
    return math.sqrt(excesses.size) * float(np.abs(np.exp(-depth) - share_above).max())
