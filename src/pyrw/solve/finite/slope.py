"""The derivative on piecewise polynomials, for a tail that steady income moves to the left."""

import numpy as np

from pyrw._types import Array
from pyrw.solve.finite.moments import derivative_matrix


class Slope:
    """Each panel takes its value at the right edge from its neighbour there, which is stable."""

    def __init__(self, edges: Array, order: int) -> None:
        self._widths = np.diff(edges)
        self._lift = 2.0 * np.arange(order) + 1
        self._at_left = (-1.0) ** np.arange(order)
        self._within = derivative_matrix(order) - self._lift[:, None]

    def matrix(self) -> Array:
        own = np.diag(1 / self._widths)
        neighbour = np.diag(1 / self._widths[:-1], 1)
        return np.kron(own, self._within) + np.kron(neighbour, np.outer(self._lift, self._at_left))

    def after_exponential_gap(self, function: Array) -> Array:
        """g(x) = E function(x + E) for a standard exponential E, which solves g - g' = function."""
        rows = function.reshape(self._widths.size, -1).copy()
        inflow = 0.0
        for panel in reversed(range(self._widths.size)):
            width = self._widths[panel]
            system = width * np.eye(self._lift.size) - self._within
            rows[panel] = np.linalg.solve(system, width * rows[panel] + inflow * self._lift)
            inflow = rows[panel] @ self._at_left
        return rows.ravel()
