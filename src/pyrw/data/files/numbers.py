"""Numbers with decimal commas, thousands separators, currency signs or units."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyrw._errors import ModelWarning, warn
from pyrw._types import Array
from pyrw.data.files.arrow import Cells, Mask, as_floats, is_text, select
from pyrw.data.files.layout import Column
from pyrw.data.files.options import FileError, quoted
from pyrw.data.files.rows import Rows
from pyrw.data.files.shapes import Shapes
from pyrw.data.files.spelling import (
    CURRENCY,
    DIGITS,
    SCIENTIFIC,
    SECONDS_IN,
    TIME_UNITS,
    UNIT,
)

_AMOUNT = re.compile(
    rf"[-+(]? ?(?:(?P<before>{CURRENCY}) ?)?[-+(]?(?P<digits>[.,]?\d(?:[-+\d.,' eE]*\d)?[.,]?)"
    rf"(?: ?(?P<after>{UNIT}))?[-)]?"
)
_NEGATIVE = r"^[^\d]*[-(]|[^.,]-$"  # "950,-" has no cents, and is not negative
_SAME_CURRENCY = {"€": "EUR", "£": "GBP", "US$": "$", "USD": "$", "kr.": "kr"}


def read_numbers(rows: Rows, column: Column) -> tuple[Array, bool]:
    """The values, NaN where a cell is no number, and whether units made seconds of them."""
    cells = rows.cells(column)
    if pa.types.is_duration(cells.type):
        return as_floats(cells.cast(pa.int64())) * SECONDS_IN[cells.type.unit], True
    if pa.types.is_temporal(cells.type):
        return np.full(len(cells), np.nan), False
    if not is_text(cells):
        return as_floats(cells), False
    shapes = Shapes(cells)
    parsed = shapes.parse(_AMOUNT)
    if not any(match and match[0] != match["digits"] for match in parsed):
        return _unsigned(rows, column, cells, shapes, has_currency=False), False
    names = [(match and (match["before"] or match["after"])) or "" for match in parsed]
    currencies = {_SAME_CURRENCY.get(name, name) for name in names if name not in TIME_UNITS} - {""}
    if len(currencies) > 1:
        first, second, *_ = sorted(currencies)
        raise FileError(
            f"{column} mixes the currencies {quoted(first)} and {quoted(second)}. "
            f"Convert the amounts to one."
        )
    digits = shapes.extract(parsed, "digits")
    values = _unsigned(rows, column, digits, Shapes(digits), has_currency=bool(currencies))
    values[shapes.matches(_NEGATIVE)] *= -1
    if not any(name in TIME_UNITS for name in names):
        return values, False
    factors = [SECONDS_IN[TIME_UNITS[name]] if name in TIME_UNITS else np.nan for name in names]
    return np.where(values == 0, 0.0, values * np.array(factors)[shapes.which]), True


def read_amounts(rows: Rows, column: Column, dates: Column | None) -> tuple[Array, bool]:
    """As `read_numbers`, for sizes or durations. Totals and bad cells leave the rows in use."""
    values, in_seconds = read_numbers(rows, column)
    rows.leave_out_totals(values, dates)
    rows.reject(column, ~np.isfinite(values), "is not a finite number")
    rows.reject(column, values < 0, "is negative")
    return values, in_seconds


def _unsigned(
    rows: Rows, column: Column, cells: Cells, shapes: Shapes, *, has_currency: bool
) -> Array:
    scientific = shapes.matches(f"^{SCIENTIFIC}$")
    valid = {mark: shapes.matches(f"^{form}$") & ~scientific for mark, form in DIGITS.items()}
    mark = rows.options.decimal or _decimal_mark(rows, column, shapes, valid, has_currency)
    values = np.full(len(cells), np.nan)
    values[scientific] = as_floats(select(cells, scientific))
    cells = select(cells, valid[mark])
    for separator in " '" + ("." if mark == "comma" else ","):
        if shapes.matches(f"[{separator}]").any():
            cells = pc.replace_substring(cells, separator, "")
    if mark == "comma":
        cells = pc.replace_substring(cells, ",", ".")
        rows.notes.append(f"Read {column} with decimal commas.")
    values[valid[mark]] = as_floats(cells)
    return values


def _decimal_mark(
    rows: Rows, column: Column, shapes: Shapes, valid: dict[str, Mask], has_currency: bool
) -> str:
    only_point = valid["point"] & ~valid["comma"] & rows.used
    only_comma = valid["comma"] & ~valid["point"] & rows.used
    if only_point.any() and only_comma.any():
        raise FileError(
            f"{column} mixes decimal points ({rows.cite(column, only_point)}) and decimal commas "
            f"({rows.cite(column, only_comma)}). Correct it, or give --decimal point or "
            f"--decimal comma."
        )
    if only_point.any() or only_comma.any():
        return "point" if only_point.any() else "comma"
    either = valid["point"] & rows.used
    with_comma, with_point = (either & shapes.matches(f"[{mark}]") for mark in ",.")
    if with_comma.any():
        raise FileError(_either_way(rows, column, with_comma, "comma", "point"))
    if with_point.any() and rows.delimiter != ",":
        # Programs write fractions as 1.234, so only a sign of a European export stops the run.
        if rows.delimiter in (";", None) or has_currency or (either & ~with_point).any():
            raise FileError(_either_way(rows, column, with_point, "point", "comma"))
        warn(
            f"read {rows.cite(column, with_point)} in {column} with a decimal point. "
            f"If the point marks thousands, give --decimal comma.",
            ModelWarning,
        )
    return "point"


def _either_way(rows: Rows, column: Column, where: Mask, mark: str, other: str) -> str:
    return (
        f"{rows.cite(column, where)} in {column} is ambiguous. Give --decimal {other} if the "
        f"{mark} marks thousands, or --decimal {mark} if it marks decimals."
    )
