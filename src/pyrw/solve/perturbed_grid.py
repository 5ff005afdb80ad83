"""The linear system v = forcing + survival * (kernel * v) on a grid, solved in relative terms."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from pyrw._types import Array
from pyrw.laws.numerics import Indices
from pyrw.solve.lattice.rounding import Masses
from pyrw.solve.perturbed_convolution import GradedConvolution

_MAX_DIRECT_PRODUCTS = 1e8
_MAX_DIRECT_ENTRIES = 3e6
_RESTART = 60
_MILD_RESONANCE = 3.0


class GridSystem:
    """The kernel's mass lies on multiples of `stride`, and v falls roughly like exp(-tilt i)."""

    def __init__(
        self, kernel: Masses, survival: Array, sizes: Array, tilt: float, stride: int
    ) -> None:
        self._survival = survival
        self._kernel = kernel
        tilted, self._growth = _tilted(kernel, survival.size, tilt)
        self._tilt = tilt
        self._approximate_inverse = _approximate_inverse(tilted, survival, stride)
        self.resize(sizes)

    def resize(self, sizes: Array) -> None:
        """Errors are measured against these positive sizes."""
        self.sizes = sizes
        # The median slope levels the sizes best, and so leaves the fewest bands.
        tilt = float(np.clip(np.median(-np.diff(np.log(sizes))), 0.0, self._tilt))
        tilted, self._levelling = _tilted(self._kernel, sizes.size, tilt)
        self._convolve = GradedConvolution(tilted, sizes * self._levelling)

    def average(self, values: Array) -> Array:
        return self._convolve(values * self._levelling) / self._levelling

    def roundoff(self, values: Array) -> Array:
        return self._convolve.roundoff(values * self._levelling) / self._levelling

    def solve(self, forcing: Array, start: Array, tolerance: float) -> Array | None:
        """Improve on `start` until the residual is `tolerance` times the sizes, or give up."""

        def subtract_average(values: Array) -> Array:
            return values - self._survival * self.average(values)

        def correction(residual: Array) -> Array:
            sizes = self.sizes * self._growth
            return self._approximate_inverse(residual * sizes, sizes) / self._growth

        operator = LinearOperator(
            (start.size, start.size),
            lambda residual: subtract_average(correction(residual)) / self.sizes,
            dtype=float,
        )
        residual = (forcing - subtract_average(start)) / self.sizes
        found, failed = gmres(
            operator, residual, rtol=1e-9, atol=tolerance, restart=_RESTART, maxiter=3
        )
        return None if failed else start + correction(found)


def _tilted(kernel: Masses, size: int, tilt: float) -> tuple[Masses, Array]:
    """The kernel that acts on v times the returned factors as the given one acts on v."""
    values = kernel.values * np.exp(tilt * np.arange(kernel.start, kernel.stop))
    return Masses(kernel.start, values), np.exp(tilt * (np.arange(size) - size // 2))


def _approximate_inverse(
    kernel: Masses, survival: Array, stride: int
) -> Callable[[Array, Array], Array]:
    """A function of the right-hand side, and of the rough sizes of the solution."""
    size = survival.size
    offsets = np.arange(kernel.start, kernel.stop)
    kept = offsets % stride == 0
    offsets, masses = offsets[kept], kernel.values[kept]
    identity = sparse.eye_array(size)

    def bands(values: Array, shifts: Indices) -> sparse.dia_array:
        return sparse.diags_array(list(values), offsets=list(-shifts), shape=(size, size))

    width = offsets.size
    if size * width**2 <= _MAX_DIRECT_PRODUCTS and size * width <= _MAX_DIRECT_ENTRIES:
        exact = identity - sparse.diags_array(survival) @ bands(masses, offsets)
        direct = splu(exact.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)
        return lambda residual, _: direct.solve(residual)

    # A two-sided geometric step with the same mean and variance has a tridiagonal inverse.
    mean = np.average(offsets / stride, weights=masses)
    variance = np.average((offsets / stride - mean) ** 2, weights=masses)
    rate = max(variance - mean**2, abs(mean))
    stencil = np.array([-(rate - mean) / 2, 1 + rate, -(rate + mean) / 2])
    inverse = bands(stencil, stride * np.arange(-1, 2))
    matrix = inverse - sparse.diags_array(survival * min(masses.sum(), 1.0))
    factors = splu(matrix.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)

    # A step of a few atoms all but repeats some waves, which the geometric step would damp.
    length = fft.next_fast_len(2 * size, real=True)
    kept_mass = min(masses.sum(), 1.0) * (1 - min(max(abs(mean), 1.0) * stride / size, 0.5))
    true = fft.rfft(np.bincount(offsets % length, masses / masses.sum(), length))
    geometric = 1 / fft.rfft(np.bincount(stride * np.arange(-1, 2) % length, stencil, length))
    resonance = (1 - kept_mass * geometric) / (1 - kept_mass * true) - 1
    if np.abs(resonance).max() < _MILD_RESONANCE:
        return lambda residual, _: inverse @ factors.solve(residual)

    def with_resonance(residual: Array, sizes: Array) -> Array:
        echo = fft.irfft(fft.rfft(residual / sizes, length) * resonance, length)[:size]
        return inverse @ factors.solve(residual + survival * sizes * echo)

    return with_resonance
