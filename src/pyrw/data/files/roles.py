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
from pyrw.data.files.spelling import VALUE_KINDS, kind_of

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
        roles.append(_roles(Batch(cells, batch.lines), sheet.columns))
        if len(cells) >= len(sheet.columns) and all(map(is_text, cells.values())):
            last_rows += _last_rows(cells, roles[-1] != EMPTY)
    if not lines:
        raise FileError("the file has no rows of data.")
    all_roles = np.concatenate(roles)
    _mark_footer(all_roles, last_rows[-_LONGEST_FOOTER:], sheet.columns)
    end = all_roles.size - int(np.argmax(all_roles[::-1] != EMPTY))
    joined = {index: pa.concat_arrays(part)[:end] for index, part in parts.items()}
    return joined, np.concatenate(lines)[:end], all_roles[:end]


def _roles(batch: Batch, columns: Sequence[Column]) -> Roles:
    roles = np.full(batch.lines.size, DATA, np.int8)
    empty = {index: is_empty(cells) for index, cells in batch.cells.items()}
    filled = len(empty) - np.sum(list(empty.values()), axis=0)
    dates = [each.index for each in columns if each.kind == "date" and each.index in empty]
    undated = np.all([empty[index] for index in dates], axis=0) if dates else np.False_
    for index, cells in batch.cells.items():
        if index >= len(columns):
            roles[(roles == DATA) & ~empty[index]] = TOO_LONG
        elif is_text(cells) and _has_words(cells):
            _mark_by_text(roles, cells, columns[index], undated)
    if 0 in batch.cells and is_text(batch.cells[0]) and np.any((filled == 1) & ~empty[0]):
        roles[(filled == 1) & matches(batch.cells[0], r"^(#( |$)|```)")] = REMARK
    # A Parquet file has no empty rows, only missing values.
    if all(map(is_text, batch.cells.values())) and len(empty) >= len(columns):
        roles[filled == 0] = EMPTY
    return roles


def _has_words(cells: Cells) -> bool:
    """A quick test that spares most columns of numbers and dates a closer look."""
    is_letter = np.frombuffer(cells.buffers()[2], np.uint8) >= ord("A")
    return bool(np.any(is_letter[1:] & is_letter[:-1]))


def _mark_by_text(roles: Roles, cells: Cells, column: Column, undated: Mask | np.bool_) -> None:
    shapes = Shapes(cells)
    labelled = shapes.matches(vocabulary.TOTAL)
    if column.kind in VALUE_KINDS:
        roles[labelled & ~shapes.matches(r"\d ?min$")] = TOTAL
        if column.name:
            names = text_cells([column.name, "\ufeff" + column.name])
            roles[as_mask(pc.is_in(cells, names))] = HEADER
    elif labelled.any():
        roles[labelled & (roles == DATA)] = MAYBE_TOTAL
        roles[labelled & (undated | shapes.matches(vocabulary.CERTAIN_TOTAL))] = TOTAL


def _last_rows(cells: dict[int, Cells], is_filled: Mask) -> list[list[str]]:
    places = np.flatnonzero(is_filled)[-_LONGEST_FOOTER:]
    return [[each[int(place)].as_py() for each in cells.values()] for place in places]


def _mark_footer(roles: Roles, last_rows: Sequence[list[str]], columns: Sequence[Column]) -> None:
    """Below the data, text with no number or date in its place is a remark."""
    kinds = [column.kind for column in columns]
    places = np.flatnonzero(roles != EMPTY)[::-1]
    is_only_label = np.count_nonzero(roles == MAYBE_TOTAL) == 1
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
