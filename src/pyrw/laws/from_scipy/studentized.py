"""The density of the studentized range. SciPy's own takes tens of milliseconds a point."""

import math

import numpy as np
from scipy import special

from pyrw._types import Array
from pyrw.laws.base import FASTER_THAN_EXPONENTIAL
from pyrw.laws.families.special import Gamma, Normal
from pyrw.laws.numerics import Indices, log_difference
from pyrw.laws.quadrature import no_cuts
from pyrw.laws.tabulation.sources import DensitySource, Function
from pyrw.laws.tabulation.table import Knowledge, tabulate


def studentized_range_logpdf(count: float, freedom: float) -> Function:
    """Of R / sqrt(chi2(freedom) / freedom), for the range R of `count` normal variables."""
    known = Knowledge(right=FASTER_THAN_EXPONENTIAL, is_vetted=True)
    source = DensitySource(lambda r: _range_logpdf(count, r))
    spread = tabulate(source, (0.0, math.inf), known, "range")
    if freedom == math.inf:
        return spread._logpdf
    chi2 = Gamma(freedom / 2)

    def logpdf(q: Array) -> Array:
        def given_range(i: Indices, r: Array) -> Array:
            y = freedom / 2 * (r / q[i]) ** 2
            return np.where(y > 1e-290, chi2._logpdf(y) + np.log(2 * y) - np.log(q[i]), -math.inf)

        cuts = np.outer(q, np.sqrt(2 * chi2.ppf([1e-12, 0.01, 0.5, 0.99, 1 - 1e-12]) / freedom))
        result = spread._integrate(given_range, 0 * q, q + math.inf, cuts)
        return np.where((q > 1e-30) & (q < 1e30), result, -math.inf)

    return logpdf


def _range_logpdf(count: float, r: Array) -> Array:
    """An average over the midpoint m of the least and the greatest variable."""

    def between(i: Indices, z: Array) -> Array:
        m, half = z / math.sqrt(2), r[i] / 2
        wide = log_difference(special.log_ndtr(half - m), special.log_ndtr(-half - m))
        series = (m * m - 1) * half**2 / 6 + (m**4 - 6 * m * m + 3) * half**4 / 120
        narrow = np.log(2 * half) + Normal()._logpdf(m) + np.log1p(series)
        return (count - 2) * np.where(half < 3e-3, narrow, wide)

    upper_half = Normal()._integrate(between, 0 * r, 0 * r + 12, no_cuts(r.size))
    return upper_half - r * r / 4 + math.log(count * (count - 1) / math.sqrt(math.pi))
