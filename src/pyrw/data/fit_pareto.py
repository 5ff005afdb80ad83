"""Maximum likelihood for the generalised Pareto law, P(Y > y) = (1 + shape y / scale)^(-1/shape).

For a given ratio shape / scale the best shape is the mean of log(1 + ratio y), which leaves a
search in one dimension (Grimshaw, 1993). SciPy's general fit depends on the unit of measure, and
importing it would take half of a command's time.
"""

import math
from typing import NamedTuple

import numpy as np

from pyrw._types import Array

_LOWEST_SHAPE = -1.0
"""Below this the likelihood has no maximum. It is the shape of a uniform law."""

_GOLDEN_CUT = (3 - math.sqrt(5)) / 2


class ParetoFit(NamedTuple):
    shape: float
    scale: float


def fit_pareto(excesses: Array) -> ParetoFit:
    """The likeliest shape and scale for excesses above 0."""
    largest = float(excesses.max())
    scaled = excesses / largest

    def profile(stretch: float) -> tuple[float, ParetoFit]:
        ratio = math.expm1(stretch)
        shape = float(np.log1p(ratio * scaled).mean())
        scale = shape / ratio if ratio else float(scaled.mean())
        if shape < _LOWEST_SHAPE:
            return math.log(-ratio), ParetoFit(_LOWEST_SHAPE, -largest / ratio)
        return -math.log(scale) - shape - 1, ParetoFit(shape, scale * largest)

    # The stretch is about shape * log(count). The scan guards against a second, lower peak.
    reach = max(4.0, 2 - math.log(float(np.median(scaled))) * 1.5)
    grid = np.sinh(np.linspace(-math.asinh(25), math.asinh(min(reach, 600)), 25))
    best = int(np.argmax([profile(stretch)[0] for stretch in grid]))
    left, middle, right = grid[[max(best - 1, 0), best, min(best + 1, grid.size - 1)]]
    height = profile(middle)[0]
    while right - left > 1e-7:
        far = left if middle - left > right - middle else right
        trial = middle + _GOLDEN_CUT * (far - middle)
        if (value := profile(trial)[0]) > height:
            middle, trial, height = trial, middle, value
        left, right = (trial, right) if trial < middle else (left, trial)
    return profile(middle)[1]
