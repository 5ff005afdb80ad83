"""The rows that are data. Every other row is either reported or refused."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyrw._errors import ModelWarning, warn
from pyrw._types import Array
from pyrw.data.files import vocabulary
from pyrw.data.files.arrow import Cells, Mask, is_empty, is_text, matches, select
from pyrw.data.files.layout import Column, fits
from pyrw.data.files.options import FileError, FileOptions, counted, quoted
from pyrw.data.files.sheet import Batch, Sheet
from pyrw.data.files.spelling import LOOKALIKES, VALUE_KINDS, kind_of

_DATA, _EMPTY, _TOTAL, _HEADER, _REMARK, _MAYBE_TOTAL, _TOO_LONG = range(7)
_LEFT_OUT = {
    _EMPTY: "empty row",
    _TOTAL: "summary row",
    _HEADER: "repeated header",
    _REMARK: "remark",
}
_LONGEST_FOOTER = 12
_TOTAL_RTOL = 1e-3
_LOOKALIKE = f"[{''.join(LOOKALIKES)}]"


@dataclass(frozen=True)
class Provenance:
    """What was read from a file, for the output to state."""

    file: str
    columns: dict[str, str]
    """By role, the name of the column, or its number if it has none."""
    rows: int
    rows_left_out: int
    notes: list[str]


class Rows:
    """The cells of the wanted columns, and which rows are still in use."""

    def __init__(self, sheet: Sheet, wanted: Sequence[Column], options: FileOptions) -> None:
        self.options = options
        self.delimiter = sheet.delimiter
        self.notes = list(sheet.notes)
        self._word = "row" if sheet.delimiter is None else "line"
        cells, self._lines, roles = _gather(sheet, wanted)
        self._rows_in_file = roles.size
        for role, noun in _LEFT_OUT.items():
            if (roles == role).any():
                self.notes.append(f"Left out {self._listed(roles == role, noun)}.")
        is_data = ~np.isin(roles, list(_LEFT_OUT))
        if not is_data.any():
            raise FileError("the file has no rows of data.")
        self._cells = {index: _plain(select(each, is_data)) for index, each in cells.items()}
        self._lines, self._roles = self._lines[is_data], roles[is_data]
        self.used: Mask = np.ones(self._lines.size, bool)
        self._reject(
            self._roles == _TOO_LONG,
            "has more cells than the table has columns",
            'Put quotes around cells that hold the separator, as in "1,234"',
        )

    def cells(self, column: Column) -> Cells:
        return self._cells[column.index]

    def cite(self, column: Column, where: Mask) -> str:
        """The first of some cells, with its place."""
        row = int(where.argmax())
        return f"{self._shown(column, row)} on {self._word} {self._lines[row]}"

    def reject(self, column: Column, where: Mask, problem: str) -> None:
        """Refuse the file for these cells, or leave their rows out if the user allows it."""
        where = where & self.used
        if where.any():
            row = int(where.argmax())
            if is_empty(self.cells(column)[row : row + 1])[0]:
                self._reject(where, f"has nothing in {column}", "Fill it in")
            else:
                shown = self._shown(column, row)
                self._reject(where, f"has {shown} in {column}, which {problem}", "Correct it")

    def leave_out_totals(self, values: Array, dates: Column | None) -> None:
        """Find the totals that only their value gives away."""
        amounts = np.where(self.used & np.isfinite(values), values, 0.0)
        before = np.concatenate([[0.0], np.cumsum(amounts)])
        marked = np.flatnonzero(self._roles == _MAYBE_TOTAL)
        starts = np.concatenate([[0], marked[:-1] + 1])[: marked.size]
        adds_up = np.isclose(amounts[marked], before[marked] - before[starts], _TOTAL_RTOL, 0)
        totals = np.zeros_like(self.used)
        totals[marked[adds_up & (marked - starts > 1)]] = True
        rest = amounts[:-1][~totals[:-1]]
        if (
            rest.size > 1
            and amounts[-1] > 0
            and np.isclose(amounts[-1], rest.sum(), _TOTAL_RTOL, 0)
        ):
            undated = dates is not None and is_empty(self.cells(dates)[-1:])[0]
            if undated or self._roles[-1] == _MAYBE_TOTAL or (dates is None and rest.size > 4):
                totals[-1] = True
            elif rest.size > 4:
                warn(
                    f"{self._word} {self._lines[-1]} equals the sum of the rows above it. It has "
                    f"a date, so it was kept: remove it if it is a total.",
                    ModelWarning,
                )
        if totals.any():
            self.used &= ~totals
            self.notes.append(f"Left out {self._listed(totals, 'total')}.")

    def provenance(self, file: str, columns: dict[str, Column | None]) -> Provenance:
        used = int(self.used.sum())
        names = {role: each.name or str(each.index + 1) for role, each in columns.items() if each}
        return Provenance(file, names, used, self._rows_in_file - used, self.notes)

    def _shown(self, column: Column, row: int) -> str:
        cell = self.cells(column)[row : row + 1].cast(pa.string())[0].as_py()
        return quoted(re.sub(r"(?<=\d)e0$", "", cell or ""))

    def _listed(self, where: Mask, noun: str) -> str:
        lines = self._lines[where]
        shown = ", ".join(map(str, lines[:5])) + (", ..." if lines.size > 5 else "")
        return f"{counted(lines.size, noun)} ({self._word}{'s' * (lines.size > 1)} {shown})"

    def _reject(self, where: Mask, problem: str, fix: str) -> None:
        if not where.any():
            return
        first = f"{self._word} {self._lines[where.argmax()]} {problem}"
        if not (self.used & ~where).any():
            raise FileError(f"{first}, and no other row can be used. {fix}.")
        if not self.options.skip_bad_rows:
            count = f" ({where.sum():,} such rows)" if where.sum() > 1 else ""
            raise FileError(f"{first}{count}. {fix}, or leave such rows out with --skip-bad-rows.")
        self.used &= ~where
        warn(f"left out {self._listed(where, 'bad row')}: {first}.", ModelWarning)


def _gather(sheet: Sheet, wanted: Sequence[Column]) -> tuple[dict[int, Cells], Array, Array]:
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
            last_rows += _last_rows(cells, roles[-1] != _EMPTY)
    if not lines:
        raise FileError("the file has no rows of data.")
    all_roles = np.concatenate(roles)
    _mark_footer(all_roles, last_rows[-_LONGEST_FOOTER:], sheet.columns)
    end = all_roles.size - int(np.argmax(all_roles[::-1] != _EMPTY))
    joined = {index: pa.concat_arrays(part)[:end] for index, part in parts.items()}
    return joined, np.concatenate(lines)[:end], all_roles[:end]


def _roles(batch: Batch, columns: Sequence[Column]) -> Array:
    roles = np.full(batch.lines.size, _DATA, np.int8)
    empty = {index: is_empty(cells) for index, cells in batch.cells.items()}
    filled = len(empty) - np.sum(list(empty.values()), axis=0)
    dates = [each.index for each in columns if each.kind == "date" and each.index in empty]
    undated = np.all([empty[index] for index in dates], axis=0) if dates else np.False_
    for index, cells in batch.cells.items():
        if index >= len(columns):
            roles[(roles == _DATA) & ~empty[index]] = _TOO_LONG
        elif is_text(cells):
            _mark_by_text(roles, cells, columns[index], undated)
    if 0 in batch.cells and is_text(batch.cells[0]) and (filled == 1).any():
        roles[(filled == 1) & matches(batch.cells[0], r"^(#( |$)|```)")] = _REMARK
    # A Parquet file has no empty rows, only missing values.
    if all(map(is_text, batch.cells.values())) and len(empty) >= len(columns):
        roles[filled == 0] = _EMPTY
    return roles


def _mark_by_text(roles: Array, cells: Cells, column: Column, undated: Mask | np.bool_) -> None:
    worded = matches(cells, r"[^\x00-@]{2}")
    if not worded.any():
        return
    labelled = matches(cells, vocabulary.TOTAL)
    if column.kind in VALUE_KINDS:
        roles[labelled & ~matches(cells, r"\d ?min$")] = _TOTAL
        if column.name:
            literal = "".join(rf"\x{{{ord(letter):x}}}" for letter in column.name)
            roles[matches(cells, rf"^\x{{feff}}?{literal}$")] = _HEADER
    elif labelled.any():
        roles[labelled & (roles == _DATA)] = _MAYBE_TOTAL
        roles[labelled & (undated | matches(cells, vocabulary.CERTAIN_TOTAL))] = _TOTAL


def _last_rows(cells: dict[int, Cells], is_filled: Mask) -> list[list[str]]:
    places = np.flatnonzero(is_filled)[-_LONGEST_FOOTER:]
    return [[each[int(place)].as_py() for each in cells.values()] for place in places]


def _mark_footer(roles: Array, last_rows: Sequence[list[str]], columns: Sequence[Column]) -> None:
    """Below the data, text with no number or date in its place is a remark."""
    kinds = [column.kind for column in columns]
    places = np.flatnonzero(roles != _EMPTY)[::-1]
    is_only_label = np.count_nonzero(roles == _MAYBE_TOTAL) == 1
    for place, row in zip(places, reversed(last_rows), strict=False):
        opening = next(filter(None, row))
        if roles[place] in _LEFT_OUT:
            continue
        if is_only_label and re.fullmatch(vocabulary.TOTAL, opening):
            roles[place] = _TOTAL
        elif not any(fits(row, kinds)) and _is_remark(opening, place, roles):
            roles[place] = _REMARK
        else:
            return


def _is_remark(opening: str, place: int, roles: Array) -> bool:
    is_set_apart = place > 0 and roles[place - 1] in _LEFT_OUT
    is_sentence = len(re.findall(r"[^\W\d]{2,}", opening)) > 1 or opening.endswith(":")
    return (kind_of(opening) == "text" and (is_set_apart or is_sentence)) or opening == "\x1a"


def _plain(cells: Cells) -> Cells:
    """Replace the characters that only look like spaces, signs and digits."""
    if not is_text(cells):
        return cells
    while (odd := matches(cells, _LOOKALIKE)).any():
        for letter in set(cells[int(odd.argmax())].as_py()) & LOOKALIKES.keys():
            cells = pc.replace_substring(cells, letter, LOOKALIKES[letter])
        cells = pc.utf8_trim_whitespace(cells)
    return cells
