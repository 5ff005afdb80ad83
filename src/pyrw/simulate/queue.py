"""The steady state of a single-server queue, by regenerative simulation.

Each batch is a whole number of busy cycles. So batches are independent, and by Wald's identity the
ratio of their expected sums is the steady-state value exactly: there is no warm-up to discard.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._core import walk as core
from pyrw._errors import warn
from pyrw._types import Array, Seed
from pyrw.simulate import lattice
from pyrw.simulate.blocks import Key, Runner, entropy_from
from pyrw.simulate.results import Estimate, frozen
from pyrw.simulate.samplers import Sampler, step_samplers
from pyrw.simulate.steady_state import SteadyState, mean_estimate, tail_estimate, unseen_share

if TYPE_CHECKING:
    from pyrw.laws.step import Step

_METHOD = "regenerative batches"
_MOST_LEVELS = 100_000
_BLOCK_CUSTOMERS = 1 << 22
_KEPT_BLOCKS = 8
"""Later blocks are added onto these, so that memory does not grow."""
_RELAXATIONS_NEEDED = 60
_FEWEST_CUSTOMERS = 500


@dataclass(frozen=True)
class _Sums:
    """Sums for each batch, along the last axis."""

    customers: Array
    total_wait: Array
    above: Array
    longest_wait: float
    cut_short: bool

    def merge(self, other: _Sums, combine: Any) -> _Sums:
        return _Sums(
            combine(self.customers, other.customers),
            combine(self.total_wait, other.total_wait),
            combine(self.above, other.above),
            max(self.longest_wait, other.longest_wait),
            self.cut_short or other.cut_short,
        )


def simulate_queue(
    step: Step,
    customers: int,
    *,
    levels: ArrayLike = (),
    rng: Seed = None,
    workers: int | None = None,
    executor: Any = None,
) -> SteadyState:
    customers = _checks.count("customers", customers, minimum=1)
    levels = _checks.levels("levels", levels)
    if levels.size > _MOST_LEVELS:
        raise ValueError(f"levels may hold at most {_MOST_LEVELS:,} values, got {levels.size:,}.")
    step.require_negative_drift(
        "A steady state needs load < 1. For the wait of the n-th customer, use "
        "queue.wait(customer=n)."
    )
    runner, entropy = Runner(workers, executor), entropy_from(rng)
    if not step.can_rise:
        return _no_waiting(levels, customers)

    rising, position = np.unique(lattice.between_points(levels, step.span), return_inverse=True)
    blocks = max(2, -(-customers // _BLOCK_CUSTOMERS))
    task = partial(_run_block, *step_samplers(step, customers), rising, customers, blocks)
    kept: list[_Sums] = []
    with runner:
        for block, sums in enumerate(runner.run(task, entropy, range(blocks))):
            if block < _KEPT_BLOCKS:
                kept.append(sums)
            else:
                kept[block % _KEPT_BLOCKS] = kept[block % _KEPT_BLOCKS].merge(sums, np.add)
    sums = reduce(partial(_Sums.merge, combine=_side_by_side), kept)

    counts = sums.above[position.reshape(levels.shape)]
    mean = mean_estimate(sums.customers, sums.total_wait, _METHOD)
    tail = _tail(step, sums, counts, levels)
    if doubts := _doubts(step, sums, mean, customers):
        warn(" ".join(doubts))
    if step.right_tail.index <= 2:
        mean = Estimate(math.inf, math.inf, (math.inf, math.inf), "the tail's index", mean.samples)
    return SteadyState(mean, tail, frozen(levels))


def _run_block(
    up: Sampler, down: Sampler, levels: Array, customers: int, blocks: int, key: Key
) -> _Sums:
    share = (customers + blocks - 1 - key[2]) // blocks
    # One busy period may be long beside a block, but not beside the whole run.
    overtime = min(customers + _BLOCK_CUSTOMERS, 2**62)
    return _Sums(*core.queues(up, down, key, share, overtime, levels))


def _side_by_side(first: Array, second: Array) -> Array:
    return np.concatenate([first, second], axis=-1)


def _no_waiting(levels: Array, customers: int) -> SteadyState:
    mean, tail = (
        Estimate(value, 0 * value, (value, value), "no customer can wait", customers)
        for value in (np.float64(0), np.float64(levels < 0))
    )
    return SteadyState(mean, tail, frozen(levels))


def _tail(step: Step, sums: _Sums, counts: Array, levels: Array) -> Estimate:
    unseen = 0.0
    if levels.size:
        # A visit to a higher level would hardly outlast the draining of the longest wait, unless
        # it began with a service longer than that wait. The share of those visits is known.
        drain = -step.mean()
        unseen = unseen_share(sums.customers.sum(), 1 + sums.longest_wait / drain)
        unseen += float(step.up.stop_loss(sums.longest_wait + step.down.mean())) / drain
    tail = tail_estimate(sums.customers, counts, _METHOD, unseen)
    certain = (levels < 0) | (levels == math.inf)
    lower, upper = (np.where(certain, tail.value, end) for end in tail.interval)
    return replace(tail, stderr=np.where(certain, 0, tail.stderr), interval=(lower, upper))


def _doubts(step: Step, sums: _Sums, mean: Estimate, customers: int) -> list[str]:
    """The reasons why the intervals may not hold."""
    index = step.right_tail.index
    heavy = f"The service time's tail is so heavy (index {index:.3g}) that"
    doubts = []
    if index <= 2:
        doubts.append(
            f"{heavy} the mean wait is infinite, and the estimates of the tail have no finite "
            f"variance: their intervals are too narrow."
        )
    elif index <= 4:
        doubts.append(
            f"{heavy} the estimate of the mean wait has no finite variance: it is usually too low, "
            f"and its interval is too narrow."
        )
    if reason := _why_too_short(step, sums, mean, customers):
        doubts.append(
            f"With customers={customers:,} the run is too short for the steady state, so the "
            f"intervals may not hold: {reason}."
        )
    return [*doubts, "queue.wait() solves for the law without simulation."] if doubts else []


def _why_too_short(step: Step, sums: _Sums, mean: Estimate, customers: int) -> str:
    drain, index = -step.mean(), step.right_tail.index
    # In heavy traffic the queue forgets its state in Var X / drift^2 = 2 E W / |drift| customers.
    relaxation = max(2 * mean.value / drain, step.up.var() / drain / drain if index > 2 else 0)
    needed = max(_RELAXATIONS_NEEDED * relaxation, _FEWEST_CUSTOMERS)
    if customers < needed:
        return f"this queue needs about {float(f'{needed:.1g}'):,.0f} or more"
    if sums.cut_short:
        return "a busy period outlasted the run"
    if mean.value == 0:
        return "nobody had to wait, though some would in a longer run"
    if index > 4 and _wait_from_rare_services(step, customers) > mean.stderr:
        return "services too rare to be met in it add more to the mean wait than its standard error"
    return ""


def _wait_from_rare_services(step: Step, customers: int) -> float:
    """A service that leaves a backlog b adds b^2 / (2 |drift|) to the sum of the waits."""
    gap = step.down.mean()
    rare = max(float(step.up.isf(1 / customers)), gap)
    if rare >= step.up.support[1]:
        return 0.0
    return step.up.expect(lambda service: (service - gap) ** 2, lower=rare) / (-2 * step.mean())
