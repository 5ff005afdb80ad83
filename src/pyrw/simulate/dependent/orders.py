"""The steady state of a make-to-order plant, by regenerative simulation of its recursion.

Take a delay q. An order whose supplier takes at least q, and which finds at most q of earlier work,
waits for its supplier alone. So the plant forgets its past, and batches that begin at such orders
are independent, with no warm-up to discard.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._core import dependent as core
from pyrw._errors import warn
from pyrw._tables import Printable, Table
from pyrw._types import Array, Seed, Values
from pyrw.laws.base import Law
from pyrw.laws.step import Step
from pyrw.simulate.blocks import Key, Runner, entropy_from
from pyrw.simulate.results import Estimate, frozen
from pyrw.simulate.samplers import Sampler, sampler
from pyrw.simulate.steady_state import mean_estimate, tail_estimate, unseen_share

_METHOD = "regenerative batches"
_MOST_LEVELS = 10_000
_BLOCK_ORDERS = 1 << 21
_BATCHES = 32
_RELAXATIONS_NEEDED = 100
_FEWEST_CYCLES = 300
_ROUNDING = 1e-10


@dataclass(frozen=True, repr=False)
class OrderStatistics(Printable):
    """`mean` and `tail` are those of the wait. Tails have the shape of `levels`.

    `crossed` is the share of orders whose parts come in before those of the order before.
    """

    mean: Estimate
    tail: Estimate
    lead_time_mean: Estimate
    lead_time_tail: Estimate
    crossed: Estimate
    levels: Values

    def _table(self) -> Table:
        names = []
        for time in ("wait", "lead time"):
            names += [f"mean {time}", *(f"P({time} > {x:g})" for x in np.ravel(self.levels))]
        estimates = self.mean, self.tail, self.lead_time_mean, self.lead_time_tail, self.crossed
        cells = [row for estimate in estimates for row in estimate._cells()]
        rows = [[name, *row] for name, row in zip([*names, "crossed"], cells, strict=True)]
        title = f"Simulated steady state, from {self.mean.samples:,} orders"
        return Table(title, ["", "value", "stderr", "95% interval"], rows)


def simulate_orders(
    step: Step,
    delay: Law,
    orders: int,
    *,
    levels: ArrayLike,
    rng: Seed,
    workers: int | None,
    executor: Any,
) -> OrderStatistics:
    """For the stable plant with steps processing - interarrival."""
    orders = _checks.count("orders", orders, minimum=1)
    levels = _checks.levels("levels", levels)
    if levels.size > _MOST_LEVELS:
        raise ValueError(f"levels may hold at most {_MOST_LEVELS:,} values, got {levels.size:,}.")
    drain = -step.mean()
    # A time that equals a level up to round-off has not passed it.
    nudged = levels + _ROUNDING * np.where(np.isfinite(levels), abs(levels) + step.typical_size, 0)
    rising, position = np.unique(nudged, return_inverse=True)
    blocks = max(2, -(-orders // _BLOCK_ORDERS))
    samplers = sampler(step.down), sampler(step.up), sampler(delay)
    task = partial(_run_block, samplers, _renewal_delay(delay, drain), rising, orders, blocks)
    sums, longest, cut_short = _gather(task, blocks, rng, workers, executor)

    sizes, cycles, crossings, waits, lead_times = sums.T[:5]
    unseen = unseen_share(sizes.sum(), 1 + longest / drain)
    unseen += float(step.stop_loss(longest) + delay.stop_loss(longest)) / drain
    wait_tail, lead_time_tail = (
        _tail(sizes, counts[position.reshape(levels.shape)], unseen, levels)
        for counts in np.split(sums.T[5:], 2)
    )
    means = [mean_estimate(sizes, totals, _METHOD) for totals in (waits, lead_times)]
    index = min(step.right_tail.index, delay.right_tail.index)
    needed = _RELAXATIONS_NEEDED * 2 * (means[0].value - delay.mean()) / drain
    _warn_of_doubts(index, orders, cut_short or orders < needed or cycles.sum() < _FEWEST_CYCLES)
    if index <= 2:
        infinite = math.inf, math.inf, (math.inf, math.inf)
        means = [Estimate(*infinite, "the tail's index", mean.samples) for mean in means]
    crossed = tail_estimate(sizes, crossings, _METHOD, unseen_share(sizes.sum(), 1))
    return OrderStatistics(means[0], wait_tail, means[1], lead_time_tail, crossed, frozen(levels))


def _renewal_delay(delay: Law, drain: float) -> float:
    """The q with the most renewals, by Proposition 4's chance that no earlier order outlasts it."""
    if delay.support[0] == delay.support[1]:
        return delay.support[0]
    candidates = delay.isf(np.geomspace(0.9, 1e-9, 120))
    at_least = delay.logsf(np.nextafter(candidates, -math.inf))
    return float(candidates[np.argmax(at_least - delay.stop_loss(candidates) / drain)])


def _run_block(
    samplers: tuple[Sampler, Sampler, Sampler],
    renewal_delay: float,
    levels: Array,
    orders: int,
    blocks: int,
    key: Key,
) -> tuple[Array, float, bool]:
    share = -(-orders // (blocks * _BATCHES))
    overtime = min(orders + _BLOCK_ORDERS, 2**62)
    return core.orders(*samplers, renewal_delay, key, _BATCHES, share, overtime, levels)


def _gather(
    task: partial[tuple[Array, float, bool]],
    blocks: int,
    rng: Seed,
    workers: int | None,
    executor: Any,
) -> tuple[Array, float, bool]:
    """Later blocks are added onto the first two, so that memory does not grow."""
    halves: list[Values] = [0.0, 0.0]
    longest, cut_short = 0.0, False
    with Runner(workers, executor) as runner:
        results = runner.run(task, entropy_from(rng), range(blocks))
        for block, (sums, block_longest, block_cut_short) in enumerate(results):
            halves[block % 2] = halves[block % 2] + sums
            longest, cut_short = max(longest, block_longest), cut_short or block_cut_short
    return np.concatenate(halves), longest, cut_short


def _tail(sizes: Array, counts: Array, unseen: float, levels: Array) -> Estimate:
    tail = tail_estimate(sizes, counts, _METHOD, unseen)
    certain = (levels < 0) | (levels == math.inf)
    lower, upper = (np.where(certain, tail.value, end) for end in tail.interval)
    return replace(tail, stderr=np.where(certain, 0, tail.stderr), interval=(lower, upper))


def _warn_of_doubts(index: float, orders: int, too_short: bool) -> None:
    doubts = []
    heavy = f"Processing times or supplier delays have so heavy a tail (index {index:.3g}) that"
    if index <= 2:
        doubts.append(f"{heavy} the mean wait is infinite, and all intervals are too narrow.")
    elif index <= 4:
        doubts.append(f"{heavy} the means are usually too low, and their intervals too narrow.")
    if too_short:
        doubts.append(
            f"A run of {orders:,} orders is too short for the steady state, so the intervals may "
            f"not hold."
        )
    if doubts:
        warn(" ".join([*doubts, "wait() and lead_time() solve for the laws without simulation."]))
