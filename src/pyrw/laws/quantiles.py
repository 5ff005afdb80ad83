"""Quantiles of a continuous law, by Newton's method on the log of the smaller tail."""

from collections.abc import Callable

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import EPSILON, Indices

_MAX_STEPS = 30


def solve_rising(
    function: Callable[[Array], Array],
    log_slope: Callable[[Array], Array],
    target: Array,
    grid: Array,
    on_grid: Array,
) -> Array:
    """The x with function(x) = target, or NaN where that fails.

    The function is the log of something that rises, and `log_slope` is the log of that
    something's derivative. Its values on a grid give the first brackets.
    """
    cell = np.clip(np.searchsorted(on_grid, target), 1, grid.size - 1)
    low, high = grid[cell - 1], grid[cell]
    share = (target - on_grid[cell - 1]) / (on_grid[cell] - on_grid[cell - 1])
    x = low + (high - low) * np.where((share > 0) & (share < 1), share, 0.5)
    result = np.full(target.size, np.nan)
    which: Indices = np.arange(target.size)
    for _ in range(_MAX_STEPS):
        value = function(x)
        miss = value - target[which]
        step = miss * np.exp(value - log_slope(x))
        is_close = np.abs(miss) < 1e-9 + 16 * EPSILON * np.abs(value)
        settled = (is_close & (np.abs(step) <= high - low)) | (high - low < 4 * EPSILON * np.abs(x))
        result[which[settled]] = np.where(is_close, x - step, high)[settled]
        low, high = np.where(miss < 0, x, low), np.where(miss < 0, high, x)
        middle = np.where(low * np.sign(high) > 0, low * np.sqrt(high / low), (low + high) / 2)
        x = np.where((x - step > low) & (x - step < high), x - step, middle)
        which, x, low, high = which[~settled], x[~settled], low[~settled], high[~settled]
        if not which.size:
            break
    return result
