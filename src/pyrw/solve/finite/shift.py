"""The operator g -> E g(x - Y) on piecewise polynomials, by Galerkin projection.

A projection of a convolution has norm at most 1, so its powers are stable on any mesh. It is also
local, so a tail keeps its relative accuracy as long as it changes by little within a panel.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.numerics import Indices
from pyrw.solve.finite.moments import Numbers, PositivePart, positive_part

_UNDISCOUNTED = np.zeros(1)
_NO_CUTS = np.empty(0)
_RATIOS_AT_ONCE = 32
_RARE_FALL = 1e-28


class Shift:
    """A function is `order` Legendre coefficients a panel. It is 1 below 0, and 0 past the top."""

    def __init__(self, law: Law, top: float, order: int, cuts: Array = _NO_CUTS) -> None:
        self._order = order
        self._support = law.support
        self._sides: list[tuple[float, float, PositivePart]] = [
            (sign, weight, positive_part(part.affine(sign), _reach(part, sign, top), cuts))
            for weight, part in law.components
            for sign in (1.0, -1.0)
            if max(sign * end for end in part.support) > 0
        ]
        self._known: tuple[Array, Array] = np.zeros(1), np.zeros((0, 0, order, order))

    def tail(self, edges: Array) -> Array:
        """The coefficients of P(Y > x), which is what the part below 0 adds."""
        total = np.zeros((edges.size - 1, self._order))
        for sign, weight, part in self._sides:
            if sign > 0:
                total += (
                    weight * part.moments(edges[:-1], edges[1:], self._order, _UNDISCOUNTED)[:, 0]
                )
        return (total * (2 * np.arange(self._order) + 1)).ravel()

    def change(self, edges: Array) -> Array:
        """The matrix of the operator less the identity. Blocks of the last mesh are used again."""
        old_edges, old_blocks = self._known
        place = np.minimum(np.searchsorted(old_edges, edges), old_edges.size - 1)
        same = old_edges[place] == edges
        kept = same[:-1] & same[1:] & (np.diff(place) == 1)
        blocks = np.zeros((kept.size, kept.size, self._order, self._order))
        blocks[np.ix_(kept, kept)] = old_blocks[np.ix_(place[:-1][kept], place[:-1][kept])]
        target, source = np.nonzero(self._within_reach(edges) & ~np.outer(kept, kept))
        blocks[target, source] = self._blocks(edges, target, source, _UNDISCOUNTED)[:, 0]
        self._known = edges, blocks
        return _as_matrix(blocks)

    def discounted_changes(self, edges: Array, rates: Numbers) -> list[Numbers]:
        """`change` for g -> E exp(-rate |Y|) g(x - Y), one for each complex rate."""
        target, source = np.nonzero(self._within_reach(edges))
        blocks = self._blocks(edges, target, source, rates)
        lost = sum(weight * part.lost_mass(rates) for _, weight, part in self._sides) + 0 * rates
        matrices = []
        for index in range(rates.size):
            dense = np.zeros((edges.size - 1, edges.size - 1, *blocks.shape[2:]), rates.dtype)
            dense[target, source] = blocks[:, index]
            matrices.append(_as_matrix(dense))
            matrices[-1][np.diag_indices_from(matrices[-1])] += lost[index]
        return matrices

    def _within_reach(self, edges: Array) -> Numbers:
        lowest, highest = min(self._support[0], 0.0), max(self._support[1], 0.0)
        return (edges[1:, None] - edges[:-1] > lowest) & (edges[:-1, None] - edges[1:] < highest)

    def _blocks(self, edges: Array, target: Indices, source: Indices, rates: Numbers) -> Numbers:
        """As Y grows, the source panel enters the target, slides along it, and leaves."""
        size = 2 * self._order
        lefts, rights = edges[target] - edges[source], edges[target + 1] - edges[source + 1]
        ends = np.column_stack(
            [
                edges[target] - edges[source + 1],
                np.minimum(lefts, rights),
                np.maximum(lefts, rights),
                edges[target + 1] - edges[source],
            ]
        )
        pieces, piece = np.unique((ends[:, :-1] + 1j * ends[:, 1:]).ravel(), return_inverse=True)
        weights = np.zeros((pieces.size, rates.size, size), rates.dtype)
        for sign, weight, part in self._sides:
            here = sign * (pieces.real + pieces.imag) > 0
            near, far = np.sort(np.abs([pieces.real[here], pieces.imag[here]]), axis=0)
            weights[here] += weight * sign ** np.arange(size) * part.weights(near, far, size, rates)

        widths = np.diff(edges)
        ratios, group = np.unique(widths[source] / widths[target], return_inverse=True)
        members = np.split(np.argsort(group), np.cumsum(np.bincount(group)))
        piece = piece.reshape(-1, 3)
        used = np.flatnonzero(
            np.bincount(group, np.abs(weights).sum(axis=(1, 2))[piece].any(axis=1))
        )
        blocks = np.zeros((target.size, rates.size, self._order**2), rates.dtype)
        for start in range(0, used.size, _RATIOS_AT_ONCE):
            batch = used[start : start + _RATIOS_AT_ONCE]
            for index, overlap in zip(batch, _overlaps(ratios[batch], self._order), strict=True):
                pairs = members[index]
                rows = weights[piece[pairs]].transpose(0, 2, 1, 3).reshape(-1, 3 * size)
                blocks[pairs] = (rows @ overlap).reshape(pairs.size, rates.size, -1)
        return blocks.reshape(target.size, rates.size, self._order, self._order)


def _reach(law: Law, sign: float, top: float) -> float:
    """A rare rise makes the far tail, but a rare fall changes nothing."""
    return top if sign > 0 or law.atom_mass else min(top, max(-float(law.ppf(_RARE_FALL)), 1e-300))


def _as_matrix(blocks: Numbers) -> Numbers:
    size = blocks.shape[0] * blocks.shape[2]
    return blocks.transpose(0, 2, 1, 3).reshape(size, size).copy()


@cache
def _rules(order: int) -> tuple[Array, Array, Array, Array]:
    """Nodes on [0, 1] for the overlap, their weights; nodes for the shift, and their transform."""
    nodes, weights = legendre.leggauss(order)
    shifts = legendre.leggauss(2 * order)[0]
    to_coefficients = np.linalg.inv(legendre.legvander(shifts, 2 * order - 1)).astype(float)
    return (1 + nodes) / 2, weights / 2, (1 + shifts[:, None]) / 2, to_coefficients


def _overlaps(ratios: Array, order: int) -> Array:
    """The projection of a shifted source polynomial, as a Legendre series in the shift.

    By ratio of the source's width to the target's; piece and term; target and source degree.
    """
    node, weight, s, to_coefficients = _rules(order)
    of_target = np.minimum(ratios, 1.0)[:, None, None]
    of_source = np.minimum(1 / ratios, 1.0)[:, None, None]
    in_target = np.stack(
        [
            of_target * s * node,
            (1 - of_target) * s + of_target * node,
            1 - of_target * (1 - s) * (1 - node),
        ],
        axis=1,
    )
    in_source = np.stack(
        [
            1 - of_source * s * (1 - node),
            (1 - of_source) * (1 - s) + of_source * node,
            of_source * (1 - s) * node,
        ],
        axis=1,
    )
    lengths = of_target[:, None] * np.stack([s, np.ones_like(s), 1 - s]) * weight
    tests = legendre.legvander(2 * in_target - 1, order - 1) * lengths[..., None]
    trials = legendre.legvander(2 * in_source - 1, order - 1)
    values = np.ascontiguousarray(tests.swapaxes(-1, -2)) @ np.ascontiguousarray(trials)
    values *= 2 * np.arange(order)[:, None] + 1
    series = to_coefficients @ values.reshape(ratios.size, 3, 2 * order, -1)
    # Panels of one width have no middle piece.
    series[ratios == 1, 1] = 0.0
    return series.reshape(ratios.size, 6 * order, -1)
