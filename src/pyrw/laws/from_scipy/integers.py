"""Laws on the integers, from their mass function."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Interval, Law, Tail
from pyrw.laws.discrete import Discrete
from pyrw.laws.lattice import Lattice
from pyrw.laws.numerics import log_sum, quiet
from pyrw.laws.sums import MAX_ATOMS
from pyrw.laws.tabulation.extrapolation import Decay, fit_decay
from pyrw.laws.tabulation.sources import Caller, Function, TabulationError
from pyrw.laws.tabulation.table import Knowledge
from pyrw.laws.wings import Wing

_FIRST_REACH = 1024
_LONG_REACH = 2**16
_LOG_NEGLIGIBLE = -700.0
_LOG_LEAST_DIFFERENCE = -21.0
_MASS_TO_REFUSE = 1e-6


@dataclass(frozen=True)
class _Continued:
    """The masses beyond a place that is `distance` away from the origin of a decay."""

    decay: Decay
    distance: float

    def __call__(self, place: Array) -> Array:
        v = np.log1p(place / self.distance)
        return self.decay(v) - v - math.log(self.distance)


@dataclass(frozen=True)
class _Formula:
    """The masses beyond `edge`, from a mass function that is smooth and sound out there."""

    logpmf: Function
    edge: float

    def __call__(self, place: Array) -> Array:
        return self.logpmf(self.edge + place)


def integer_law(
    logpmf: Function,
    support: Interval,
    known: Knowledge,
    label: str,
    *,
    far_logpmf: Function | None = None,
    is_complement: bool = False,
) -> Law:
    """List the masses outwards from the mode, until they end, vanish, or follow a series.

    With `is_complement` they are differences of a cdf, and so lose their digits early.
    """
    caller = Caller()
    floor = _LOG_LEAST_DIFFERENCE if is_complement else _LOG_NEGLIGIBLE

    def log_masses(k: Array) -> Array:
        return np.fmax(caller(logpmf, k), -math.inf)

    with quiet():
        mode = _find_mode(log_masses, support)
        below, left = _list_side(log_masses, mode, -1, support[0], known.left, floor)
        above, right = _list_side(log_masses, mode, 1, support[1], known.right, floor)
        listed = np.concatenate([below[:0:-1], above])
        first = mode - (below.size - 1)
        if right and far_logpmf:
            right = Wing(_Formula(far_logpmf, mode + above.size - 1), right.tail)
        wings = [wing.log_total for wing in (left, right) if wing]
        log_total = float(log_sum(np.append(listed, wings)))
        if not abs(log_total) < _MASS_TO_REFUSE:
            raise TabulationError(
                f"has masses that sum to {np.exp(log_total):.8g}, not 1. Check its pmf and support"
            )
        if not wings:
            return Discrete(first + np.arange(listed.size), np.exp(listed - log_total))
    left, right = (wing and replace(wing, log_factor=-log_total) for wing in (left, right))
    errors = [wing.error for wing in (left, right) if wing and wing.tail.kind == "heavy"]
    accuracy = max([1e-13, abs(log_total), *errors])
    return Lattice(listed - log_total, first, left, right, label, accuracy)


def _find_mode(log_masses: Function, support: Interval) -> float:
    origin = float(np.clip(0.0, *support))
    for count in (200, 200_000):
        distances = np.append(np.arange(64), np.rint(np.geomspace(64, 1e12, count)))
        points = np.unique(np.clip(origin + np.append(-distances, distances), *support))
        values = log_masses(points)
        if values.max() > -math.inf:
            break
    else:
        raise TabulationError("has no mass wherever it was looked for. Check its pmf and support")
    while True:
        best = int(values.argmax())
        low, high = points[max(best - 1, 0)], points[min(best + 1, points.size - 1)]
        if high - low <= 2:
            return float(points[best])
        points = np.union1d(np.rint(np.linspace(low, high, 33)), points[best])
        values = log_masses(points)


def _list_side(
    log_masses: Function, mode: float, side: int, end: float, known: Tail | None, floor: float
) -> tuple[Array, Wing | None]:
    """The log masses from the mode towards one end, and what lies beyond them."""
    listed, reach = np.empty(0), _FIRST_REACH if math.isinf(end) else _LONG_REACH
    while listed.size < MAX_ATOMS // 2:
        stop = min(reach, abs(end - mode), MAX_ATOMS // 2)
        listed = np.append(listed, log_masses(mode + side * np.arange(listed.size, stop + 1)))
        if stop == abs(end - mode):
            return listed, None
        present = listed[: np.flatnonzero(listed > -math.inf)[-1] + 1]
        # Where masses underflow, the last few have lost digits.
        sound = (
            listed
            if present.size == listed.size and floor == _LOG_NEGLIGIBLE
            else listed[: np.flatnonzero(listed > floor)[-1] + 1]
        )
        has_vanished = listed[listed.size * 3 // 4 :].max() < floor
        is_cut_off = not known and present.size < listed.size and present[-1] > 0.85 * floor
        goes_on = (
            math.isinf(end) and sound.size > 16 and np.isfinite(sound[sound.size // 16 :]).all()
        )
        if has_vanished and (is_cut_off or not goes_on):
            return present, None
        if goes_on:
            wing = _continue(sound, side * mode, known)
            is_far = sound[-1] < -60 or reach >= (4 * _FIRST_REACH if known else _LONG_REACH)
            if has_vanished or (wing.is_exact and is_far) or (reach > 1e6 and sound[-1] < -40):
                return sound, wing
        reach *= 4
    raise TabulationError(
        f"has more than {MAX_ATOMS:,} atoms that matter. Use a continuous law in its place"
    )


def _continue(listed: Array, mode: float, known: Tail | None) -> Wing:
    offset = mode if 0 < mode < listed.size / 4 else 0.0  # formulas are simplest in k itself
    distance = listed.size - 1 + offset
    noise = float(np.abs(np.diff(listed[-16:], 6)).max()) / 8

    def sample(v: Array) -> tuple[Array, Array, Array]:
        away = np.rint(distance * np.exp(v))
        log_mass = listed[(away - offset).astype(np.intp)] + np.log(away)
        return np.log(away / distance), log_mass, np.full(v.size, min(noise, 1e-7))

    reach = math.log(distance / max(offset + 1, distance / 100, 2))
    decay = fit_decay(sample, reach, known, distance)
    return Wing(
        _Continued(decay, distance),
        known or decay.tail(distance),
        decay.is_exact,
        error=100 * noise,
    )
