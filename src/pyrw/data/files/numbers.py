"""Numbers with decimal commas, thousands separators, currency signs or units."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyrw._types import Array
from pyrw.data.files.arrow import Cells, Mask, as_floats, distinct, is_text, matches, select
from pyrw.data.files.layout import Column
from pyrw.data.files.options import FileError, quoted
from pyrw.data.files.rows import Rows
from pyrw.data.files.spelling import (
    CURRENCY,
    DIGITS,
    SCIENTIFIC,
    SECONDS_IN,
    TIME_UNITS,
    UNIT,
)

_NEGATIVE = r"^[^\d]*[-(]|-$"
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
    if not matches(cells, rf"{UNIT}|^[-+(]|[-)]$").any():
        return _unsigned(rows, column, cells, has_currency=False), False
    digits, units = _split_units(cells)
    names, which = distinct(units)
    currencies = {_SAME_CURRENCY.get(name, name) for name in names if name not in TIME_UNITS} - {""}
    if len(currencies) > 1:
        first, second, *_ = sorted(currencies)
        raise FileError(
            f"{column} mixes the currencies {quoted(first)} and {quoted(second)}. "
            f"Convert the amounts to one."
        )
    values = _unsigned(rows, column, digits, has_currency=bool(currencies))
    values[matches(cells, _NEGATIVE)] *= -1
    if not any(name in TIME_UNITS for name in names):
        return values, False
    factors = [SECONDS_IN[TIME_UNITS[name]] if name in TIME_UNITS else np.nan for name in names]
    return np.where(values == 0, 0.0, values * np.array(factors)[which]), True


def read_amounts(rows: Rows, column: Column, dates: Column | None) -> tuple[Array, bool]:
    """As `read_numbers`, for sizes or durations. Totals and bad cells leave the rows in use."""
    values, in_seconds = read_numbers(rows, column)
    rows.leave_out_totals(values, dates)
    rows.reject(column, ~np.isfinite(values), "is not a finite number")
    rows.reject(column, values < 0, "is negative")
    return values, in_seconds


def _split_units(cells: Cells) -> tuple[Cells, Cells]:
    """Each cell without its sign and unit, and the unit. Both are empty if it has no such form."""
    around = rf"^[-+(]? ?(?:{CURRENCY} ?)?[-+(]?[.,]?\d(?:[-+\d.,' eE]*\d)?[.,]?(?: ?{UNIT})?[-)]?$"
    shaped = matches(cells, around)
    if not shaped.all():
        cells = pc.replace_substring_regex(cells, rf"(?s)({around})|^.+$", r"\1")
    units = pc.utf8_trim(pc.replace_substring_regex(cells, r"\d(?:.*\d)?", ""), "-+() .,")
    letters = "".join(set("".join(distinct(units)[0])))
    digits = pc.replace_substring_regex(cells, r"([^\d\s(+-])\. ?", r"\1") if letters else cells
    return pc.utf8_trim(digits, letters + "-+() "), units


def _unsigned(rows: Rows, column: Column, cells: Cells, *, has_currency: bool) -> Array:
    scientific = matches(cells, f"^{SCIENTIFIC}$")
    valid = {mark: matches(cells, f"^{form}$") & ~scientific for mark, form in DIGITS.items()}
    mark = rows.options.decimal or _decimal_mark(rows, column, cells, valid, has_currency)
    values = np.full(len(cells), np.nan)
    values[scientific] = as_floats(select(cells, scientific))
    values[valid[mark]] = _convert(select(cells, valid[mark]), mark)
    if mark == "comma":
        rows.notes.append(f"Read {column} with decimal commas.")
    return values


def _convert(cells: Cells, mark: str) -> Array:
    if mark == "comma":
        cells = pc.replace_substring(pc.replace_substring(cells, ".", ""), ",", ".")
    if matches(cells, "[, ']").any():
        for separator in ", '":
            cells = pc.replace_substring(cells, separator, "")
    return as_floats(cells)


def _decimal_mark(
    rows: Rows, column: Column, cells: Cells, valid: dict[str, Mask], has_currency: bool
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
    with_comma, with_point = (either & matches(cells, f"[{mark}]") for mark in ",.")
    # 1.234 is how every program writes a fraction, so only signs of a European export raise doubt.
    looks_european = rows.delimiter == ";" or has_currency or (either & ~with_point).any()
    if with_comma.any():
        doubtful, thousands, fraction = with_comma, "point", "comma"
    elif with_point.any() and rows.delimiter != "," and looks_european:
        doubtful, thousands, fraction = with_point, "comma", "point"
    else:
        return "point"
    raise FileError(
        f"{rows.cite(column, doubtful)} in {column} is ambiguous: the {fraction} may mark "
        f"thousands or decimals. Give --decimal {thousands} if it marks thousands, or "
        f"--decimal {fraction} if it marks decimals."
    )
