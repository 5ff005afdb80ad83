"""Whole sample paths."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pyrw import _checks
from pyrw._core import walk as core
from pyrw._types import Seed
from pyrw.simulate.blocks import fill_in_blocks
from pyrw.simulate.samplers import sampler

if TYPE_CHECKING:
    from pyrw.laws.step import Step

_BLOCK_VALUES = 1 << 19


class Paths(np.ndarray[Any, np.dtype[np.float64]]):
    """An array with one path in each row, which can plot itself."""

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the paths and their ladder points. It needs Matplotlib."""
        from pyrw.plot import plot_paths

        return plot_paths(self, ax=ax, **options)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        # What is computed from paths, such as their maxima, is no longer a set of paths.
        if array is self:
            return self
        return array[()] if return_scalar else array.view(np.ndarray)


def paths(step: Step, count: int, steps: int, *, rng: Seed, workers: int | None) -> Paths:
    count, steps = _checks.count("count", count), _checks.count("steps", steps)
    _checks.fits_in_memory(
        f"{count:,} paths of {steps:,} steps",
        8 * count * (steps + 1),
        "Ask for fewer at a time, or use first_passage, which keeps only where each walk stops.",
    )
    up, down = sampler(step.up), sampler(step.down)
    values = np.empty((count, steps + 1))
    fill_in_blocks(
        lambda key, part: core.paths(up, down, key, values[part]),
        count,
        max(1, _BLOCK_VALUES // (steps + 1)),
        rng=rng,
        workers=workers,
    )
    return values.view(Paths)
