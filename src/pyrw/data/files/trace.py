"""A request log: when each request arrived, and how long its service took."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyrw._errors import ModelWarning, warn
from pyrw._types import Array
from pyrw.data.files import columns as choose
from pyrw.data.files import vocabulary
from pyrw.data.files.formats import display_name, open_sheet, reading
from pyrw.data.files.layout import Column
from pyrw.data.files.numbers import read_amounts, read_numbers
from pyrw.data.files.options import FileError, FileOptions, quoted
from pyrw.data.files.rows import Provenance, Rows
from pyrw.data.files.spelling import SECONDS_IN
from pyrw.data.files.times import DAY, NANOSECONDS, read_clocks, read_moments

_UNIX_SECONDS = (9e8, 4e9)


@dataclass(frozen=True)
class TraceColumns:
    """Each field is the command-line flag of the same name."""

    arrival_column: str | None = None
    gap_column: str | None = None
    service_column: str | None = None
    arrival_unit: str | None = None
    service_unit: str | None = None


@dataclass(frozen=True)
class Trace:
    arrivals: Array
    """Sorted, from 0."""
    services: Array
    in_seconds: bool
    """Otherwise both are in the file's own unit."""
    provenance: Provenance


@dataclass(frozen=True)
class _Timing:
    """The columns that tell when the requests came."""

    column: Column
    holds_gaps: bool = False
    clock: Column | None = None
    """The time of day, if `column` has only the date."""


def read_trace(path: str, options: FileOptions, given: TraceColumns) -> Trace:
    with reading(path):
        sheet = open_sheet(path, options)
        timing, service = _choose_columns(sheet.columns, given)
        rows = Rows(sheet, [*filter(None, [timing.column, timing.clock, service])], options)
        if given.service_column is None:
            rows.notes += choose.passed_over(
                sheet.columns, [timing.column, service], "--service-column"
            )
        del sheet  # frees the file's bytes
        services, service_unit = _read_durations(rows, service, timing.column, given.service_unit)
        arrivals, arrival_unit = _read_arrivals(rows, timing, given.arrival_unit)
        if arrival_unit not in (None, "s") and service_unit is None:
            raise FileError(
                f"{timing.column} is in {arrival_unit}, but {service} names no unit. "
                f"Give --service-unit ({', '.join(SECONDS_IN)})."
            )
        if service_unit not in (None, "s") and arrival_unit is None:
            raise FileError(
                f"{service} is in {service_unit}, but {timing.column} names no unit. "
                f"Give --arrival-unit ({', '.join(SECONDS_IN)})."
            )
        if arrival_unit and not service_unit:
            rows.notes.append(f"Took {service} to be in seconds (see --service-unit).")
        elif service_unit not in (None, "s"):
            rows.notes.append(f"Converted {service} from {service_unit} to seconds.")
        arrivals = arrivals[rows.used] * SECONDS_IN[arrival_unit or "s"]
        services = services[rows.used] * SECONDS_IN[service_unit or "s"]
        if np.ptp(arrivals) == 0:
            raise FileError(f"a trace needs two or more different times in {timing.column}.")
    if np.any(np.diff(arrivals) < 0):
        order = np.argsort(arrivals, kind="stable")
        arrivals, services = arrivals[order], services[order]
        rows.notes.append("Sorted the rows by arrival.")
    if service.words & vocabulary.RESPONSE:
        warn(
            f"{service} was taken as the time of service. If it includes time spent waiting, "
            f"the waits below are too long.",
            ModelWarning,
        )
    role = "gaps" if timing.holds_gaps else "arrivals"
    used = {role: timing.column, "times of day": timing.clock, "service times": service}
    provenance = rows.provenance(display_name(path), used)
    return Trace(arrivals - arrivals[0], services, bool(arrival_unit or service_unit), provenance)


def _choose_columns(columns: Sequence[Column], given: TraceColumns) -> tuple[_Timing, Column]:
    service = None
    if given.service_column is not None:
        service = choose.named(columns, given.service_column, "--service-column")
    others = [column for column in columns if column != service]
    if given.gap_column is not None:
        timing = _Timing(choose.named(columns, given.gap_column, "--gap-column"), holds_gaps=True)
    elif given.arrival_column is not None:
        timing = _with_clock(
            choose.named(columns, given.arrival_column, "--arrival-column"), others
        )
    else:
        timing = _find_timing(others, columns)
    if service == timing.column:
        raise FileError(f"{service} cannot hold both the arrivals and the service times.")
    if service is None:
        rest = [column for column in columns if column not in (timing.column, timing.clock)]
        numeric = [column for column in rest if column.kind in ("number", "clock")]
        unclaimed = [column for column in numeric if not column.words & vocabulary.NOT_SERVICE]
        candidates = choose.having(numeric, vocabulary.SERVICE) or choose.without_labels(unclaimed)
        service = choose.only(candidates, columns, "service times", "--service-column")
    return timing, service


def _find_timing(others: Sequence[Column], columns: Sequence[Column]) -> _Timing:
    free = [column for column in others if not column.words & vocabulary.SERVICE]
    numeric = [column for column in free if column.kind == "number"]
    gaps = choose.having(numeric, vocabulary.GAP)
    numeric = [column for column in numeric if column not in gaps]
    candidates = (
        [column for column in free if column.kind == "date"]
        or [column for column in free if column.kind == "clock"]
        or choose.having(numeric, vocabulary.ARRIVAL)
    )
    if not candidates and gaps:
        return _Timing(choose.only(gaps, columns, "gaps", "--gap-column"), holds_gaps=True)
    if not candidates:
        rising = [column for column in numeric if _rises(column)]
        candidates = choose.without_labels(rising)
    candidates = choose.having(candidates, frozenset({"arrival", "arrived"})) or candidates
    flag = "--arrival-column, or --gap-column for the times between arrivals"
    return _with_clock(choose.only(candidates, columns, "arrival times", flag), free)


def _rises(column: Column) -> bool:
    values = choose.sample_numbers(column)
    return len(set(values)) > 1 and values == sorted(values)


def _with_clock(column: Column, others: Sequence[Column]) -> _Timing:
    clocks = [
        other for other in others if other.kind == "clock" and not other.words & vocabulary.SERVICE
    ]
    has_date_only = all(":" not in cell.removesuffix(" 00:00:00") for cell in column.sample)
    if column.kind == "date" and has_date_only and clocks:
        return _Timing(column, clock=choose.only(clocks, others, "arrivals", "--arrival-column"))
    return _Timing(column)


def _read_durations(
    rows: Rows, column: Column, dates: Column | None, unit: str | None
) -> tuple[Array, str | None]:
    if column.kind == "clock":
        values = read_clocks(rows, column)
        rows.reject(column, np.isnan(values), "is not a duration")
        if all(cell.count(":") == 2 for cell in column.sample):
            return values, "s"
        if unit not in ("h", "min"):
            raise FileError(
                f"{quoted(column.sample[0])} in {column} is ambiguous. Give --service-unit h for "
                f"hours and minutes, or --service-unit min for minutes and seconds."
            )
        return values / SECONDS_IN["h"], unit
    values, in_seconds = read_amounts(rows, column, dates)
    return values, "s" if in_seconds else unit or column.time_unit


def _read_arrivals(rows: Rows, timing: _Timing, unit: str | None) -> tuple[Array, str | None]:
    column = timing.column
    if timing.holds_gaps:
        gaps, unit = _read_durations(rows, column, column, unit)
        return np.cumsum(np.where(gaps > 0, gaps, 0.0)), unit
    if column.kind == "clock":
        return _past_midnight(rows, _read_times_of_day(rows, column)), "s"
    if column.kind == "number":
        values, in_seconds = read_numbers(rows, column)
        rows.reject(column, ~np.isfinite(values), "is not a time")
        rows.reject(column, values < 0, "is negative")
        known = values[rows.used]
        unit = "s" if in_seconds else unit or column.time_unit or _unix_unit(known)
        return values - known.min(), unit
    moments = read_moments(rows, column)
    rows.reject(column, ~moments.valid, "is not a date and time")
    seconds = (moments.nanoseconds - moments.nanoseconds[rows.used].min()) / NANOSECONDS
    return seconds + (_read_times_of_day(rows, timing.clock) if timing.clock else 0), "s"


def _read_times_of_day(rows: Rows, column: Column) -> Array:
    seconds = read_clocks(rows, column)
    rows.reject(column, np.isnan(seconds), "is not a time of day")
    return seconds


def _past_midnight(rows: Rows, seconds: Array) -> Array:
    """In a log that is in order, a clock that jumps far back has passed midnight."""
    steps = np.diff(seconds[rows.used], prepend=seconds[rows.used][0])
    jumps = steps < -DAY / 2
    if jumps.any() and not np.any((steps < -60) & ~jumps):
        seconds[rows.used] += DAY * np.cumsum(jumps)
        rows.notes.append("The times have no date, and were taken to run on past midnight.")
    elif jumps.any():
        warn(
            "the times have no date and are not in order: all were taken as one day.", ModelWarning
        )
    return seconds


def _unix_unit(values: Array) -> str | None:
    """The unit in which these numbers are Unix times of our era, if there is one."""
    for unit in ("s", "ms", "us", "ns"):
        low, high = (limit / SECONDS_IN[unit] for limit in _UNIX_SECONDS)
        if low < values.min() and values.max() < high:
            return unit
    return None
