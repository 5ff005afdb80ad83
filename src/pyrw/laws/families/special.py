"""Families that need SciPy's special functions, but not `scipy.stats`."""

import math

import numpy as np
from scipy import special

from pyrw._types import Array
from pyrw.laws.base import FASTER_THAN_EXPONENTIAL, Tail, exponential_tail, heavy_tail
from pyrw.laws.families.standard import Standard, Symmetric
from pyrw.laws.numerics import SMALLEST_TRUSTED, log_complement

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_MAX_ERLANG_ORDER = 30


def _mills(x: Array) -> Array:
    """The normal tail over the normal density."""
    return math.sqrt(math.pi / 2) * special.erfcx(x / math.sqrt(2))


def _normal_mean_excess(x: Array) -> Array:
    """1 / mills(x) - x, by Laplace's continued fraction. For x >= 5."""
    fraction = np.zeros_like(x)
    for k in range(32, 0, -1):
        fraction = k / (x + fraction)
    return fraction


class Normal(Symmetric):
    _name = "norm"

    @property
    def right_tail(self) -> Tail:
        return FASTER_THAN_EXPONENTIAL

    def _logpdf(self, x: Array) -> Array:
        return -0.5 * x * x - _LOG_ROOT_TWO_PI

    def _sf(self, x: Array) -> Array:
        return special.ndtr(-x)

    def _logsf(self, x: Array) -> Array:
        return special.log_ndtr(-x)

    def _isf(self, p: Array) -> Array:
        return -special.ndtri(p)

    def _log_stop_loss(self, x: Array) -> Array:
        result = np.log(np.exp(self._logpdf(x)) - x * self._sf(x))
        far = x > 5
        if far.any():
            result[far] = self._logsf(x[far]) + np.log(_normal_mean_excess(x[far]))
        return result

    def _var(self) -> float:
        return 1.0

    def _log_mgf(self, s: float) -> float:
        return s * s / 2

    def _tilted_mean(self, s: float) -> float:
        return s


class Lognormal(Standard):
    _name = "lognorm"

    def __init__(self, sigma: float) -> None:
        super().__init__(sigma)
        self._sigma = sigma

    @property
    def right_tail(self) -> Tail:
        return heavy_tail()

    def _score(self, x: Array) -> Array:
        return np.log(x) / self._sigma

    def _logpdf(self, x: Array) -> Array:
        z = self._score(x)
        return -z * (z / 2 + self._sigma) - (math.log(self._sigma) + _LOG_ROOT_TWO_PI)

    def _sf(self, x: Array) -> Array:
        return special.ndtr(-self._score(x))

    def _cdf(self, x: Array) -> Array:
        return special.ndtr(self._score(x))

    def _logsf(self, x: Array) -> Array:
        return special.log_ndtr(-self._score(x))

    def _logcdf(self, x: Array) -> Array:
        return special.log_ndtr(self._score(x))

    def _isf(self, p: Array) -> Array:
        return np.exp(-self._sigma * special.ndtri(p))

    def _ppf(self, q: Array) -> Array:
        return np.exp(self._sigma * special.ndtri(q))

    def _log_stop_loss(self, x: Array) -> Array:
        if self._sigma < 0.05:  # the closed form cancels
            return super()._log_stop_loss(x)
        z = self._score(x)
        near = self._mean() * special.ndtr(self._sigma - z) - x * special.ndtr(-z)
        far = np.log(x * (_mills(z - self._sigma) - _mills(z))) - z * z / 2 - _LOG_ROOT_TWO_PI
        return np.where(z > self._sigma, far, np.log(near))

    def _mean(self) -> float:
        return float(np.exp(self._sigma**2 / 2))

    def _var(self) -> float:
        return float(np.exp(self._sigma**2) * np.expm1(self._sigma**2))


class Gamma(Standard):
    _name = "gamma"

    def __init__(self, shape: float) -> None:
        super().__init__(shape)
        self._shape = shape
        self._is_erlang = shape == int(shape) and shape <= _MAX_ERLANG_ORDER

    @property
    def right_tail(self) -> Tail:
        return exponential_tail(1.0)

    def _logpdf(self, x: Array) -> Array:
        a = self._shape
        if a < 100:
            return (a - 1) * np.log(x) - x - math.lgamma(a)
        # Around the mode, by Stirling's series: the plain terms are large and cancel.
        excess = (x - a) / a
        log_ratio = np.where(excess > -0.5, np.log1p(excess), np.log(x / a))
        stirling = (1 / 12 - (1 / 360 - 1 / (1260 * a * a)) / (a * a)) / a
        constant = math.log(a) / 2 + _LOG_ROOT_TWO_PI + stirling
        return a * (log_ratio - excess) - log_ratio - constant

    def _sf(self, x: Array) -> Array:
        if self._is_erlang:
            return np.exp(self._logsf(x))
        # Near 0, SciPy's upper function is ten times slower than the lower one.
        near = x < (1.0 if self._shape > 0.1 else 0.0)
        result = np.empty_like(x)
        result[near] = 1 - self._cdf(x[near])
        result[~near] = special.gammaincc(self._shape, x[~near])
        return result

    def _cdf(self, x: Array) -> Array:
        return special.gammainc(self._shape, x)

    def _logsf(self, x: Array) -> Array:
        if self._is_erlang:
            terms = [1 / math.factorial(k) for k in range(int(self._shape) - 1, -1, -1)]
            result = np.minimum(np.log(np.polyval(terms, x)) - x, 0.0)
            far = x > 1e9
        else:
            result = np.log(self._sf(x))
            far = result < math.log(SMALLEST_TRUSTED)
        if far.any():
            y = x[far]
            result[far] = self._logpdf(y) + np.log(y / (y - self._shape + self._mean_excess(y)))
        return result

    def _mean_excess(self, x: Array, depth: int = 12) -> Array:
        """E[Y - x | Y > x], by Legendre's continued fraction. For x far in the tail."""
        fraction = np.zeros_like(x)
        for k in range(depth, 0, -1):
            fraction = k * (self._shape - k) / (x - self._shape + 2 * k + 1 + fraction)
        return 1 + fraction

    def _log_stop_loss(self, x: Array) -> Array:
        a = self._shape
        result = np.log(np.where(x > 0, x * np.exp(self._logpdf(x)), 0) + (a - x) * self._sf(x))
        far = x > a + 20 + 6 * math.sqrt(a)
        if far.any():
            result[far] = self._logsf(x[far]) + np.log(self._mean_excess(x[far], depth=24))
        return result

    def _isf(self, p: Array) -> Array:
        return special.gammainccinv(self._shape, p)

    def _ppf(self, q: Array) -> Array:
        return special.gammaincinv(self._shape, q)

    def _mean(self) -> float:
        return self._shape

    _var = _mean

    def _log_mgf(self, s: float) -> float:
        return -self._shape * math.log1p(-s)

    def _tilted_mean(self, s: float) -> float:
        return self._shape / (1 - s)


class InverseGaussian(Standard):
    _name = "invgauss"

    def __init__(self, mean: float) -> None:
        super().__init__(mean)
        self._mu = mean
        self._rate = 0.5 / (mean * mean)

    @property
    def right_tail(self) -> Tail:
        return exponential_tail(self._rate, tilted_index=0.5)

    def _scores(self, x: Array) -> tuple[Array, Array]:
        unit = self._mu * np.sqrt(np.abs(x))  # x may be -0.0
        return (x - self._mu) / unit, (x + self._mu) / unit

    def _logpdf(self, x: Array) -> Array:
        return -0.5 * self._scores(x)[0] ** 2 - 1.5 * np.log(x) - _LOG_ROOT_TWO_PI

    def _log_smaller_tail(self, x: Array) -> Array:
        """The left tail below the mean and the right tail above it, through Mills' ratio."""
        low, high = self._scores(np.minimum(x, 1e300))
        ratios = _mills(np.abs(low)) + np.where(low < 0, 1, -1) * _mills(high)
        far = low > 5
        if far.any():  # the two ratios cancel, but their reciprocals differ by about high - low
            a, b = low[far], high[far]
            excess_a, excess_b = _normal_mean_excess(a), _normal_mean_excess(b)
            gap = 2 / np.sqrt(x[far])
            gap += np.where(a < 1e4, excess_b - excess_a, -gap / (a * b))
            ratios[far] = gap / (a + excess_a) / (b + excess_b)
        return np.log(np.maximum(ratios, 5e-324)) - 0.5 * low * low - _LOG_ROOT_TWO_PI

    def _logsf(self, x: Array) -> Array:
        result = self._log_smaller_tail(x)
        return np.where(x < self._mu, log_complement(result), result)

    def _logcdf(self, x: Array) -> Array:
        result = self._log_smaller_tail(x)
        return np.where(x < self._mu, result, log_complement(result))

    def _mean(self) -> float:
        return self._mu

    def _var(self) -> float:
        return self._mu**3

    def _log_mgf(self, s: float) -> float:
        return 2 * self._mu * s / (1 + math.sqrt(1 - s / self._rate))

    def _tilted_mean(self, s: float) -> float:
        return self._mu / math.sqrt(1 - s / self._rate)
