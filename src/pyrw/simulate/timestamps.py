"""Timestamps and durations, as seconds."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyrw.simulate import inputs
from pyrw.simulate.summaries import read_only

_SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True)
class Clock:
    """Counts seconds from the first timestamp: an origin in 1970 would cost digits."""

    origin: np.datetime64
    pandas_zone: Any

    def timestamps(self, seconds: NDArray[np.float64]) -> Any:
        unit = "ns" if np.datetime_data(self.origin.dtype)[0] == "ns" else "us"
        origin = self.origin.astype(f"datetime64[{unit}]")
        ticks = np.rint(seconds * (1e9 if unit == "ns" else 1e6))
        if ticks.size and max(origin.astype(np.int64), 0) + ticks.max() >= 2.0**63:
            raise ValueError(
                f"A departure falls {seconds.max():.3g} s after the first arrival, past the last "
                f"possible timestamp. Check that services are in seconds."
            )
        stamps = origin + ticks.astype(np.int64).view(f"timedelta64[{unit}]")
        if self.pandas_zone is None:
            return read_only(stamps)
        import pandas as pd

        return pd.DatetimeIndex(stamps, tz="UTC").tz_convert(self.pandas_zone)


def instants(name: str, given: Any) -> tuple[NDArray[Any], Clock | None]:
    """Numbers as they are, and timestamps as seconds on a clock."""
    zone = getattr(getattr(given, "dtype", None), "tz", None)
    array = _time_array(given if zone is None else given.to_numpy(given.dtype.base))
    if array is None or array.dtype.kind != "M" or not array.size:
        return durations(name, given if zone is None else []), None
    _refuse_missing(name, array)
    array = array.astype(np.promote_types(array.dtype, "datetime64[s]"), copy=False)
    clock = Clock(array.flat[0], zone)
    return (array - clock.origin) / _SECOND, clock


def durations(name: str, given: Any) -> NDArray[Any]:
    """Numbers as they are, and durations as seconds."""
    array = _time_array(given)
    if array is not None and not array.size:
        return np.empty(array.shape)
    if array is None or array.dtype.kind != "m":
        return inputs.numbers(name, given)
    _refuse_missing(name, array)
    return np.asarray(array / _SECOND)


def _time_array(given: Any) -> NDArray[Any] | None:
    """As datetime64 in UTC or as timedelta64, or None if these are not times."""
    try:
        array = np.asarray(given)
    except ValueError:
        return None
    first = array.flat[0] if array.size else None
    if isinstance(first, datetime.timedelta):
        return array.astype("timedelta64[us]")
    if isinstance(first, datetime.date):
        return np.array([_in_utc(t) for t in array.flat], "datetime64[us]").reshape(array.shape)
    return array if array.dtype.kind in "mM" else None


def _in_utc(stamp: Any) -> Any:
    if stamp != stamp:  # pandas' NaT
        return None
    if getattr(stamp, "tzinfo", None) is None:
        return stamp
    return stamp.astimezone(datetime.UTC).replace(tzinfo=None)


def _refuse_missing(name: str, array: NDArray[Any]) -> None:
    if (index := inputs.find(np.isnat, np.atleast_1d(array))) is not None:
        raise ValueError(f"{name} is NaT {inputs.at(index)}. Drop or fill the missing values.")
