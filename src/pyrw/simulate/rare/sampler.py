"""An estimator of the core, in a form that can be sent to another process."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pyrw._core import random, rare
from pyrw.simulate.blocks import Key
from pyrw.simulate.rare.driver import Scheme
from pyrw.simulate.rare.tabulate import ACCURACY
from pyrw.simulate.rare.tally import Tally


@dataclass(frozen=True, eq=False)
class PathSampler:
    """Draws scores divided by exp(log_scale). It is the `block` of a Scheme."""

    kind: Callable[..., rare.Estimator]
    arguments: tuple[Any, ...]
    log_scale: float

    def __reduce__(self) -> tuple[Any, ...]:
        return PathSampler, (self.kind, self.arguments, self.log_scale)

    @cached_property
    def estimator(self) -> rare.Estimator:
        return self.kind(*self.arguments)

    def __call__(self, count: int, most_draws: int, key: Key) -> Tally:
        log_scores, draws, _, _ = self.estimator.sample(key, count, most_draws, False)
        # The core's exp has the same bits on every machine of a cluster, and NumPy's does not.
        scores = random.exp((log_scores - self.log_scale).clip(max=300))
        return Tally.of(scores, draws, cut=int(scores.size < count))

    def scheme(
        self,
        method: str,
        *,
        bounded: bool = False,
        accuracy: float = ACCURACY,
        least_cost: float = 0.0,
    ) -> Scheme:
        return Scheme(method, self, self.log_scale, bounded, accuracy, least_cost)
