"""Two steps that enclose a given one, and whose tails are cheap where its own are not."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.discrete import Discrete
from pyrw.laws.mixture import Mixture
from pyrw.laws.step import Step

_MANY_ATOMS = 2000
_GROUPS = 256


class Envelope(NamedTuple):
    """low <= X <= high, path by path."""

    low: Step
    high: Step

    def mirrored(self) -> "Envelope":
        """The envelope of -X."""
        low = Step(self.high.down, self.high.up)
        return Envelope(low, low if self.high is self.low else Step(self.low.down, self.low.up))

    def both(self, function: Callable[[Step], Array]) -> tuple[Array, Array]:
        at_low = function(self.low)
        return at_low, at_low if self.high is self.low else function(self.high)


@lru_cache(maxsize=2)
def envelope(step: Step) -> Envelope:
    """The step itself, unless both parts are large samples: each tail value then sums over one."""
    if not all(any(map(_is_large, _laws(part))) for part in (step.up, step.down)):
        return Envelope(step, step)
    low, high = (
        Mixture([(weight, _grouped(law, upwards)) for weight, law in step.down.components])
        for upwards in (True, False)
    )
    return Envelope(Step(step.up, low), Step(step.up, high))


def _laws(law: Law) -> list[Law]:
    return [component for _, component in law.components]


def _is_large(law: Law) -> bool:
    return isinstance(law, Discrete) and law.atoms()[0].size > _MANY_ATOMS


def _grouped(law: Law, upwards: bool) -> Law:
    """Runs of atoms, each moved to one of its ends. Runs get shorter towards the extremes."""
    if not _is_large(law):
        return law
    values, masses = law.atoms()
    from_an_end = np.geomspace(1, values.size / 16, _GROUPS // 4)
    even = np.linspace(0, values.size, _GROUPS)
    edges = np.unique(np.concatenate([even, from_an_end, values.size - from_an_end]).astype(int))
    ends = values[edges[1:] - 1] if upwards else values[edges[:-1]]
    return Discrete(ends, np.add.reduceat(masses, edges[:-1]))
