"""Linear recursions and differential equations, at a cost that hardly grows with their length."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial, laguerre
from scipy.linalg import lapack

from pyrw._types import Array

_SQUARING_COST = 1 / 8  # in products of the matrix with a vector, per row
_POLE = 0.2343731596055836  # makes the rational function below L-stable and of order 8
_SOLVES = 8


def iterate(change: Array, forcing: Array, rounds: int, negligible: float) -> list[Array]:
    """g <- g + change @ g + forcing from g = 0: the result last, and some earlier states.

    Keeping the identity apart saves the digits of a change that is far below 1.
    """
    state, earlier = np.zeros_like(forcing), []
    while rounds > max(2 * _SQUARING_COST * forcing.size, 1):
        if rounds % 2:
            state = state + change @ state + forcing
        rounds //= 2
        # Subnormal numbers would slow the products a hundredfold.
        change = np.where(np.abs(change) < negligible / rounds, 0.0, change)
        forcing, change = 2 * forcing + change @ forcing, 2 * change + change @ change
        earlier.append(forcing)
    for done in range(1, rounds + 1):
        state = state + change @ state + forcing
        if done.bit_count() == 1:
            earlier.append(state)
    return [*earlier, state]


def products_to_iterate(size: int, rounds: float) -> float:
    """The cost of `iterate`, in products of two matrices."""
    direct = min(rounds, 2 * _SQUARING_COST * size)
    return direct / (_SQUARING_COST * size) + math.log2(max(rounds / max(direct, 1), 1))


def evolve(change: Array, forcing: Array, time: float, stages: int) -> list[Array]:
    """g' = change @ g + forcing from g = 0: the result last, and some earlier states.

    Each stage applies a rational function with a single pole, so one factoring serves them all
    (Hairer and Wanner 1996, section IV.6). It damps the modes that are too fast to follow.
    """
    length = _POLE * time / stages
    system = -length * change
    system[np.diag_indices_from(system)] += 1
    factors, pivots, _ = lapack.dgetrf(system.T, overwrite_a=True)
    state, earlier = np.zeros_like(forcing), []
    for done in range(1, stages + 1):
        term, state = state, np.zeros_like(forcing)
        for weight in _resolvent_weights():
            term = lapack.dgetrs(factors, pivots, term + length * forcing, trans=1)[0]
            state += weight * term
        if done.bit_count() == 1:
            earlier.append(state)
    return [*earlier, state]


def products_to_evolve(size: int, stages: int) -> float:
    return 0.7 + _SOLVES * stages / (_SQUARING_COST * size)


@cache
def _resolvent_weights() -> list[float]:
    """The c with exp(z) = sum of c_j (1 - pole z)^-j over j = 1, 2, ..., to the highest order."""
    # With w = 1 / (1 - pole z), exp(z) / w is a Laguerre series in 1 - w.
    terms = laguerre.lagvander(1 / _POLE, _SOLVES - 1)[0]
    return list(Polynomial(terms)(Polynomial([1.0, -1.0])).coef)
