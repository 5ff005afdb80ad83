"""What each row is, as far as its text tells: data, a total, a remark or nothing."""

import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pyrw.data.files import vocabulary
from pyrw.data.files.arrow import (
    Cells,
    Integers,
    Mask,
    as_mask,
    is_empty,
    is_text,
    matches,
    text_cells,
)
from pyrw.data.files.layout import Column, fits
from pyrw.data.files.options import FileError
from pyrw.data.files.shapes import Shapes
from pyrw.data.files.sheet import Batch, Sheet
from pyrw.data.files.spelling import kind_of

Roles: TypeAlias = NDArray[np.int8]

DATA, EMPTY, TOTAL, HEADER, REMARK, MAYBE_TOTAL, TOO_LONG = range(7)
LEFT_OUT = {
    EMPTY: "empty row",
    TOTAL: "summary row",
    HEADER: "repeated header",
    REMARK: "remark",
}
_LONGEST_FOOTER = 12


def gather(sheet: Sheet, wanted: Sequence[Column]) -> tuple[dict[int, Cells], Integers, Roles]:
    """The wanted cells of all rows, with each row's number and role."""
    parts: dict[int, list[Cells]] = {column.index: [] for column in wanted}
    lines, roles = [], []
    last_rows: list[list[str]] = []
    for batch in sheet.batches(wanted):
        cells = {
            index: pc.utf8_trim_whitespace(each) if is_text(each) else each
            for index, each in batch.cells.items()
        }
        for index, part in parts.items():
            part.append(cells[index])
        lines.append(batch.lines)
        roles.append(_roles(Batch(cells, batch.lines), sheet))
        if _is_whole_text(batch, sheet.columns):
            last_rows += _last_rows(cells, roles[-1] != EMPTY)
    if not lines:
        raise FileError("the file has no rows of data.")
    all_roles = np.concatenate(roles)
    _mark_footer(all_roles, last_rows[-_LONGEST_FOOTER:], sheet.columns)
    end = all_roles.size - int(np.argmax(all_roles[::-1] != EMPTY))
    joined = {index: pa.concat_arrays(part)[:end] for index, part in parts.items()}
    return joined, np.concatenate(lines)[:end], all_roles[:end]


def _roles(batch: Batch, sheet: Sheet) -> Roles:
    columns, cells = sheet.columns, batch.cells
    roles = np.full(batch.lines.size, DATA, np.int8)
    empty = {index: is_empty(each) for index, each in cells.items()}
    dates = [each.index for each in columns if each.kind == "date" and each.index in cells]
    undated = np.all([empty[index] for index in dates], axis=0) if dates else None
    for index, each in cells.items():
        if index >= len(columns):
            roles[(roles == DATA) & ~empty[index]] = TOO_LONG
        elif sheet.delimiter == "," and _catches_overflow(columns, index):
            roles[(roles == DATA) & matches(each, r"^\d+(\.\d+)?$")] = TOO_LONG
        elif is_text(each) and _has_words(each):
            _mark_totals(roles, Shapes(each), columns[index], undated)
    if _is_whole_text(batch, columns):  # a Parquet file has no such rows, only missing values
        filled = len(empty) - np.sum(list(empty.values()), axis=0)
        if np.any((filled == 1) & ~empty[0]):
            roles[(filled == 1) & matches(cells[0], r"^(#( |$)|```)")] = REMARK
        roles[filled == 0] = EMPTY
        roles[_repeats_header(batch, columns)] = HEADER
    return roles


def _is_whole_text(batch: Batch, columns: Sequence[Column]) -> bool:
    return len(batch.cells) >= len(columns) and all(map(is_text, batch.cells.values()))


def _catches_overflow(columns: Sequence[Column], index: int) -> bool:
    """Whether this is the spare column of a trailing comma, where 7,250 would leave its 250."""
    spare, before = columns[index], columns[index - 1]
    is_sparse = 2 * len(spare.sample) < len(before.sample)
    return index > 0 and not spare.name and is_sparse and before.kind == "number"


def _repeats_header(batch: Batch, columns: Sequence[Column]) -> Mask:
    named = [column for column in columns if column.name]
    same = np.full(batch.lines.size, bool(named))
    for column in named:
        if same.any():
            names = text_cells([column.name, "\ufeff" + column.name])
            same &= as_mask(pc.is_in(batch.cells[column.index], names))
    return same


def _has_words(cells: Cells) -> bool:
    """A quick test that spares most columns of numbers and dates a closer look."""
    is_letter = np.frombuffer(cells.buffers()[2], np.uint8) >= ord("A")
    return bool(np.any(is_letter[1:] & is_letter[:-1]))


def _mark_totals(roles: Roles, shapes: Shapes, column: Column, undated: Mask | None) -> None:
    """`undated` is None if the table has no dates."""
    labelled = shapes.matches(vocabulary.TOTAL)
    if column.kind in ("date", "clock"):
        roles[labelled | shapes.matches(vocabulary.EXTREME)] = TOTAL
    elif column.kind == "number":
        roles[labelled if undated is None else labelled & undated] = TOTAL
    else:
        roles[labelled & (roles == DATA)] = MAYBE_TOTAL
        roles[shapes.matches(vocabulary.CERTAIN_TOTAL)] = TOTAL
        if undated is not None:
            roles[labelled & undated] = TOTAL


def _last_rows(cells: dict[int, Cells], is_filled: Mask) -> list[list[str]]:
    places = np.flatnonzero(is_filled)[-_LONGEST_FOOTER:]
    return [[each[int(place)].as_py() for each in cells.values()] for place in places]


def _mark_footer(roles: Roles, last_rows: Sequence[list[str]], columns: Sequence[Column]) -> None:
    """Below the data, text with no number or date in its place is a remark."""
    kinds = [column.kind for column in columns]
    places = np.flatnonzero(roles != EMPTY)[::-1]
    # Where claims of the kind "Total" run through the file, the last of them is no summary.
    labelled = np.count_nonzero(roles == MAYBE_TOTAL)
    is_only_label = bool(np.isin(roles[places[:labelled]], [MAYBE_TOTAL, *LEFT_OUT]).all())
    for place, row in zip(places, reversed(last_rows), strict=False):
        opening = next(filter(None, row))
        if roles[place] in LEFT_OUT:
            continue
        if is_only_label and re.fullmatch(vocabulary.TOTAL, opening):
            roles[place] = TOTAL
        elif not any(fits(row, kinds)) and _is_remark(opening, place, roles):
            roles[place] = REMARK
        else:
            return


def _is_remark(opening: str, place: int, roles: Roles) -> bool:
    is_set_apart = place > 0 and roles[place - 1] in LEFT_OUT
    is_sentence = len(re.findall(r"[^\W\d]{2,}", opening)) > 1 or opening.endswith(":")
    return (kind_of(opening) == "text" and (is_set_apart or is_sentence)) or opening == "\x1a"
