"""Families that need only NumPy."""

import math

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import (
    BOUNDED,
    FASTER_THAN_EXPONENTIAL,
    Interval,
    Tail,
    exponential_tail,
    heavy_tail,
)
from pyrw.laws.families.standard import FromHazard, Standard, Symmetric
from pyrw.laws.numerics import log_abs_expm1, log_complement, softplus


class Uniform(Standard):
    _name = "uniform"

    @property
    def support(self) -> Interval:
        return 0.0, 1.0

    @property
    def right_tail(self) -> Tail:
        return BOUNDED

    def _logpdf(self, x: Array) -> Array:
        return np.zeros_like(x)

    def _sf(self, x: Array) -> Array:
        return 1 - x

    def _cdf(self, x: Array) -> Array:
        return x.copy()

    def _isf(self, p: Array) -> Array:
        return 1 - p

    def _ppf(self, q: Array) -> Array:
        return q

    def _logsf(self, x: Array) -> Array:
        return np.log1p(-x)

    def _logcdf(self, x: Array) -> Array:
        return np.log(x)

    def _log_stop_loss(self, x: Array) -> Array:
        return 2 * np.log1p(-x) - math.log(2)

    def _log_shortfall(self, x: Array) -> Array:
        return 2 * np.log(x) - math.log(2)

    def _mean(self) -> float:
        return 0.5

    def _var(self) -> float:
        return 1 / 12

    def _log_mgf(self, s: float) -> float:
        if abs(s) < 1:
            return math.log1p(sum(s**k / math.factorial(k + 1) for k in range(18, 0, -1)))
        return max(s, 0.0) + math.log(-math.expm1(-abs(s)) / abs(s))

    @property
    def _landmarks(self) -> Array:
        return self.breakpoints


class Lomax(FromHazard):
    _name = "lomax"

    def __init__(self, index: float) -> None:
        super().__init__(index)
        self._index = index

    @property
    def right_tail(self) -> Tail:
        return heavy_tail(self._index)

    def _logpdf(self, x: Array) -> Array:
        return math.log(self._index) - (self._index + 1) * np.log1p(x)

    def _logsf(self, x: Array) -> Array:
        return -self._index * np.log1p(x)

    def _level(self, hazard: Array) -> Array:
        return np.expm1(hazard / self._index)

    def _log_stop_loss(self, x: Array) -> Array:
        return (1 - self._index) * np.log1p(x) - math.log(self._index - 1)

    def _mean(self) -> float:
        return 1 / (self._index - 1)

    def _var(self) -> float:
        return self._index / ((self._index - 1) ** 2 * (self._index - 2))


class Pareto(Lomax):
    _name = "pareto"

    @property
    def support(self) -> Interval:
        return 1.0, math.inf

    def _logpdf(self, x: Array) -> Array:
        return super()._logpdf(x - 1)

    def _logsf(self, x: Array) -> Array:
        return -self._index * np.log(x)

    def _level(self, hazard: Array) -> Array:
        return np.exp(hazard / self._index)

    def _log_stop_loss(self, x: Array) -> Array:
        return super()._log_stop_loss(x - 1)

    def _mean(self) -> float:
        return self._index / (self._index - 1)


class GeneralisedPareto(FromHazard):
    """For a shape other than 0."""

    _name = "genpareto"

    def __init__(self, shape: float) -> None:
        super().__init__(shape)
        self._shape = shape

    @property
    def support(self) -> Interval:
        return 0.0, math.inf if self._shape > 0 else -1 / self._shape

    @property
    def right_tail(self) -> Tail:
        return heavy_tail(1 / self._shape) if self._shape > 0 else BOUNDED

    def _logpdf(self, x: Array) -> Array:
        return (1 + self._shape) * self._logsf(x)

    def _logsf(self, x: Array) -> Array:
        return np.log1p(np.maximum(self._shape * x, -1.0)) / -self._shape

    def _level(self, hazard: Array) -> Array:
        return np.expm1(self._shape * hazard) / self._shape

    def _log_stop_loss(self, x: Array) -> Array:
        return (1 - self._shape) * self._logsf(x) - math.log1p(-self._shape)

    def _mean(self) -> float:
        return 1 / (1 - self._shape)

    def _var(self) -> float:
        return 1 / ((1 - self._shape) ** 2 * (1 - 2 * self._shape))


class Weibull(FromHazard):
    """For a shape other than 1."""

    _name = "weibull_min"

    def __init__(self, power: float) -> None:
        super().__init__(power)
        self._power = power

    @property
    def right_tail(self) -> Tail:
        return heavy_tail() if self._power < 1 else FASTER_THAN_EXPONENTIAL

    def _logpdf(self, x: Array) -> Array:
        return math.log(self._power) + (self._power - 1) * np.log(x) - x**self._power

    def _logsf(self, x: Array) -> Array:
        return 0.0 - x**self._power

    def _logcdf(self, x: Array) -> Array:
        leading = self._power * np.log(x)
        return np.where(leading < -40, leading, super()._logcdf(x))

    def _level(self, hazard: Array) -> Array:
        return hazard ** (1 / self._power)

    def _mean(self) -> float:
        return math.gamma(1 + 1 / self._power) if self._power > 1 / 170 else math.inf


class Burr12(FromHazard):
    _name = "burr12"

    def __init__(self, inner: float, outer: float) -> None:
        super().__init__(inner, outer)
        self._inner, self._outer = inner, outer

    @property
    def right_tail(self) -> Tail:
        return heavy_tail(self._inner * self._outer)

    def _logpdf(self, x: Array) -> Array:
        log_x = np.log(x)
        z = self._inner * log_x
        log_ratio = math.log(self._inner * self._outer) - log_x
        return log_ratio - softplus(-z) - self._outer * softplus(z)

    def _logsf(self, x: Array) -> Array:
        return -self._outer * softplus(self._inner * np.log(x))

    def _logcdf(self, x: Array) -> Array:
        z = self._inner * np.log(x)
        return np.where(z < -60, z + math.log(self._outer), super()._logcdf(x))

    def _level(self, hazard: Array) -> Array:
        return np.exp(log_abs_expm1(hazard / self._outer) / self._inner)


class Laplace(Symmetric):
    _name = "laplace"

    @property
    def right_tail(self) -> Tail:
        return exponential_tail(1.0)

    @property
    def breakpoints(self) -> Array:
        return np.zeros(1)

    def _logpdf(self, x: Array) -> Array:
        return -np.abs(x) - math.log(2)

    def _logsf(self, x: Array) -> Array:
        return np.where(x > 0, self._logpdf(x), log_complement(self._logpdf(x)))

    def _isf(self, p: Array) -> Array:
        return np.where(p < 0.5, -np.log(2 * p), np.log(2 * (1 - p)))

    def _log_stop_loss(self, x: Array) -> Array:
        return np.where(x > 0, self._logpdf(x), np.log(np.exp(x) / 2 - x))

    def _var(self) -> float:
        return 2.0

    def _log_mgf(self, s: float) -> float:
        return -math.log1p(-s * s)

    def _tilted_mean(self, s: float) -> float:
        return 2 * s / ((1 - s) * (1 + s))


class Logistic(Symmetric):
    _name = "logistic"

    @property
    def right_tail(self) -> Tail:
        return exponential_tail(1.0)

    def _logpdf(self, x: Array) -> Array:
        return -np.abs(x) - 2 * np.log1p(np.exp(-np.abs(x)))

    def _logsf(self, x: Array) -> Array:
        return -softplus(x)

    def _isf(self, p: Array) -> Array:
        return np.log1p(-p) - np.log(p)

    def _log_stop_loss(self, x: Array) -> Array:
        return np.where(x > 40, -x, np.log(softplus(-x)))

    def _var(self) -> float:
        return math.pi**2 / 3
