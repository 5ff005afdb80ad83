"""The rows that are data. Every other row is either reported or refused."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyrw._errors import ModelWarning, warn
from pyrw._types import Array
from pyrw.data.files.arrow import Cells, Mask, is_empty, is_text, select
from pyrw.data.files.layout import Column
from pyrw.data.files.options import FileError, FileOptions, counted, quoted
from pyrw.data.files.roles import LEFT_OUT, MAYBE_TOTAL, TOO_LONG, gather
from pyrw.data.files.shapes import Shapes
from pyrw.data.files.sheet import Sheet
from pyrw.data.files.spelling import LOOKALIKES, VALUE_KINDS, kind_of

_TOTAL_RTOL = 1e-3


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
        cells, self._lines, roles = gather(sheet, wanted)
        self._rows_in_file = roles.size
        for role, noun in LEFT_OUT.items():
            if (roles == role).any():
                self.notes.append(f"Left out {self._listed(roles == role, noun)}.")
        is_data = ~np.isin(roles, list(LEFT_OUT))
        if not is_data.any():
            raise FileError("the file has no rows of data.")
        self._cells = {index: _plain(select(each, is_data)) for index, each in cells.items()}
        self._lines, self._roles = self._lines[is_data], roles[is_data]
        self.used: Mask = np.ones(self._lines.size, bool)
        self._reject(
            self._roles == TOO_LONG,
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
        marked = np.flatnonzero(self._roles == MAYBE_TOTAL)
        starts = np.concatenate([[0], marked[:-1] + 1])[: marked.size]
        adds_up = np.isclose(amounts[marked], before[marked] - before[starts], _TOTAL_RTOL, 0)
        totals = np.zeros_like(self.used)
        totals[marked[adds_up & (marked - starts > 1)]] = True
        rest = amounts[:-1][~totals[:-1] & (amounts[:-1] > 0)]
        if rest.size > 1 and np.isclose(amounts[-1], rest.sum(), _TOTAL_RTOL, 0):
            undated = dates is not None and not self._ends_with_value(dates)
            if undated or self._roles[-1] == MAYBE_TOTAL or (dates is None and rest.size > 4):
                totals[-1] = True
            elif rest.size > (2 if dates is None else 4):
                warn(
                    f"{self._word} {self._lines[-1]} equals the sum of the rows above it. It "
                    f"was kept: remove it if it is a total.",
                    ModelWarning,
                )
        if totals.any():
            self.used &= ~totals
            self.notes.append(f"Left out {self._listed(totals, 'total')}.")

    def provenance(self, file: str, columns: dict[str, Column | None]) -> Provenance:
        used = int(self.used.sum())
        names = {role: each.name or str(each.index + 1) for role, each in columns.items() if each}
        return Provenance(file, names, used, self._rows_in_file - used, self.notes)

    def _ends_with_value(self, column: Column) -> bool:
        return kind_of(self.cells(column)[-1:].cast(pa.string())[0].as_py() or "") in VALUE_KINDS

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


def _plain(cells: Cells) -> Cells:
    """Replace the characters that only look like spaces, signs and digits."""
    if not is_text(cells):
        return cells
    data = bytes(cells.buffers()[2])
    if data.isascii() and not any(each.encode() in data for each in LOOKALIKES if each.isascii()):
        return cells
    for letter in set("".join(Shapes(cells).distinct.to_pylist())) & LOOKALIKES.keys():
        cells = pc.replace_substring(cells, letter, LOOKALIKES[letter])
    return pc.utf8_trim_whitespace(cells)
