"""Excel workbooks."""

import datetime
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import openpyxl

from pyrw.data.files.layout import HEAD_ROWS, Column, Layout, find_layout
from pyrw.data.files.options import FileError, FileOptions, quoted
from pyrw.data.files.sheet import Batch, Sheet, batches_of
from pyrw.data.files.source import MAX_COLUMNS

_MAX_CELLS = 3 * 10**7


def read_workbook(content: bytes, options: FileOptions) -> Sheet:
    with _reading():
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        worksheet, layout = _choose(book.worksheets, options)
    notes = [f"Read sheet {quoted(worksheet.title)}."] if len(book.worksheets) > 1 else []
    width = len(layout.columns)

    def batches(_: Sequence[Column]) -> Iterator[Batch]:
        with _reading():
            rows = islice(enumerate(_rows(worksheet, width), start=1), layout.start, None)
            yield from batches_of(rows, width)

    return Sheet(layout.columns, batches, notes + layout.notes)


@contextmanager
def _reading() -> Iterator[None]:
    with warnings.catch_warnings():
        # Its warnings are about styles and extensions, which hold no data.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            yield
        except (FileError, MemoryError):
            raise
        except Exception as error:  # openpyxl has no error class for a damaged file
            raise FileError(
                f"this is not a readable xlsx workbook ({quoted(error)}). Export it again."
            ) from None


def _choose(worksheets: Sequence[Any], options: FileOptions) -> tuple[Any, Layout]:
    """The sheet that was asked for, or else the only one that holds a table."""
    if options.sheet is not None:
        wanted = options.sheet.strip().casefold()
        named = [sheet for sheet in worksheets if sheet.title.strip().casefold() == wanted]
        if not named:
            raise FileError(f"no sheet {quoted(options.sheet)}. It has {_titles(worksheets)}.")
        worksheets = named
    visible = [sheet for sheet in worksheets if sheet.sheet_state == "visible"] or worksheets
    tables, failure = [], FileError("the workbook has no sheets.")
    for sheet in visible:
        try:
            tables.append((sheet, find_layout(_head(sheet), options.header_row)))
        except FileError as error:
            failure = error
    if not tables:
        raise failure
    # A sheet of notes may hold a number or two.
    tables = [table for table in tables if _height(table[1]) > 2] or tables
    if len(tables) > 1:
        raise FileError(
            f"the sheets {_titles([sheet for sheet, _ in tables])} all hold tables. "
            f"Choose one with --sheet NAME."
        )
    return tables[0]


def _titles(worksheets: Sequence[Any]) -> str:
    return ", ".join(quoted(sheet.title) for sheet in worksheets)


def _height(layout: Layout) -> int:
    return max((len(each.sample) for each in layout.columns if each.kind == "number"), default=0)


def _head(worksheet: Any) -> list[list[str]]:
    rows = list(islice(_rows(worksheet, None), HEAD_ROWS))
    width = max((index + 1 for row in rows for index, cell in enumerate(row) if cell), default=0)
    return [(row + [""] * width)[: min(width, MAX_COLUMNS + 1)] for row in rows]


def _rows(worksheet: Any, width: int | None) -> Iterator[list[str]]:
    # Some programs declare too small a range, which would hide the rows outside it.
    worksheet.reset_dimensions()
    for count, row in enumerate(worksheet.iter_rows(max_col=width, values_only=True)):
        # A few cells far apart span a great many.
        if count * len(row) > _MAX_CELLS:
            raise FileError(
                f"the sheet spans more than the limit of {_MAX_CELLS:,} cells. Save it as CSV."
            )
        yield [_text(value) for value in row]


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # With an exponent, 1.234 cannot be taken for a number with a thousands point.
        return f"{text}e0" if "." in text and "e" not in text else text
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.6f} s"
    return str(value)
