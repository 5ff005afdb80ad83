"""Dates, times of day and time stamps."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyrw._types import Array
from pyrw.data.files.arrow import (
    Cells,
    Integers,
    Mask,
    as_flags,
    as_floats,
    as_integers,
    distinct,
    is_empty,
    is_text,
    select,
    text_cells,
)
from pyrw.data.files.days import DATE_ORDERS, readings
from pyrw.data.files.layout import Column
from pyrw.data.files.options import FileError
from pyrw.data.files.rows import Rows
from pyrw.data.files.shapes import Shapes
from pyrw.data.files.spelling import CLOCK

DAY = 86400
NANOSECONDS = 10**9
_AROUND_CLOCK = re.compile(rf"(?:(?P<day>.*?)[T ,:_]+)??{CLOCK}(?P<rest>.*)", re.ASCII)
_AFTER_CLOCK = re.compile(
    r" ?(?:(?P<half>(?i:[ap]))\.?(?i:m)\.?)? ?(?P<zone>[A-Z]{1,4})?"
    r" ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?: [A-Z]{3,4})?(?P<year> \d{4})?"
)
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "BST": 1}
_ZONE_HOURS |= {
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}


@dataclass(frozen=True)
class Moments:
    nanoseconds: Integers
    """Since 1970, in UTC where a zone is given. Arbitrary where not `valid`."""
    valid: Mask


@dataclass(frozen=True)
class _Clocks:
    """Cells taken apart: the texts of the different days, and each row's day and time."""

    days: list[str]
    which: Integers
    seconds: Array
    has_zone: Mask


def read_moments(rows: Rows, column: Column) -> Moments:
    cells = rows.cells(column)
    if (moments := _standard_moments(cells)) is not None:
        return moments
    clocks = _take_apart(pc.utf8_trim(cells.cast(pa.string()), "[]"))
    midnights = _midnights(rows, column, clocks)[clocks.which]
    valid = np.isfinite(midnights + clocks.seconds)
    zoned, unzoned = (valid & rows.used & each for each in (clocks.has_zone, ~clocks.has_zone))
    if zoned.any() and unzoned.any():
        raise FileError(
            f"in {column}, {rows.cite(column, zoned)} has a time zone, but "
            f"{rows.cite(column, unzoned)} has none. Give one in all rows or in none."
        )
    whole = np.where(valid, midnights, 0).astype(np.int64) * NANOSECONDS
    within = np.rint(np.where(valid, clocks.seconds, 0) * NANOSECONDS).astype(np.int64)
    return Moments(whole + within, valid)


def read_clocks(rows: Rows, column: Column) -> Array:
    """Times of day, or durations such as 0:01:30, in seconds. NaN where a cell is neither."""
    cells = rows.cells(column)
    clocks = _take_apart(cells)
    has_clock_only = np.array([not day for day in clocks.days])[clocks.which] & ~is_empty(cells)
    return np.where(has_clock_only, clocks.seconds, np.nan)


def _standard_moments(cells: Cells) -> Moments | None:
    """Typed columns and ISO 8601, which Arrow reads by itself."""
    valid = ~is_empty(cells)
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return None
    given = select(cells, valid)
    for zone in (None, "UTC"):
        with suppress(pa.ArrowException):
            if is_text(given):
                given[:10].cast(pa.timestamp("ns", zone))  # failing on every cell is slow
            nanoseconds = np.zeros(valid.size, np.int64)
            nanoseconds[valid] = as_integers(given.cast(pa.timestamp("ns", zone)))
            return Moments(nanoseconds, valid)
    return None


def _take_apart(cells: Cells) -> _Clocks:
    cells = pc.coalesce(cells, text_cells([""])[0])
    shapes = Shapes(cells)
    parsed = shapes.parse(_AROUND_CLOCK)
    if not any(parsed):
        return _Clocks(*distinct(cells), np.zeros(len(cells)), np.zeros(len(cells), bool))
    parts = {group: shapes.extract(parsed, group) for group in _AROUND_CLOCK.groupindex}
    timed = ~is_empty(parts["hour"])
    rests, which_rest = distinct(parts["rest"])
    suffixes = [_AFTER_CLOCK.fullmatch(rest) for rest in rests]
    days, which = distinct(pc.if_else(as_flags(timed), parts["day"], cells))
    years = [(suffix and suffix["year"]) or "" for suffix in suffixes]
    if any(years):  # as in "Thu Nov 16 18:17:03 2023"
        pairs, which = np.unique(which * len(rests) + which_rest, return_inverse=True)
        days = [days[pair // len(rests)] + years[pair % len(rests)] for pair in pairs]
    zones = np.array([bool(suffix and (suffix["zone"] or suffix["sign"])) for suffix in suffixes])
    return _Clocks(days, which, _seconds(parts, suffixes, which_rest), zones[which_rest])


def _seconds(
    parts: dict[str, Cells], suffixes: list[re.Match[str] | None], which: Integers
) -> Array:
    """The time of day in UTC: 0 without a clock, and NaN for an impossible one."""
    hour, minute, second = (
        as_floats(pc.ascii_lpad(pc.replace_substring(parts[group], ",", "."), 1, "0"))
        for group in ("hour", "minute", "second")
    )
    halves = np.array([((suffix and suffix["half"]) or "").lower() for suffix in suffixes])
    is_plain, is_afternoon = (halves == "")[which], (halves == "p")[which]
    valid = (hour <= np.where(is_plain, 24, 12)) & (minute < 60) & (second < 61)
    hour = np.where(is_plain, hour, hour % 12 + 12 * is_afternoon)
    offset = np.array([_zone_offset(suffix) for suffix in suffixes])
    if len({suffix and suffix["zone"] for suffix in suffixes}) == 1:
        # One zone throughout shifts all times alike, so it need not be known.
        offset[np.isnan(offset) & [suffix is not None for suffix in suffixes]] = 0
    return np.where(valid, 3600 * hour + 60 * minute + second - offset[which], np.nan)


def _zone_offset(suffix: re.Match[str] | None) -> float:
    if suffix is None:
        return np.nan
    if suffix["sign"]:
        size = 3600 * int(suffix["hours"]) + 60 * int(suffix["minutes"] or 0)
        return size if suffix["sign"] == "+" else -size
    return 3600 * _ZONE_HOURS.get(suffix["zone"] or "Z", np.nan)


def _midnights(rows: Rows, column: Column, clocks: _Clocks) -> Array:
    """The start of each day in seconds since 1970, once the order of its fields is certain."""
    found = readings(clocks.days, rows.options.date_order)
    (order, first), *others = found.items()
    for other_order, other in others:
        shift = (other - first)[np.isfinite(other - first)]
        # If all rows move alike, as in the log of one day, the order does not matter.
        if np.any(np.isnan(other) != np.isnan(first)) or np.unique(shift).size > 1:
            differs = ~np.isclose(other, first, rtol=0, equal_nan=True)[clocks.which]
            raise FileError(
                f"the date {rows.cite(column, differs)} in {column} is ambiguous. Give "
                f"--date-order {order} for {DATE_ORDERS[order]}, or "
                f"--date-order {other_order} for {DATE_ORDERS[other_order]}."
            )
    return first
