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
    line_count = text.count(b"\n") + (not text.endswith(b"\n"))
    require_few_rows(line_count)
    delimiter = _delimiter(text, options)
    head = list(islice(_records(text, delimiter), HEAD_ROWS))
    layout = find_layout([row for _, row in head], options.header_row)
    if layout.start >= len(head):
        raise FileError("the file has no rows below its header.")
    first_line, first_row = head[layout.start]

    def batches(_: Sequence[Column]) -> Iterator[Batch]:
        # Arrow is several times faster, but needs rows of one length, each on one line.
        done = first_line - 1
        if delimiter != " " and f'{delimiter} "'.encode() not in text:
            width = max(len(first_row), len(layout.columns))
            for batch in _regular_batches(text, delimiter, done, width):
                done += batch.lines.size
                yield batch
        if done < line_count:
            rows = _whole_records(text, delimiter, done, layout.columns)
            yield from batches_of(rows, len(layout.columns))

    return Sheet(layout.columns, batches, notes + layout.notes, delimiter)


def _stream(text: bytes, skip: int) -> io.BytesIO:
    stream = io.BytesIO(text)
    for _ in islice(stream, skip):
        pass
    return stream


def _records(text: bytes, delimiter: str, skip: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Each record after `skip` lines, with the number of its first line."""
    lines = map(bytes.decode, _stream(text, skip))
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter or _UNUSED_DELIMITER, skipinitialspace=True)
    line = skip + 1
    try:
        for row in reader:
            yield line, row
            line = skip + reader.line_num + 1
    except csv.Error:
        raise FileError(
            f"line {line} has a cell of over {csv.field_size_limit():,} characters. "
            f"Look for a quote that is never closed."
        ) from None


def _whole_records(
    text: bytes, delimiter: str, skip: int, columns: Sequence[Column]
) -> Iterator[tuple[int, list[str]]]:
    """The records, having checked that no stray quote swallows the rows after it."""
    kinds = [column.kind for column in columns]
    for line, row in _records(text, delimiter, skip):
        if "\n" in "".join(row):
            inner = [part for cell in row for part in cell.split("\n")[1:]]
            if any(all(fits(part.split(delimiter or None), kinds)) for part in inner):
                raise FileError(
                    f"a quote on line {line} is not closed, and takes in the rows after it. "
                    f"Close or remove it."
                )
        yield line, row


def _regular_batches(text: bytes, delimiter: str, skip: int, width: int) -> Iterator[Batch]:
    """The rows after `skip` lines, for as long as each is one line of `width` cells."""
    names = [str(index) for index in range(width)]
    start = _stream(text, skip).tell()
    while start < len(text):
        end = text.find(b"\n", start + _BLOCK_BYTES) + 1 or len(text)
        block = text[start:end].removesuffix(b"\n") + b"\n"
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(block)
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=delimiter or _UNUSED_DELIMITER, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return
        cells = [column.combine_chunks() for column in table.columns]
        if len(table) != block.count(b"\n") or "\n" in cells[-1][-1].as_py():
            return
        yield Batch(dict(enumerate(cells)), skip + 1 + np.arange(len(table)))
        start, skip = end, skip + len(table)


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
