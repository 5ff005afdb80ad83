"""Text files: CSV, TSV and their kin."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from pyrw.data.files.encoding import as_utf8
from pyrw.data.files.layout import HEAD_ROWS, Column, find_layout, fits
from pyrw.data.files.options import FileError, FileOptions
from pyrw.data.files.sheet import Batch, Sheet, batches_of
from pyrw.data.files.source import require_few_rows, unread_format
from pyrw.data.files.spelling import VALUE_KINDS, kind_of

DELIMITERS = {"none": "", "tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_UNUSED_DELIMITER = "\x1f"
_BLOCK_BYTES = 1 << 20
_SNIFFED_ROWS = 60


def read_delimited(content: bytes, options: FileOptions) -> Sheet:
    notes: list[str] = []
    text = as_utf8(content, options.encoding, notes)
    if re.match(rb'\s*(\[\s*)?\{\s*"|\s*<(\?xml|!doctype|html|table)', text[:100], re.IGNORECASE):
        raise unread_format("JSON, XML or HTML")
    require_few_rows(text.count(b"\n"))
    delimiter = _delimiter(text, options)
    head = list(islice(_Cursor(text, delimiter).records(len(text)), HEAD_ROWS))
    layout = find_layout([row for _, row in head], options.header_row)
    if layout.start >= len(head):
        raise FileError("the file has no rows below its header.")
    first_line, first_row = head[layout.start]

    def batches(_: Sequence[Column]) -> Iterator[Batch]:
        cursor = _Cursor(text, delimiter, first_line)
        width = max(len(first_row), len(layout.columns))
        while (end := cursor.end_of_block()) is not None:
            if batch := cursor.regular_batch(end, width):
                yield batch
            else:
                rows = _whole(cursor.records(end), delimiter, layout.columns)
                yield from batches_of(rows, len(layout.columns))

    return Sheet(layout.columns, batches, notes + layout.notes, delimiter)


class _Cursor:
    """Reads on through a text, by Arrow where it is regular, and by `csv` where it is not."""

    def __init__(self, text: bytes, delimiter: str, line: int = 1) -> None:
        self._text, self._line = text, line
        self._delimiter = delimiter or _UNUSED_DELIMITER
        self._stream = io.BytesIO(text)
        for _ in range(line - 1):
            self._stream.readline()

    def end_of_block(self) -> int | None:
        start, size = self._stream.tell(), len(self._text)
        return (self._text.find(b"\n", start + _BLOCK_BYTES) + 1 or size) if start < size else None

    def records(self, end: int) -> Iterator[tuple[int, list[str]]]:
        """Each record that starts before the byte `end`, with the number of its first line."""
        lines: Iterator[str] = map(bytes.decode, iter(self._stream.readline, b""))
        if self._delimiter == " ":
            lines = (line.strip() + "\n" for line in lines)
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        first = self._line
        try:
            while self._stream.tell() < end:
                yield self._line, next(reader)
                self._line = first + reader.line_num
        except csv.Error:
            raise FileError(
                f"line {self._line} has a cell of over {csv.field_size_limit():,} characters. "
                f"Look for a quote that is never closed."
            ) from None

    def regular_batch(self, end: int, width: int) -> Batch | None:
        """The rows up to the byte `end`, if each is one line of `width` cells."""
        block = self._text[self._stream.tell() : end].removesuffix(b"\n") + b"\n"
        if self._delimiter == " " or (b'"' in block and f'{self._delimiter} "'.encode() in block):
            return None
        names = [str(index) for index in range(width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(block), column_names=names
                ),
                pyarrow.csv.ParseOptions(delimiter=self._delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        cells = [column.combine_chunks() for column in table.columns]
        if len(table) != block.count(b"\n") or "\n" in cells[-1][-1].as_py():
            return None
        lines = self._line + np.arange(len(table))
        self._line += len(table)
        self._stream.seek(end)
        return Batch(dict(enumerate(cells)), lines)


def _whole(
    records: Iterator[tuple[int, list[str]]], delimiter: str, columns: Sequence[Column]
) -> Iterator[tuple[int, list[str]]]:
    """The records, having checked that no stray quote swallows the rows after it."""
    kinds = [column.kind for column in columns]
    for line, row in records:
        if "\n" in "".join(row):
            inner = [part for cell in row for part in cell.split("\n")[1:]]
            if any(all(fits(part.split(delimiter or None), kinds)) for part in inner):
                raise FileError(
                    f"a quote on line {line} is not closed, and takes in the rows after it. "
                    f"Close or remove it."
                )
        yield line, row


def _delimiter(text: bytes, options: FileOptions) -> str:
    if options.delimiter is not None:
        delimiter = DELIMITERS.get(options.delimiter, options.delimiter.replace("\\t", "\t"))
        if len(delimiter.encode()) > 1 or delimiter in ('"', "\n", "\r"):
            raise FileError(
                f"--delimiter must be one character or one of {', '.join(DELIMITERS)}, "
                f"got {options.delimiter!r}."
            )
        return delimiter
    if declared := re.match(rb'(?i)"?sep=([,;|\t])', text):
        return declared[1].decode()
    lines = text[:_BLOCK_BYTES].decode(errors="ignore").split("\n", HEAD_ROWS)[:HEAD_ROWS]
    lines = [line[:10_000] for line in lines if line.strip()]
    if any("," in line for line in lines) and _commas_are_in_numbers(lines, options.decimal):
        return ""
    sniffed = lines[-_SNIFFED_ROWS:]
    marks = [
        mark
        for mark in "\t;|,"
        if 2 * sum(len(row) > 1 for row in _split(sniffed, mark)) >= len(sniffed)
    ]
    # Of two that read as many digits, the earlier is the less likely to stand inside a cell.
    return max(marks or ["", " "], key=lambda mark: _digits_read(sniffed, mark))


def _split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    mark = delimiter or _UNUSED_DELIMITER
    return [next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for line in lines]


def _digits_read(lines: Sequence[str], delimiter: str) -> int:
    """How many digits fall into cells that are numbers or dates."""
    cells = (cell for row in _split(lines, delimiter) for cell in row)
    return sum(sum(map(str.isdigit, cell)) for cell in cells if kind_of(cell) in VALUE_KINDS)


def _commas_are_in_numbers(lines: Sequence[str], decimal: str | None) -> bool:
    """Whether lines such as "1,5" are a single column, rather than two."""
    numbers = [line for line in lines if kind_of(line) == "number"]
    if not numbers:
        return False
    first = lines.index(numbers[0])
    header = lines[first - 1] if first and kind_of(lines[first - 1][:1]) != "number" else None
    if len(numbers) < 0.9 * (len(lines) - first) - 1 or (first and header is None):
        return False
    if decimal == "comma" or any(re.search(r",0\d", line) for line in numbers):
        return True
    if header is not None:
        return len(_split([header], ",")[0]) == 1
    return len({line.count(",") for line in numbers}) > 1
