"""Three digits of P(M > x) in a few milliseconds, where arrivals are Poisson.

The general solver resolves every level at once, which a bootstrap would pay for in each resample.
"""

import numpy as np

from pyrw._types import Array
from pyrw.laws.step import Step
from pyrw.solve.lattice.renewal import renew

_CELLS = (256, 512, 1024, 2048, 4096, 8192, 16384)
_SMALLEST_TAIL = 1e-280


def poisson_tail(step: Step, x: Array, rtol: float) -> tuple[Array, Array] | None:
    """log P(M > x) and its relative error, or None if this method does not apply or falls short.

    By Pollaczek and Khinchine, the ladder height exceeds y with chance rate * E max(up - y, 0).
    The renewal equation is solved by the trapezoid rule, and extrapolated over finer grids.
    """
    rate, up = step.down.exponential_rate, step.up
    if rate is None or up.support[0] < 0 or x.min(initial=0) < 0:
        return None
    step.require_negative_drift()
    end = float(x.max(initial=up.mean()))
    previous = extrapolated = None
    # A cell wider than the mean of `up` cannot see its law, however well two such grids agree.
    for cells in (count for count in _CELLS if 0 < end <= count * up.mean()):
        grid = np.linspace(0, end, cells + 1)
        tail = _renewal_solution(rate * up.stop_loss(grid))
        if tail[-1] < _SMALLEST_TAIL:
            return None
        current = np.interp(x, grid, np.log(tail))
        if previous is not None:
            better = current + (current - previous) / 3
            if extrapolated is not None:
                error = np.maximum(np.abs(better - extrapolated), np.abs(better - current) / 16)
                if error.max(initial=0) <= rtol / 2:
                    return better, error
            extrapolated = better
        previous = current
    return None


def _renewal_solution(ladder_tail: Array) -> Array:
    """P(M > x) on the grid, with each cell's ladder mass split evenly between its ends."""
    halves = np.r_[np.maximum(-np.diff(ladder_tail), 0), 0] / 2
    masses = halves + np.r_[0, halves[:-1]]
    # At each level, the cell that starts there lies beyond it.
    forcing = ladder_tail - halves * ladder_tail[0]
    return renew(forcing, masses)
