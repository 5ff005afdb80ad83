"""Convolution by FFT that keeps small terms right, for sequences of a known rough size."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pyrw._types import Array
from pyrw.solve.lattice.convolution import fft_convolve, fft_roundoff
from pyrw.solve.lattice.rounding import Masses

_LOG_BAND = math.log(1e3)


class GradedConvolution:
    """Round-off is relative to the largest terms, so both factors are cut into bands of size."""

    def __init__(self, kernel: Masses, sizes: Array) -> None:
        self._length = sizes.size
        self._runs = list(_runs(_bands(sizes)))
        # Entries of the kernel below the range of the sizes can harm nothing.
        values = kernel.values
        hull = np.minimum(np.maximum.accumulate(values), np.maximum.accumulate(values[::-1])[::-1])
        bands = np.minimum(_bands(np.maximum(hull, 1e-300)), _bands(sizes).max())
        self._pieces = [Masses(kernel.start + run.start, values[run]) for run in _runs(bands)]

    def __call__(self, sequence: Array) -> Array:
        """The sum over k of kernel[k] * sequence[i - k], for each index i of the sequence."""
        total = np.zeros(self._length)
        for first, second, target, source in self._products(sequence):
            total[target] += fft_convolve(first, second)[source]
        return total

    def roundoff(self, sequence: Array) -> Array:
        """A bound on the error of each term."""
        total = np.zeros(self._length)
        for first, second, target, _ in self._products(sequence):
            total[target] += fft_roundoff(first, second)
        return total

    def _products(self, sequence: Array) -> Iterator[tuple[Array, Array, slice, slice]]:
        for piece in self._pieces:
            for run in self._runs:
                origin = piece.start + run.start
                first, stop = max(origin, 0), min(piece.stop + run.stop - 1, self._length)
                if first < stop:
                    where = slice(first, stop), slice(first - origin, stop - origin)
                    yield piece.values, sequence[run], *where


def _bands(sizes: Array) -> Array:
    return np.floor((math.log(sizes.max()) - np.log(sizes)) / _LOG_BAND)


def _runs(bands: Array) -> Iterator[slice]:
    """Stretches in which the band stays the same. A very short one joins the next."""
    start = 0
    for stop in (np.flatnonzero(np.diff(bands)) + 1).tolist():
        if stop - start >= 4:
            yield slice(start, stop)
            start = stop
    yield slice(start, bands.size)
