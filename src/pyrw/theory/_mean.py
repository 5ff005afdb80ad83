"""Kingman's bounds on the mean of the maximum."""

import math

import numpy as np

from pyrw.theory._knowledge import KnownLaw


def kingman_mean(known: KnownLaw) -> tuple[float, float]:
    """E max(X, 0)^2 / (2 a) <= E M <= Var X / (2 a).

    Where the down steps are heavy, the upper bound is that of a walk whose down steps are capped.
    """
    right = known.right
    finite_drift = math.isfinite(known.drift)
    if known.step.right_tail.index <= 2:
        return math.inf if finite_drift else float(right.low_stop_loss[0]), math.inf

    # The mean square is twice the integral of a convex function, which is above its midpoints.
    middles = right.least_stop_loss(right.nodes[:-1] + right.widths / 2)
    lower = max(float(middles @ right.widths) / -known.drift, float(right.low_stop_loss[0]))

    speeds = known.capped_speeds
    squares = right.moment(2) + known.left.capped_moments(2)
    upper = float(np.min((squares - speeds**2) / (2 * speeds), initial=math.inf, where=speeds > 0))
    if finite_drift:
        upper = min(upper, known.variance / (2 * known.speed))
    return lower * (1 - known.slack), upper * (1 + known.slack)
