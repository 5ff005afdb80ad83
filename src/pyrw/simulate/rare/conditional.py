"""The conditional estimator of Asmussen and Kroese (2006), for exponential `down`."""

import math

import numpy as np

from pyrw._core import rare
from pyrw.laws.numerics import quiet
from pyrw.simulate.rare.cells import Cells
from pyrw.simulate.rare.driver import Scheme
from pyrw.simulate.rare.sampler import PathSampler

_LARGE = 1 / 4  # the share of the level from which a ladder height counts as a big jump
_MOST_SPREAD = 100.0
_UNSEEN = 1e-3
_NOT_RARE = 1e-2


def conditional(heights: Cells, level: float) -> Scheme | None:
    """The scheme for these ladder heights, or None where its error bars could not be trusted.

    It integrates over the largest height and draws the others plainly. So it never sees a passage
    by many small heights, and is used only where those are negligible or not rare.
    """
    log_load = heights.log_total
    if log_load >= 0:
        return None
    pieces = heights.cut(np.array([_LARGE * level, level]))
    log_tail = pieces[pieces.lower >= level].log_total
    log_asymptote = log_tail - math.log(-math.expm1(log_load))
    if log_asymptote < math.log(_NOT_RARE):
        large = pieces.lower >= _LARGE * level
        if log_tail < -700 or pieces[large].log_total - log_tail > math.log(_MOST_SPREAD):
            return None
        # Lundberg's inequality bounds the chance of a passage by small heights alone.
        rate = -(log_asymptote + math.log(_UNSEEN)) / level if level else 0.0
        with quiet():
            if pieces[~large].tilted(rate).log_total > 0:
                return None
    sampler = PathSampler(rare.Conditional, (heights.table, level), min(log_asymptote, 0.0))
    return sampler.scheme("Asmussen-Kroese", least_cost=-1 / math.expm1(log_load))
