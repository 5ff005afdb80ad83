from typing import Any, TypeAlias

from numpy.typing import NDArray

from pyrw._core.random import Sampler
from pyrw._types import Array

_Key: TypeAlias = tuple[int, int, int]
_Outputs: TypeAlias = tuple[NDArray[Any], ...]

def queues(
    up: Sampler, down: Sampler, key: _Key, customers: int, overtime: int, levels: Array, /
) -> tuple[Array, Array, Array, float, bool]: ...
def paths(up: Sampler, down: Sampler, key: _Key, out: Array, /) -> None: ...
def passages(
    up: Sampler,
    down: Sampler,
    key: _Key,
    above: float,
    below: float,
    max_steps: float,
    out: _Outputs,
    /,
) -> None: ...
def lindley(increments: Array, starts: Array, out: Array, /) -> bool: ...
def ladder_points(paths: Array, up: bool, strict: bool, out: _Outputs, /) -> bool: ...
def first_passage(paths: Array, above: float, below: float, out: _Outputs, /) -> None: ...
def replay(arrivals: Array, services: Array, servers: int, out: _Outputs, /) -> bool: ...
