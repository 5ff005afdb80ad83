"""The exponential law, which needs no SciPy."""

import math

import numpy as np

from pyrw._types import Array
from pyrw.laws.affine import Affine
from pyrw.laws.base import Tail, exponential_tail
from pyrw.laws.families.standard import FromHazard

_SERIES = [(-1) ** k / math.factorial(k + 2) for k in range(11, -1, -1)]


class StandardExponential(FromHazard):
    _name = "expon"

    @property
    def right_tail(self) -> Tail:
        return exponential_tail(1.0)

    @property
    def exponential_rate(self) -> float:
        return 1.0

    def _logpdf(self, x: Array) -> Array:
        return 0.0 - x

    _logsf = _log_stop_loss = _logpdf

    def _level(self, hazard: Array) -> Array:
        return hazard

    def _log_shortfall(self, x: Array) -> Array:
        result = np.log(x + np.expm1(-x))
        small = x < 0.25
        result[small] = 2 * np.log(x[small]) + np.log(np.polyval(_SERIES, x[small]))
        return result

    def _mean(self) -> float:
        return 1.0

    _var = _mean

    def _log_mgf(self, s: float) -> float:
        return -math.log1p(-s)

    def _tilted_mean(self, s: float) -> float:
        return 1 / (1 - s)


STANDARD_EXPONENTIAL = StandardExponential()


class Exponential(Affine):
    """The exponential law from 0 with mean `scale`."""

    def __init__(self, scale: float) -> None:
        super().__init__(STANDARD_EXPONENTIAL, float(scale), 0.0)
