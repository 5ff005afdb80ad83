"""The derivative on piecewise polynomials, for a tail that steady income moves to the left."""

import numpy as np

from pyrw._types import Array
from pyrw.solve.finite.moments import derivative_matrix


class Slope:
    """`speed` times d/dx. A panel takes its value at the right edge from its neighbour."""

    def __init__(self, edges: Array, speed: float, order: int) -> None:
        self._rates = speed / np.diff(edges)
        self._lift = 2.0 * np.arange(order) + 1
        self._at_left = (-1.0) ** np.arange(order)
        self._within = derivative_matrix(order) - self._lift[:, None]

    def matrix(self) -> Array:
        own = np.diag(self._rates)
        neighbour = np.diag(self._rates[:-1], 1)
        return np.kron(own, self._within) + np.kron(neighbour, np.outer(self._lift, self._at_left))

    def after_exponential_gap(self, function: Array) -> Array:
        """g(x) = E function(x + E) for an exponential E with mean `speed`."""
        rows = function.reshape(self._rates.size, -1).copy()
        inflow = 0.0
        for panel in reversed(range(self._rates.size)):
            rate = self._rates[panel]
            system = np.eye(self._lift.size) - rate * self._within
            rows[panel] = np.linalg.solve(system, rows[panel] + rate * inflow * self._lift)
            inflow = rows[panel] @ self._at_left
        return rows.ravel()
