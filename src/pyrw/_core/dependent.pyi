from collections.abc import Sequence

from numpy.typing import ArrayLike

from pyrw._core.random import Sampler
from pyrw._types import Array
from pyrw.simulate.blocks import Key
from pyrw.simulate.dependent.model import JumpScale, Model

def paths(model: Model, key: Key, out: Array, /) -> None: ...
def passages(
    model: Model, key: Key, level: float, log_normaliser: float, count: int, /
) -> tuple[Array, int]:
    """The log likelihood ratio of each path, and the number of steps taken."""

def planned(
    model: Model, key: Key, level: float, entry: Sampler, offsets: Array, count: int, /
) -> Array:
    """The log likelihood ratio of each path, or -inf if it stays at or below the level."""

def thresholds(
    model: Model,
    key: Key,
    level: float,
    tie: float,
    scales: Sequence[JumpScale],
    probes: ArrayLike,
    /,
) -> Array:
    """For each row of input, time, after and until: two safe ranges, and the jump to beat."""

def orders(
    interarrival: Sampler,
    processing: Sampler,
    delay: Sampler,
    renewal_delay: float,
    key: Key,
    batches: int,
    count: int,
    overtime: int,
    levels: Array,
    /,
) -> tuple[Array, float, bool]:
    """A row of sums for each batch, the longest lead time, and whether a cycle was cut short."""
