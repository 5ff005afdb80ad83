"""Intervals that are uniform in the log of the distance to an anchor, and polynomials on them.

In that variable a pole or a power tail is a straight line, so a few pieces span 500 decades.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev

from pyrw._types import Array
from pyrw.laws.interpolation import ORDER, evaluate_series
from pyrw.laws.numerics import EPSILON, Indices, Mask

# Nearly at the ends, so that no kink hides between two pieces, but not on a jump itself.
NODES = chebyshev.chebpts2(ORDER) * (1 - 1e-10)


@dataclass(frozen=True)
class Pieces:
    """Piece i runs from near[i] (t = -1) away from anchor[i] to far[i] (t = 1)."""

    near: Array
    far: Array
    anchor: Array

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        columns = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return self.near.size

    def __getitem__(self, which: Mask | Indices | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    @cached_property
    def left(self) -> Array:
        return np.minimum(self.near, self.far)

    @cached_property
    def right(self) -> Array:
        return np.maximum(self.near, self.far)

    @cached_property
    def offset(self) -> Array:
        return self.near - self.anchor

    @cached_property
    def half_length(self) -> Array:
        return np.log1p((self.far - self.near) / self.offset) / 2

    @property
    def rows(self) -> Indices:
        return np.arange(len(self))[:, None]

    def point(self, piece: Indices, t: Array) -> Array:
        return self.near[piece] + self.offset[piece] * np.expm1(self.half_length[piece] * (t + 1))

    def position(self, piece: Indices, x: Array) -> Array:
        return np.log1p((x - self.near[piece]) / self.offset[piece]) / self.half_length[piece] - 1

    def log_stretch(self, piece: Indices, t: Array) -> Array:
        """log |dx / dt|."""
        half = self.half_length[piece]
        return np.log(np.abs(self.offset[piece]) * half) + half * (t + 1)

    @cached_property
    def nodes(self) -> Array:
        left, right = self.left[:, None], self.right[:, None]
        margin = 8 * EPSILON
        points = self.point(self.rows, NODES)
        return np.clip(points, left + margin * np.abs(left), right - margin * np.abs(right))

    @cached_property
    def basis(self) -> Array:
        """Chebyshev polynomials at the nodes as they were rounded, which matters near an anchor."""
        positions = self.position(self.rows, self.nodes)
        usable = (np.diff(positions, axis=1) > 1e-3).all(axis=1, keepdims=True)
        return chebyshev.chebvander(np.where(usable, positions, NODES), ORDER - 1).astype(
            np.float64
        )

    def series_through(self, values: Array) -> Array:
        middle = values[:, ORDER // 2]
        series = np.linalg.solve(self.basis, (values - middle[:, None])[..., None]).astype(
            np.float64
        )[..., 0]
        series[:, 0] += middle
        return series

    def halves(self) -> Pieces:
        """The near halves, and then the far halves."""
        middle = self.point(np.arange(len(self)), np.zeros(len(self)))
        return Pieces(
            np.append(self.near, middle), np.append(middle, self.far), np.tile(self.anchor, 2)
        )


@dataclass(frozen=True)
class Fit(Pieces):
    """A Chebyshev series on each piece, with its error. A gap has -inf as its constant term."""

    series: Array
    error: Array

    @classmethod
    def on(cls, pieces: Pieces, series: Array, error: Array) -> Fit:
        return cls(pieces.near, pieces.far, pieces.anchor, series, error)

    def in_order(self) -> Fit:
        return self[np.argsort(self.left)]

    def at(self, piece: Indices, t: Array) -> Array:
        return evaluate_series(self.series, piece, t)

    def __call__(self, x: Array) -> Array:
        """For pieces that are in order. Outside them, the value at the nearer end."""
        x = np.clip(x, self.left[0], self.right[-1])
        piece = np.searchsorted(self.left, x, "right") - 1
        return self.at(piece, self.position(piece, x))


def constant_series(values: Array) -> Array:
    return np.pad(values[:, None], ((0, 0), (0, ORDER - 1)))


def misfit(series: Array) -> Array:
    return np.abs(series[:, -3:]).max(axis=1)
