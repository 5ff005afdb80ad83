"""A step that lives on a lattice, as masses on the integers."""

import math

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import log_difference, log_sum, quiet
from pyrw.laws.step import Step
from pyrw.solve.lattice.convolution import convolve_positive
from pyrw.solve.lattice.rounding import Masses

_LOG_NEGLIGIBLE = -48.0
_SNAP = 1e-9  # of a span, so that 0.3 is the third point of a lattice of tenths


def lattice_index(x: Array, span: float) -> Array:
    """The index of the lattice point at or below x."""
    with quiet():
        ratio = np.minimum(x / span, 1e300)
    return np.floor(ratio + np.minimum(_SNAP + 1e-15 * np.abs(ratio), 0.25))


class IntegerLaw:
    """The law of K, where a variable is origin + span * K."""

    def __init__(self, law: Law, origin: float, span: float) -> None:
        self.law, self.origin, self.span = law, origin, span
        self.lowest, self.highest = np.rint((np.array(law.support) - origin) / span)

    def logsf(self, k: Array) -> Array:
        return self.law.logsf(self.origin + self.span * (k + 0.5))

    def logcdf(self, k: Array) -> Array:
        return self.law.logcdf(self.origin + self.span * (k + 0.5))

    def log_masses(self, first: int, last: int) -> Array:
        """Of K clipped to [first, last], also past underflow."""
        cuts = np.arange(first, last, dtype=float)
        below, above = np.r_[-math.inf, self.logcdf(cuts), 0], np.r_[0, self.logsf(cuts), -math.inf]
        with quiet():
            from_left = log_difference(below[1:], below[:-1])
            return np.where(below[1:] < -1, from_left, log_difference(above[:-1], above[1:]))

    def reach(self, tilt: float, limit: int) -> tuple[int, int, bool]:
        """Where to clip K to lose little of E exp(tilt K), and whether `limit` allows that."""
        centre = round((float(self.law.ppf(0.5)) - self.origin) / self.span)
        offsets = np.unique(np.rint(np.geomspace(1, limit, 160)))
        points = np.unique(np.clip(centre + np.r_[-offsets, 0, offsets], self.lowest, self.highest))
        floor = self.law.log_mgf(tilt / self.span) - tilt * self.origin / self.span
        floor = (floor if tilt else 0.0) + _LOG_NEGLIGIBLE
        (left,) = np.nonzero(self.logcdf(points - 1) + tilt * points > floor)
        (right,) = np.nonzero(self.logsf(points) + tilt * (points + 1) > floor)
        if self.highest <= centre + limit:
            right = np.arange(points.size - 1)
        first = min(left[0] - 1 if left.size else points.size, np.searchsorted(points, centre))
        last = max(right[-1] + 1 if right.size else 0, first)
        whole = first >= 0 and last < points.size
        return int(points[max(first, 0)]), int(points[min(last, points.size - 1)]), bool(whole)


def integer_terms(step: Step, span: float) -> tuple[IntegerLaw, IntegerLaw]:
    """Two independent terms whose sum is X / span. The parts may lie on a shifted lattice."""
    origin = float(step.up.ppf(0.5))
    return IntegerLaw(step.up, origin, span), IntegerLaw(step.down.affine(-1.0), -origin, span)


def tilted_sum(terms: list[Masses], tilt: float) -> tuple[Masses, float]:
    """The tilted law of the sum of two terms given by log masses; and log E exp(tilt sum)."""
    logs = [term.values + tilt * np.arange(term.start, term.stop) for term in terms]
    totals = [float(log_sum(part)) for part in logs]
    first, second = (np.exp(part - total) for part, total in zip(logs, totals, strict=True))
    return Masses(sum(term.start for term in terms), convolve_positive(first, second)), sum(totals)
