"""Proven bounds on the tail of the maximum of a walk with linearly dependent steps."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.discrete import constant
from pyrw.laws.step import Step
from pyrw.theory import bounds as plain
from pyrw.theory._found import Found, NotApplicableError, best
from pyrw.theory.linear import integrated_tail
from pyrw.theory.linear_report import Method, gather, undecided, union
from pyrw.theory.linear_response import Response
from pyrw.theory.linear_system import System


def bounds(innovation: Law, response: Response, drift: float, x: ArrayLike) -> plain.Bounds:
    levels = _checks.levels("x", x)
    system = System.linear(innovation, response, drift)
    inside = undecided(system, levels)
    arguments = innovation, response, drift, levels[inside]
    methods: dict[str, Method] = {
        "union": ("upper", lambda: union(system, levels[inside])),
        "plain_walks": ("upper", lambda: Found(_by_plain_walks(*arguments))),
        "first_step": ("lower", lambda: _first_step(*arguments)),
        "big_jump": ("lower", lambda: _big_jump(*arguments)),
    }
    first_rise = float(innovation.affine(response.sums[0]).stop_loss(-drift))
    return gather(system, levels, inside, methods, plain.MeanBounds(first_rise, math.inf))


def late_bound(
    innovation: Law, response: Response, drift: float, level: float, after: int
) -> float:
    """An upper bound on the chance of exceeding the level at some time past `after`.

    Give up half of the drift: from that time on, it has been turned into a higher level.
    """
    higher = np.array([level - drift / 2 * after])
    return float(_by_plain_walks(innovation, response, drift / 2, higher)[0])


def _by_plain_walks(innovation: Law, response: Response, drift: float, x: Array) -> Array:
    """S_n - n drift is the sum of c_k T_(n-k), where T is the plain walk of the innovations.

    So S_n is at most an average of earlier values of the walks with steps +-norm * eta + drift,
    for norm = sum |c_k|. The sign - is needed only if a coefficient is negative.
    """
    coefficients = response.coefficients
    norm = float(np.abs(coefficients).sum())
    total = np.zeros_like(x)
    for sign in (1, -1):
        if (sign * coefficients > 0).any():
            total += plain.bounds(Step(innovation.affine(sign * norm), constant(-drift)), x).upper
    return np.minimum(total, 1.0)


def _first_step(innovation: Law, response: Response, drift: float, x: Array) -> Found:
    return Found(innovation.affine(response.sums[0]).sf(x - drift))


def _big_jump(innovation: Law, response: Response, drift: float, x: Array) -> Found:
    """Theorem 2 at a given level.

    Innovation j passes the level at the lag of an extreme partial sum, if it is large enough and
    the others add more than -(margin + epsilon n) by then. Cantelli's inequality bounds the chance
    of the latter, and that of Chung and Erdos the union over j.
    """
    variance = innovation.var() * float(np.square(response.sums).max())
    if math.isinf(variance):
        raise NotApplicableError("it needs a finite variance")
    highest, lowest = response.extreme(1), -response.extreme(-1)
    lag = max(response.sums.argmax() * (highest > 0), response.sums.argmin() * (lowest < 0))
    epsilon = -drift * 4.0 ** np.arange(-7, 2)[:, None]
    margin = variance / epsilon * 2.0 ** np.arange(-3, 9)
    likely = 4 * epsilon * margin / (variance + 4 * epsilon * margin)
    speed = epsilon - drift
    needed = x[:, None, None] + margin + (lag + 1) * speed
    jumps = integrated_tail(innovation, highest, lowest, needed) / speed
    return best("lower", likely**2 * jumps / (likely + jumps), epsilon=epsilon, margin=margin)
