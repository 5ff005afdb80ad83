"""Calendar days in their usual spellings. There are few different ones, so Python reads them."""

import datetime
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from pyrw._types import Array
from pyrw.data.files.spelling import (
    COMPACT_DAY,
    MONTHS,
    NUMERIC_DAY,
    NUMERIC_MONTH,
    names_a_month,
)

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EPOCH = datetime.datetime(1970, 1, 1)
_YEARS = range(1700, 2250)  # what nanoseconds in 64 bits can hold


def readings(texts: Sequence[str], order: str | None) -> dict[str, Array]:
    """For each order of day, month and year that suits the texts best, their seconds since 1970.

    A text that is no date gives NaN.
    """
    if order is not None:
        return {order: _read_all(texts, order)}
    short = [day for day in map(NUMERIC_DAY.fullmatch, texts) if day and len(day[1]) <= 2]
    if not short:
        return {"dmy": _read_all(texts, "dmy")}
    orders = DATE_ORDERS if any(len(day[4]) <= 2 for day in short) else ["dmy", "mdy"]
    found = {each: _read_all(texts, each) for each in orders}
    failures = {each: np.isnan(seconds).sum() for each, seconds in found.items()}
    best = {each: found[each] for each in found if failures[each] == min(failures.values())}
    if len(best) > 1 and min(failures.values()) < len(texts):
        # Nobody writes the month first with points, and days taken for years scatter widely.
        if "dmy" in best and all(day[2] == "." for day in short):
            best.pop("mdy", None)
        spans = {each: np.nanmax(seconds) - np.nanmin(seconds) for each, seconds in best.items()}
        if "ymd" in best and len(best) > 1 and spans["ymd"] > min(spans.values()):
            del best["ymd"]
    return best


def _read_all(texts: Sequence[str], order: str) -> Array:
    seconds = np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        try:
            moment = _read(text, order)
        except (ValueError, OverflowError):
            continue
        if moment.year in _YEARS:
            seconds[index] = (moment - _EPOCH).total_seconds()
    return seconds


def _read(text: str, order: str) -> datetime.datetime:
    if day := NUMERIC_DAY.fullmatch(text):
        fields = dict(zip("ymd" if len(day[1]) > 2 else order, day.group(1, 3, 4), strict=True))
        if len(fields["y"]) not in (2, 4):
            raise ValueError(text)
        return datetime.datetime(_full_year(int(fields["y"])), int(fields["m"]), int(fields["d"]))
    if month := NUMERIC_MONTH.fullmatch(text):
        return datetime.datetime(int(month[1] or month[4]), int(month[2] or month[3]), 1)
    if compact := COMPACT_DAY.fullmatch(text):
        fields_in_order: list[Any] = [int(field) for field in compact.groups("0")]
        return datetime.datetime(*fields_in_order)
    if names_a_month(text):
        # With no year given, the default's is kept, and it is out of range.
        return _month_name_parser().parse(
            text, datetime.datetime(4, 1, 1), ignoretz=True, yearfirst=order == "ymd"
        )
    raise ValueError(text)


def _full_year(year: int) -> int:
    """Two digits name the latest such year up to the next."""
    latest = datetime.date.today().year + 1
    return year if year >= 100 else latest - (latest - year) % 100


@cache
def _month_name_parser() -> Any:
    from dateutil.parser import parser, parserinfo

    overrides = {"MONTHS": MONTHS, "convertyear": lambda _, year, *__: _full_year(year)}
    return parser(type("Names", (parserinfo,), overrides)())
