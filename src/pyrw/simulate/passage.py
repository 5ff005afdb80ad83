"""Sampling first passages, and the ladder heights that are a case of them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pyrw import _checks
from pyrw._core import walk as core
from pyrw._tables import Printable, Table
from pyrw._types import Array, Seed
from pyrw.simulate import barriers, lattice
from pyrw.simulate.barriers import Passages
from pyrw.simulate.blocks import Key, fill_in_blocks
from pyrw.simulate.samplers import sampler
from pyrw.simulate.summaries import read_only, summary

if TYPE_CHECKING:
    from pyrw.laws.step import Step

__all__ = ["LadderSample", "Passages", "sample_ladder", "sample_passages"]

_BLOCK_STEPS = 1 << 22
_BLOCK_WALKS = (128, 1 << 17)


@dataclass(frozen=True, repr=False, eq=False)
class LadderSample(Printable):
    """The first ladder points of those walks that reached one."""

    heights: Array
    """S_n at the epoch: above 0 upwards, and at most 0 downwards."""
    epochs: NDArray[np.int64]
    """The first n >= 1 with S_n > 0 (upwards) or S_n <= 0 (downwards)."""
    count: int
    """The number of walks that were run, with those that ran out of steps."""

    def _table(self) -> Table:
        title = f"Ladder points of {self.heights.size:,} walks out of {self.count:,}"
        return summary(title, heights=self.heights, epochs=self.epochs)


def sample_passages(
    step: Step,
    count: int,
    *,
    above: float | None,
    below: float | None,
    steps: int | None,
    rng: Seed,
    workers: int | None,
) -> Passages:
    top, bottom = barriers.checked_barriers(above, below)
    advice = "Give steps, or a second barrier: both above and below."
    return _sample(step, count, top, bottom, steps, rng, workers, advice)


def sample_ladder(
    step: Step, count: int, *, direction: str, steps: int | None, rng: Seed, workers: int | None
) -> LadderSample:
    top, bottom = (0.0, -math.inf) if barriers.is_upwards(direction) else (math.inf, 0.0)
    advice = "Give steps, to stop the walks that have not got there by then."
    walks = _sample(step, count, top, bottom, steps, rng, workers, advice)
    reached = walks.side != 0
    heights, epochs = read_only(walks.position[reached]), read_only(walks.time[reached])
    return LadderSample(heights, epochs, reached.size)


def _sample(
    step: Step,
    count: int,
    above: float,
    below: float,
    steps: int | None,
    rng: Seed,
    workers: int | None,
    advice: str,
) -> Passages:
    count = _checks.count("count", count)
    limit = math.inf if steps is None else _checks.count("steps", steps)
    if steps is None and (reason := _why_it_may_not_stop(step, above, below)):
        raise ValueError(f"{reason} {advice}")
    fields = barriers.empty_fields(count)
    up, down, span = sampler(step.up), sampler(step.down), step.span
    top, bottom = lattice.between_points([above, below], span)

    def fill(key: Key, part: slice) -> None:
        time, position, maximum, side = out = tuple(field[part] for field in fields)
        if limit == 0:
            time[:] = position[:] = maximum[:] = side[:] = 0
            return
        core.passages(up, down, key, top, bottom, limit, out)
        lattice.snap(position, span)
        lattice.snap(maximum, span)

    length = max(min(_typical_length(step, above, below), limit), 1)
    size = 2 ** round(math.log2(np.clip(_BLOCK_STEPS / length, *_BLOCK_WALKS)))
    fill_in_blocks(fill, count, size, rng=rng, workers=workers)
    return barriers.passages(fields, (count,))


def _drift(step: Step) -> float | None:
    try:
        return step.mean()
    except ValueError:
        return None


def _why_it_may_not_stop(step: Step, above: float, below: float) -> str:
    lowest, highest = step.support
    if lowest > above or highest <= below:
        return ""
    if lowest == highest == 0:
        return "Every step is 0, so the passage will never come."
    if math.isfinite(above) and math.isfinite(below):
        return ""
    if math.isinf(above) and math.isinf(below):
        return "With no barrier, a passage will never come."
    goal, sign = (f"above {above:g}", 1) if math.isfinite(above) else (f"below {below:g}", -1)
    drift = _drift(step)
    if drift is None:
        return f"The steps have no mean, so a passage {goal} may never come."
    if sign * drift > 0:
        return ""
    if drift == 0:
        return f"With no drift, the mean time to pass {goal} is infinite: a run may never end."
    return f"With drift {drift:g}, a passage {goal} may never come."


def _typical_length(step: Step, above: float, below: float) -> float:
    """Roughly how many steps a walk takes. It only sets the size of the blocks."""
    spread = max(step.up.typical_size, step.down.typical_size if step.down.span != 0 else 0)
    by_spread = (abs(above) / spread + 1) * (abs(below) / spread + 1)
    drift = _drift(step)
    if not drift or math.isinf(drift):
        return by_spread
    return min(by_spread, (abs(above if drift > 0 else below) + spread) / abs(drift))
