"""The Mittag-Leffler function, the tail of the heavy-traffic limit for an infinite variance."""

import math

import numpy as np

from pyrw._types import Array

_CONTOUR_POINTS = 28


def mittag_leffler(order: float, u: Array) -> Array:
    """E_order(-u) for 0 < order < 1 and u >= 0.

    It inverts s^(order - 1) / (s^order + u) at time 1, on the contour of Weideman (2006).
    """
    angles = np.pi * (np.arange(0, _CONTOUR_POINTS, 2) + 1) / _CONTOUR_POINTS
    cotangent = 1 / np.tan(0.6407 * angles)
    s = _CONTOUR_POINTS * (0.5017 * angles * cotangent - 0.6122 + 0.2645j * angles)
    slopes = 0.5017 * (cotangent - 0.6407 * angles * (1 + cotangent**2)) + 0.2645j
    weights = 2 * np.exp(s) * s ** (order - 1) * slopes
    finite = np.minimum(u, 1e300)
    total = sum(
        (weight / (power + finite)).imag for weight, power in zip(weights, s**order, strict=True)
    )
    return np.where(u < 1e300, total, 0.0)


def power_tail_onset(order: float, tolerance: float) -> float:
    """The value of 1 / (Gamma(1 - order) u) below which it is E_order(-u) to within tolerance."""
    u = np.geomspace(1e3, 1e-3, 2001)
    power = 1 / (math.gamma(1 - order) * u)
    return float(power[np.argmax(np.abs(mittag_leffler(order, u) / power - 1) > tolerance)])
