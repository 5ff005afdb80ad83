"""A claims file: the sizes and, where it has dates, the rate."""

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
from pyrw.data.files.options import FileError, FileOptions
from pyrw.data.files.rows import Provenance, Rows
from pyrw.data.files.spelling import COMPACT_DAY
from pyrw.data.files.times import DAY, NANOSECONDS, read_moments

_YEAR = 365.25 * DAY
_CALENDAR_YEARS = (1800, 2200)
_SERIAL_DAYS = (10_000, 80_000)
_SERIAL_DAY_OF_1970 = 25_569
_UNIX_SECONDS = (1e8, 5e9)


@dataclass(frozen=True)
class Period:
    """The time that the claims cover."""

    length: float
    unit: str
    first: str
    last: str


@dataclass(frozen=True)
class Claims:
    sizes: Array
    times: Array | None
    period: Period | None
    provenance: Provenance

    @property
    def rate(self) -> float | None:
        return self.sizes.size / self.period.length if self.period else None


@dataclass(frozen=True)
class _Times:
    values: Array
    """NaN where a cell is no time."""
    unit: str = "year"
    are_dates: bool = True
    """Whether the values count years from 1970."""

    def shown(self, value: float) -> str:
        if not self.are_dates:
            return f"{value:.10g}"
        return str(np.datetime64(round(value * _YEAR), "s").astype("datetime64[D]"))


def read_claims(
    path: str,
    options: FileOptions,
    *,
    column: str | None = None,
    date_column: str | None = None,
    needs_rate: bool = False,
) -> Claims:
    """Unless the rate is needed, trouble with the dates is a warning and not an error."""
    needs_dates = needs_rate or date_column is not None
    with reading(path):
        sheet = open_sheet(path, options)
        size, dates = _choose_columns(sheet.columns, column, date_column)
        if needs_rate and not dates:
            raise FileError(
                "no column of dates was found, so the rate of claims is unknown. "
                "Give --rate, or name the column with --date-column."
            )
        if len(dates) > 1 and needs_dates:
            choose.only(dates, sheet.columns, "dates", "--date-column")
        date = dates[0] if len(dates) == 1 else None
        rows = Rows(sheet, [size, date] if date else [size], options)
        if column is None:
            rows.notes += choose.passed_over(sheet.columns, [size, *dates], "--column")
        del sheet  # frees the file's bytes
        if len(dates) > 1:
            rows.notes.append(f"Used no dates: choose {choose.listed(dates)} with --date-column.")
        sizes, _ = read_amounts(rows, size, date)
        times = _read_times(rows, date, needs_dates) if date else None
        sizes = sizes[rows.used]
        used = {"sizes": size, "dates": date if times else None}
        provenance = rows.provenance(display_name(path), used)
        if times is None:
            return Claims(sizes, None, None, provenance)
        moments = times.values[rows.used]
        period = _period(np.sort(moments), times)
        if period is None and needs_rate:
            raise FileError(f"all claims have the same time in {date}. Give --rate.")
        return Claims(sizes, moments, period, provenance)


def _choose_columns(
    columns: Sequence[Column], size_name: str | None, date_name: str | None
) -> tuple[Column, list[Column]]:
    """The column of sizes, and those that could hold the dates."""
    size = None if size_name is None else choose.named(columns, size_name, "--column")
    others = [column for column in columns if column != size]
    if date_name is not None:
        dates = [choose.named(columns, date_name, "--date-column")]
        if size in dates:
            raise FileError(f"--column and --date-column both name {size}.")
    else:
        dates = [column for column in others if column.kind == "date"] or _numeric_times(others)
    return size or _size_column(columns, dates), dates


def _numeric_times(columns: Sequence[Column]) -> list[Column]:
    numeric = [column for column in columns if column.kind == "number"]
    by_name = [
        column
        for column in numeric
        if column.words & vocabulary.DATE
        or (column.words & vocabulary.YEAR and _holds_years(column))
        or (column.words and column.words <= vocabulary.YEAR | vocabulary.TIME)
    ]
    unnamed = [column for column in numeric if not column.name and _holds_years(column)]
    found = by_name or (unnamed if len(numeric) > 1 else [])
    return choose.having(found, vocabulary.DATE) or choose.having(found, vocabulary.YEAR) or found


def _holds_years(column: Column) -> bool:
    values = choose.sample_numbers(column)
    return bool(values) and _within(np.array(values), _CALENDAR_YEARS)


def _size_column(columns: Sequence[Column], dates: Sequence[Column]) -> Column:
    others = [column for column in columns if column not in dates]
    numeric = [column for column in others if column.kind == "number"]
    times = _numeric_times(numeric) if dates else []
    candidates = choose.without_labels([column for column in numeric if column not in times])
    by_name = choose.having(candidates, vocabulary.SIZE)
    if by_name:
        candidates = choose.having(candidates, vocabulary.SIZE | vocabulary.RIVAL_SIZE)
    else:
        # A column "Loss" of unreadable cells must not lose out to some other column of numbers.
        candidates += [
            column
            for column in others
            if column.kind in ("text", "empty") and column.words and column.words <= vocabulary.SIZE
        ]
    flag = "--column"
    if len(candidates) > 1 and not any(column.name for column in columns):
        flag += ", or give --delimiter none if each line is one number"
    return choose.only(candidates, columns, "claim sizes", flag)


def _read_times(rows: Rows, column: Column, is_needed: bool) -> _Times | None:
    try:
        times = _parse_times(rows, column)
        unread = np.isnan(times.values) & rows.used
        if unread.any() and not is_needed:
            raise FileError(f"{rows.cite(column, unread)} in {column} is not a date.")
    except FileError as error:
        if is_needed:
            raise
        warn(f"the dates were not used, as this answer needs none: {error}", ModelWarning)
        return None
    rows.reject(column, unread, "is not a date")
    return times


def _parse_times(rows: Rows, column: Column) -> _Times:
    if column.kind != "number" or all(map(COMPACT_DAY.fullmatch, column.sample[:10])):
        moments = read_moments(rows, column)
        return _Times(np.where(moments.valid, moments.nanoseconds / NANOSECONDS / _YEAR, np.nan))
    values, _ = read_numbers(rows, column)
    values[np.isinf(values)] = np.nan
    known = values[rows.used & ~np.isnan(values)]
    if column.words & vocabulary.YEAR or _within(known, _CALENDAR_YEARS):
        return _Times(values, are_dates=False)
    if column.words & vocabulary.DATE and _within(known, _SERIAL_DAYS):
        rows.notes.append(f"Read {column} as a spreadsheet's day numbers.")
        return _Times((values - _SERIAL_DAY_OF_1970) * DAY / _YEAR)
    for per_second in (1, 1000):
        if _within(known / per_second, _UNIX_SECONDS):
            rows.notes.append(f"Read {column} as Unix time.")
            return _Times(values / per_second / _YEAR)
    if column.words & vocabulary.DATE:
        raise FileError(f"the numbers in {column} are not dates. Write them as 2024-01-31.")
    return _Times(values, "day" if column.time_unit == "d" else "unit of time", are_dates=False)


def _within(values: Array, limits: tuple[float, float]) -> bool:
    return bool(np.all((limits[0] <= values) & (values <= limits[1])))


def _period(moments: Array, times: _Times) -> Period | None:
    first, last = times.shown(moments[0]), times.shown(moments[-1])
    span, gaps = float(moments[-1] - moments[0]), np.diff(moments)
    if span == 0:
        is_one_year = times.unit == "year" and not times.are_dates
        return Period(1.0, times.unit, first, last) if is_one_year else None
    widest = int(gaps.argmax())
    if gaps.size > 20 and np.count_nonzero(gaps) > 5 and gaps[widest] > span / 2:
        warn(
            f"there is no claim between {times.shown(moments[widest])} and "
            f"{times.shown(moments[widest + 1])}, most of the period. If a date is wrong, so is "
            f"the rate: correct it, or give --rate.",
            ModelWarning,
        )
    # The claims cover more than first to last: one more gap, or the whole of the last day or year.
    margin = max(span / gaps.size, float(gaps[gaps > 0].min()))
    return Period(span + margin, times.unit, first, last)
