"""Piecewise functions that keep their relative accuracy however small they get."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev, legendre

from pyrw._types import Array
from pyrw.laws.interpolation import evaluate_series
from pyrw.laws.numerics import Indices

MAX_TERMS = 16
"""The core's quadrature rule has this many points."""
LOG_ZERO = -1e300
"""The scale of a panel where the function is 0. It is finite, so that it may be subtracted."""


@cache
def chebyshev_points(terms: int) -> Array:
    return chebyshev.chebpts1(terms)


@cache
def radau_points(terms: int) -> Array:
    """The Gauss-Radau points that include -1."""
    points = np.sort(legendre.legroots([0.0] * (terms - 1) + [1.0, 1.0]))
    return np.r_[-1.0, points[1:]]


@cache
def to_values(terms: int) -> Array:
    """Coefficients, times this matrix, are values at the Chebyshev points."""
    return np.cos(np.outer(np.arange(terms), np.arccos(chebyshev_points(terms))))


@cache
def to_coefficients(terms: int) -> Array:
    return np.linalg.inv(to_values(terms)).astype(np.float64)


def points_in(left: Array, right: Array, t: Array) -> Array:
    """One row for each panel, with t = -1 at its left end and 1 at its right."""
    return left[:, None] + (right - left)[:, None] * ((t + 1) / 2)


def panel_of(edges: Array, x: Array) -> Indices:
    return edges[1:-1].searchsorted(x, "right")


@dataclass(frozen=True)
class Mesh:
    """Panels, each with the weight exp(log_scale - rate * (x - left edge))."""

    edges: Array
    log_scales: Array
    rates: Array

    @staticmethod
    def following(edges: Array, log_function: Callable[[Array], Array]) -> "Mesh":
        """The mesh whose weight meets a function at two points inside each panel.

        At an edge itself the function may jump, or all but vanish.
        """
        x = points_in(edges[:-1], edges[1:], np.array([-0.8, 0.8]))
        first, second = log_function(x.ravel()).reshape(x.shape).T
        return Mesh(edges, first + (first - second) / 8, (first - second) / (0.8 * np.diff(edges)))

    @cached_property
    def widths(self) -> Array:
        return self.edges[1:] - self.edges[:-1]

    @cached_property
    def log_ends(self) -> Array:
        """The log weight at the right end of each panel."""
        return self.log_scales - self.rates * self.widths

    def part(self, start: int, stop: int) -> "Mesh":
        """The panels from `start` up to `stop`."""
        return Mesh(
            self.edges[start : stop + 1], self.log_scales[start:stop], self.rates[start:stop]
        )

    @property
    def size(self) -> int:
        return self.rates.size

    def points(self, t: Array) -> Array:
        return points_in(self.edges[:-1], self.edges[1:], t)

    def log_weight(self, x: Array) -> Array:
        panel = panel_of(self.edges, x)
        return self.log_scales[panel] - self.rates[panel] * (x - self.edges[panel])


@dataclass(frozen=True)
class Piecewise:
    """The mesh's weight times a Chebyshev series on each panel."""

    mesh: Mesh
    coefficients: Array

    @property
    def terms(self) -> int:
        return self.coefficients.shape[1]

    def series(self, x: Array) -> Array:
        """The function at 1-D x, divided by the weight there."""
        panel = panel_of(self.mesh.edges, x)
        t = 2 * (x - self.mesh.edges[panel]) / self.mesh.widths[panel] - 1
        return evaluate_series(self.coefficients, panel, t)

    def __call__(self, x: Array) -> Array:
        return np.exp(self.mesh.log_weight(x)) * self.series(x)

    def at_start_of(self, panel: int) -> float:
        series = self.coefficients[panel]
        return float(np.exp(self.mesh.log_scales[panel]) * (series[::2].sum() - series[1::2].sum()))

    def log(self, x: Array) -> Array:
        return self.mesh.log_weight(x) + np.log(np.maximum(self.series(x), 0.0))

    def part(self, start: int, stop: int) -> "Piecewise":
        """The panels from `start` up to `stop`."""
        return Piecewise(self.mesh.part(start, stop), self.coefficients[start:stop])

    def mirrored(self) -> "Piecewise":
        """x -> f(-x)."""
        mesh = self.mesh
        signs = (-1.0) ** np.arange(self.terms)
        return Piecewise(
            Mesh(-mesh.edges[::-1], mesh.log_ends[::-1], -mesh.rates[::-1]),
            self.coefficients[::-1] * signs,
        )

    def times(self, factor: float) -> "Piecewise":
        return Piecewise(self.mesh, factor * self.coefficients)


def constant_piece(left: float, right: float, value: float, terms: int) -> Piecewise:
    coefficients = np.zeros((1, terms))
    coefficients[0, 0] = value
    return Piecewise(Mesh(np.array([left, right]), np.zeros(1), np.zeros(1)), coefficients)


def joined(*parts: Piecewise) -> Piecewise:
    """Functions on ranges that follow each other, as one."""
    meshes = [part.mesh for part in parts]
    return Piecewise(
        Mesh(
            np.concatenate([meshes[0].edges[:1], *(mesh.edges[1:] for mesh in meshes)]),
            np.concatenate([mesh.log_scales for mesh in meshes]),
            np.concatenate([mesh.rates for mesh in meshes]),
        ),
        np.concatenate([part.coefficients for part in parts]),
    )
