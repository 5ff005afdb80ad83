"""Where the header and the data are, judged from the first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pyrw.data.files import vocabulary
from pyrw.data.files.options import FileError, counted, quoted
from pyrw.data.files.source import MAX_COLUMNS
from pyrw.data.files.spelling import TIME_UNITS, UNIT, VALUE_KINDS, Kind, kind_of, plain, words

HEAD_ROWS = 200
_LONGEST_PREAMBLE = 10
_UNIT_CELL = re.compile(
    rf"(?i)[(\[].*[)\]]|[-=_: ]*|(in )?((m|k|mio\.?|millions?|thousands?|'?000s?) ?)?{UNIT}?m?"
    r"|[-/.: ymdhs]+|units?|text|%"
)

Row = Sequence[str]


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    """Empty if the header has none."""
    kind: Kind
    sample: tuple[str, ...]
    """The first cells that hold something."""
    unit_cell: str = ""

    def __str__(self) -> str:
        return f"column {quoted(self.name) if self.name else self.index + 1}"

    @property
    def words(self) -> frozenset[str]:
        return frozenset(words(self.name))

    @property
    def time_unit(self) -> str | None:
        """The unit in a name such as "service_ms", or in a row of units."""
        last = words(f"{self.name} {self.unit_cell}")[-1:]
        return TIME_UNITS.get(last[0]) if last else None


@dataclass(frozen=True)
class Layout:
    columns: list[Column]
    start: int
    """How many rows come before the data."""
    notes: list[str]


def find_layout(head: Sequence[Row], header_row: int | None) -> Layout:
    """`header_row` counts from 1, and 0 says that there is none."""
    if max(map(len, head), default=0) > MAX_COLUMNS:
        raise FileError(
            f"a row has more than the limit of {MAX_COLUMNS:,} columns. Put one record on each row."
        )
    rows = [[plain(cell) for cell in row] for row in head]
    if not any(map(any, rows)):
        raise FileError("the file is empty.")
    if header_row is not None and header_row > len(rows):
        raise FileError(f"--header-row must be at most {len(rows)} here, got {header_row}.")
    kinds = _column_kinds(rows[header_row or 0 :])
    if not any(kind in VALUE_KINDS for kind in kinds):
        first = next(filter(any, rows))
        raise FileError(
            f"no rows of numbers were found. The file starts with {quoted(' '.join(first))}. "
            f"If it does hold a table, give --delimiter or --encoding."
        )
    if header_row is None:
        header, start = _find_header(rows, kinds)
    else:
        header, start = (header_row - 1 if header_row else None), header_row
    return _layout(rows, kinds, header, start)


def describe_columns(names: Row, rows: Sequence[Row]) -> list[Column]:
    """The columns of a table whose names are kept apart from its rows."""
    return _columns(names, [], rows, _column_kinds(rows))


def fits(row: Row, kinds: Sequence[Kind]) -> list[bool]:
    """For each column of numbers or dates, whether the row holds one there."""
    return [
        kind_of(_cell(row, index)) == kind
        for index, kind in enumerate(kinds)
        if kind in VALUE_KINDS
    ]


def _cell(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _column_kinds(rows: Sequence[Row]) -> list[Kind]:
    """What most cells of each column hold, among the rows that have a number or a date."""
    body = [row for row in rows if any(kind_of(cell) in VALUE_KINDS for cell in row)]
    widths = Counter(map(len, reversed(body)))
    kinds: list[Kind] = []
    for index in range(widths.most_common(1)[0][0] if body else 0):
        votes = Counter(kind_of(_cell(row, index)) for row in reversed(body))
        del votes["empty"]
        kinds.append(votes.most_common(1)[0][0] if votes else "empty")
    return kinds


def _could_be_header(row: Row, kinds: Sequence[Kind]) -> bool:
    above_values = [
        kind_of(_cell(row, index)) for index, kind in enumerate(kinds) if kind in VALUE_KINDS
    ]
    used = sum(kind != "empty" for kind in kinds)
    # A lone cell over the first of several columns is a title.
    is_title = used > 1 and _filled(row) == 1 and bool(row[0])
    # In "Date,2020", the year is a name too.
    names_dates = any(
        kind == "date" and _has_known_name([cell]) for cell, kind in zip(row, kinds, strict=False)
    )
    return "text" in above_values and not is_title and (names_dates or not any(fits(row, kinds)))


def _has_known_name(row: Row) -> bool:
    return any(cell and set(words(cell) or [""]) <= vocabulary.ANY for cell in row)


def _first_data_row(rows: Sequence[Row], kinds: Sequence[Kind]) -> int:
    scores = [sum(fits(row, kinds)) for row in rows]
    typical = Counter(filter(None, reversed(scores))).most_common(1)[0][0]
    first = next(index for index, score in enumerate(scores) if score >= typical)
    # Details of the export, such as "Year,2024", can pass for data. A real header follows them.
    if not any(_could_be_header(row, kinds) and _has_known_name(row) for row in rows[:first]):
        for index in range(first + 1, min(first + _LONGEST_PREAMBLE, len(rows) - 1)):
            row = rows[index]
            stands_out = _has_known_name(row) or (len(kinds) > 1 and not any(rows[index - 1]))
            if stands_out and _could_be_header(row, kinds) and scores[index + 1]:
                return index + 1
    return first


def _find_header(rows: Sequence[Row], kinds: Sequence[Kind]) -> tuple[int | None, int]:
    """The index of the header, if there is one, and of the row where the data start."""
    first = _first_data_row(rows, kinds)
    candidates = [index for index in range(first) if _could_be_header(rows[index], kinds)]
    if not candidates:
        start = first
        while start and not _is_title(rows[start - 1], kinds):
            start -= 1
        return None, start
    header = candidates[-1]
    if header - 1 in candidates and _filled(rows[header - 1]) >= _filled(rows[header]):
        below, above = rows[header], rows[header - 1]
        if not _has_known_name(below) and (_has_known_name(above) or _is_units(below)):
            header -= 1
    has_units = header + 1 < first and any(rows[header + 1]) and _is_units(rows[header + 1])
    return header, header + 1 + has_units


def _is_title(row: Row, kinds: Sequence[Kind]) -> bool:
    return not any(row) or (not any(fits(row, kinds)) and "text" in map(kind_of, row))


def _is_units(row: Row) -> bool:
    return all(_UNIT_CELL.fullmatch(cell) for cell in row)


def _columns(names: Row, units: Row, body: Sequence[Row], kinds: Sequence[Kind]) -> list[Column]:
    return [
        Column(
            index,
            _cell(names, index),
            kinds[index] if index < len(kinds) else "empty",
            tuple(cell for row in body if kind_of(cell := _cell(row, index)) != "empty"),
            _cell(units, index),
        )
        for index in range(len(names) or len(kinds))
    ]


def _layout(rows: Sequence[Row], kinds: Sequence[Kind], header: int | None, start: int) -> Layout:
    names = [] if header is None else rows[header]
    units = rows[header + 1] if header is not None and start > header + 1 else []
    titles = [row for row in rows[: start if header is None else header] if any(row)]
    notes = []
    if titles:
        opening = quoted(" ".join(filter(None, titles[0])))
        notes.append(f"Left out {counted(len(titles), 'row')} above the table, from {opening}.")
    if units:
        notes.append(
            f"Left out a row of units below the header: {quoted(' '.join(units).strip())}."
        )
    if header is None:
        notes.append("The file has no header, so its first row is data.")
    return Layout(_columns(names, units, rows[start:], kinds), start, notes)
