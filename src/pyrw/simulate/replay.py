"""Running a recorded trace through a queue."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyrw import _checks
from pyrw._core import walk as core
from pyrw._tables import Printable, Table
from pyrw._types import Array
from pyrw.simulate import inputs, timestamps
from pyrw.simulate.summaries import read_only, summary


@dataclass(frozen=True, repr=False, eq=False)
class Replay(Printable):
    """What each customer of a trace met, in the order of arrival."""

    waits: Array
    """From arrival to the start of service. In seconds, if the arrivals are timestamps."""
    departures: Any
    """The ends of service. Timestamps, if the arrivals are."""

    def _table(self) -> Table:
        return summary(f"Replay of {self.waits.size:,} customers", waits=self.waits)


def replay(arrivals: ArrayLike, services: ArrayLike, *, servers: int = 1) -> Replay:
    """Serve customers first come, first served, at identical servers that start idle.

    `arrivals` are instants in time order, along the last axis: numbers or timestamps. `services`
    are numbers or durations, and broadcast against them. Beside timestamps, a number is seconds.

    >>> result = replay([0, 1, 2, 9], [3, 3, 1, 1])
    >>> result.waits, result.departures
    (array([0., 2., 4., 0.]), array([ 3.,  6.,  7., 10.]))
    """
    servers = _checks.count("servers", servers, minimum=1)
    times, clock = timestamps.instants("arrivals", arrivals)
    times, work = _broadcast(times, timestamps.durations("services", services))
    time_rows = inputs.rows("arrivals", times, outputs=2)
    work_rows = inputs.rows("services", work, outputs=2)
    waits, departures = np.empty(times.shape), np.empty(times.shape)
    if not core.replay(time_rows, work_rows, servers, (waits, departures)):
        _explain(time_rows.reshape(times.shape), work_rows.reshape(times.shape))
    ends = read_only(departures) if clock is None else clock.timestamps(departures)
    return Replay(read_only(waits), ends)


def _broadcast(times: NDArray[Any], work: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    if times.ndim == 0:
        raise ValueError(f"arrivals must be an array, got the single number {times}.")
    try:
        if work.ndim and work.shape[-1] != times.shape[-1]:
            raise ValueError
        return tuple(np.broadcast_arrays(times, work))
    except ValueError:
        raise ValueError(
            f"arrivals and services must have the same length, with one value for each customer, "
            f"got shapes {times.shape} and {work.shape}."
        ) from None


def _explain(times: Array, work: Array) -> NoReturn:
    """Say why the core refused a trace."""
    for name, array in ("arrivals", times), ("services", work):
        inputs.refuse_nan(name, array)
        if (index := inputs.find(np.isinf, array)) is not None:
            raise ValueError(f"{name} is infinite {inputs.at(index)}. Give finite times.")
    if (index := inputs.find(lambda values: values < 0, work)) is not None:
        raise ValueError(f"services must be 0 or more, got {work[index]:g} {inputs.at(index)}.")
    if (index := inputs.find(lambda gaps: gaps < 0, np.diff(times))) is not None:
        where = inputs.at((*index[:-1], index[-1] + 1))
        raise ValueError(
            f"arrivals must be sorted in time order, but they go back {where}. Sort the trace, "
            f"or if these are the gaps between arrivals, pass their cumulative sum."
        )
    raise ValueError("The departures overflow. Give the times in a larger unit.")
