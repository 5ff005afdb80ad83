"""Convolution with a piecewise function, in the core."""

from collections.abc import Iterable

import numpy as np

from pyrw._core import convolution
from pyrw._types import Array
from pyrw.solve.panels.piecewise import Mesh, Piecewise

_ENTRIES_AT_ONCE = 2**20


class Kernel:
    """A sum k of piecewise functions, each 0 outside its mesh."""

    def __init__(self, parts: Iterable[Piecewise], plus: "Kernel | None" = None) -> None:
        self._compiled: list[convolution.Kernel] = [
            convolution.Kernel(p.mesh.edges, p.mesh.log_scales, p.mesh.rates, p.coefficients)
            for p in parts
        ]
        if plus is not None:
            self._compiled += plus._compiled

    def matrix(
        self,
        mesh: Mesh,
        terms: int,
        x: Array,
        log_scales: Array,
        *,
        falls: bool = False,
        starts: Array | None = None,
    ) -> Array:
        """The map from the coefficients of f to the integrals of k(x - y) f(y) dy.

        With `falls`, -df(y) replaces f(y) dy. Each row is divided by exp of its log scale, and
        runs over y from its start, if it has one.
        """
        if not self._compiled:
            return np.zeros((x.size, mesh.size * terms))
        first, *others = self._compiled
        arguments = (mesh.edges, mesh.log_scales, mesh.rates, terms, x, log_scales, starts, falls)
        result = first.convolve(*arguments)
        for other in others:
            result += other.convolve(*arguments)
        return result

    def apply(
        self,
        f: Piecewise,
        x: Array,
        log_scales: Array,
        *,
        falls: bool = False,
        starts: Array | None = None,
    ) -> Array:
        """The integrals of `matrix` for one function."""
        result = np.empty_like(x)
        length = max(_ENTRIES_AT_ONCE // f.coefficients.size, 1)
        for start in range(0, x.size, length):
            rows = slice(start, start + length)
            matrix = self.matrix(
                f.mesh,
                f.terms,
                x[rows],
                log_scales[rows],
                falls=falls,
                starts=None if starts is None else starts[rows],
            )
            # Unlike a BLAS product, this sum does not depend on the other rows.
            result[rows] = np.einsum("ij,j->i", matrix, f.coefficients.ravel())
        return result
