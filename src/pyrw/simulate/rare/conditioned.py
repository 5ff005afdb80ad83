"""Paths given that they pass a level: how the rare event happens."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyrw import _checks
from pyrw._errors import warn
from pyrw._tables import Printable, Table
from pyrw._types import Array, Seed
from pyrw.laws.step import Step
from pyrw.simulate import lattice
from pyrw.simulate.blocks import Runner, entropy_from
from pyrw.simulate.rare.driver import DEFAULT_BUDGET, Run, Scheme
from pyrw.simulate.rare.estimate import can_pass, checked_horizon, schemes
from pyrw.simulate.rare.sampler import PathSampler
from pyrw.simulate.rare.tally import Tally
from pyrw.simulate.results import frozen

_BATCH_DRAWS = 2**20
_MOST_BATCH_DRAWS = 2**27
_BYTES_PER_PATH = 200
_LEAST_ACCEPTANCE = 0.01
_QUANTILES = (0.1, 0.5, 0.9)


@dataclass(frozen=True, repr=False, eq=False)
class ConditionedPaths(Printable):
    """Independent paths given M > level. Each runs from 0 to its first passage above the level.

    It is a sequence of read-only arrays. The `weights` sum to 1, and averages over the paths should
    use them. They are all equal for a light tail, and nearly all equal otherwise.

    >>> from pyrw import Walk
    >>> paths = Walk(up="lomax(3.5)", down=1).paths_above(200, 20, rng=0)
    >>> bool(np.median(paths.largest_steps) > 200)  # one big jump, as in Zachary
    True
    """

    level: float
    paths: tuple[Array, ...]
    weights: Array

    def __len__(self) -> int:
        return len(self.paths)

    def __iter__(self) -> Iterator[Array]:
        return iter(self.paths)

    def __getitem__(self, index: int) -> Array:
        return self.paths[index]

    @property
    def times(self) -> Any:
        """The number of steps that each path takes to pass the level."""
        return np.array([path.size - 1 for path in self.paths], dtype=np.int64)

    @property
    def largest_steps(self) -> Array:
        """Each path's largest step."""
        return np.array([np.diff(path).max(initial=0.0) for path in self.paths])

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the paths and the level, and return the axes. Needs Matplotlib."""
        from pyrw.plot import plot_paths

        defaults: dict[str, Any] = {
            "level": self.level,
            "ladder": False,
            "title": f"Paths given M > {self.level:g}",
        }
        return plot_paths(list(self.paths), ax=ax, **defaults | options)

    def _table(self) -> Table:
        overshoots = [path[-1] - self.level for path in self.paths]
        columns = {"steps": self.times, "largest step": self.largest_steps, "overshoot": overshoots}
        rows = [
            [name, *(f"{value:.4g}" for value in self._quantiles(values))]
            for name, values in columns.items()
            if self.paths
        ]
        header = ["", *(f"{share:.0%} quantile" for share in _QUANTILES)]
        return Table(f"{len(self)} paths given M > {self.level:g}", header, rows)

    def _quantiles(self, values: Any) -> Array:
        return np.quantile(values, _QUANTILES, weights=self.weights, method="inverted_cdf")


def paths_above(
    step: Step, x: float, count: int, *, steps: int | None = None, rng: Seed = None
) -> ConditionedPaths:
    """Importance sampling with rejection control (Liu, Chen and Wong 1998)."""
    level, count = _checks.number("x", x), _checks.count("count", count)
    horizon, entropy = checked_horizon(step, steps), entropy_from(rng)
    _checks.fits_in_memory(f"count={count}", _BYTES_PER_PATH * count, "Ask for fewer paths.")
    if level < 0 or not count:
        return _result(level, [np.zeros(1)] * count, np.ones(count))
    if not can_pass(step, horizon, level):
        within = "" if steps is None else f" in {steps} steps"
        raise ValueError(f"no path passes x = {level:g}{within}: P(M > x) is 0. Give a lower x.")

    with Runner(workers=1) as runner:
        run = Run(runner, entropy, rtol=0.1)
        scheme, pilot = run.choose(schemes(step, horizon, level, every_step=True))
    if not pilot.draws and scheme.log_scale < math.log(sys.float_info.min):
        raise ValueError(f"P(M > x) is below the range of floats at x = {level:g}. Give a lower x.")
    paths, weights = _accepted(scheme, pilot, count, _checks.generator(entropy))
    if len(paths) < count:
        raise ValueError(
            f"{count} paths above x = {level:g} would take more than {DEFAULT_BUDGET:.0e} draws, "
            f"or one of them more than {_MOST_BATCH_DRAWS:.0e}. "
            f"Give a smaller count, a lower x, or steps=."
        )
    if weights.sum() ** 2 < count * (weights**2).sum() / 2:
        warn("the paths have very unequal weights. Use .weights in any average over them.")
    for path in paths:
        lattice.snap(path, step.span)
    return _result(level, paths, weights)


def _accepted(
    scheme: Scheme, pilot: Tally, count: int, rng: np.random.Generator
) -> tuple[list[Array], Array]:
    """Keep a path with the chance score / threshold, and give any excess to its weight.

    There are fewer than `count` if the draws would run out.
    """
    paths: list[Array] = []
    weights: list[float] = []
    sampler = scheme.block
    assert isinstance(sampler, PathSampler)
    if not pilot.mean > 0:
        return paths, np.array(weights)
    threshold = 3 * pilot.mean * pilot.count / pilot.effective_count
    if scheme.bounded and pilot.mean > _LEAST_ACCEPTANCE:
        threshold = 1.0
    tries_per_path = threshold / pilot.mean
    left = DEFAULT_BUDGET if count * tries_per_path * pilot.cost < 2 * DEFAULT_BUDGET else 0.0
    entropy, block, size = entropy_from(rng), 0, 0
    while len(paths) < count and left > 0:
        tries = math.ceil(min((count - len(paths)) * tries_per_path, _BATCH_DRAWS / pilot.cost))
        log_scores, draws, positions, ends = sampler.estimator.sample(
            (*entropy, block), tries, _MOST_BATCH_DRAWS, True
        )
        # To drop a path for being long would leave the others with the wrong law.
        left = left - draws if log_scores.size == tries else 0.0
        ratios = np.exp(log_scores - sampler.log_scale) / threshold
        starts = [0, *ends]
        for i in np.flatnonzero(rng.random(ratios.size) < ratios)[: count - len(paths)]:
            paths.append(np.append(0.0, positions[starts[i] : ends[i]]))
            weights.append(max(ratios[i], 1.0))
            size += paths[-1].nbytes
        _checks.fits_in_memory("the paths", size, "Give a smaller count, or steps=.")
        block += 1
    return paths, np.array(weights)


def _result(level: float, paths: list[Array], weights: Array) -> ConditionedPaths:
    for path in paths:
        path.flags.writeable = False
    return ConditionedPaths(level, tuple(paths), frozen(weights / max(weights.sum(), 1.0)))
