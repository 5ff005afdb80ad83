"""Parquet files. Numbers and dates keep their types."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from pyrw.data.files.arrow import Cells, as_flags, as_integers, text_cells
from pyrw.data.files.layout import HEAD_ROWS, Column, describe_columns
from pyrw.data.files.options import FileError, quoted
from pyrw.data.files.sheet import Batch, Sheet
from pyrw.data.files.source import MAX_BYTES, require_few_rows, require_within

_LONGEST_CELL = 64


def read_parquet(content: bytes) -> Sheet:
    with _reading():
        metadata = pyarrow.parquet.read_metadata(pa.BufferReader(content))
        require_few_rows(metadata.num_rows)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        require_within(sum(group.total_byte_size for group in groups), MAX_BYTES, "unpacks to")
        fields = metadata.schema.to_arrow_schema()
        names = [field.name for field in fields if not pa.types.is_nested(field.type)]
        if metadata.num_rows == 0 or not names:
            raise FileError("the file has no rows of numbers.")
        # As dictionaries, a long text that is repeated takes its room only once.
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content), read_dictionary=names)
        head = next(file.iter_batches(HEAD_ROWS, columns=names, use_threads=False))
        rows = list(zip(*(_sample(cells) for cells in head.columns), strict=True))

    def batches(wanted: Sequence[Column]) -> Iterator[Batch]:
        done = 0
        with _reading():
            for batch in file.iter_batches(columns=[column.name for column in wanted]):
                cells = {column.index: _simple(batch.column(column.name)) for column in wanted}
                yield Batch(cells, done + 1 + np.arange(len(batch)))
                done += len(batch)

    return Sheet(describe_columns(head.schema.names, rows), batches, [])


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, KeyError) as error:
        raise FileError(
            f"this is not a readable Parquet file ({quoted(error)}). Export it again."
        ) from None


def _simple(cells: Cells) -> Cells:
    """Integers, doubles, dates and durations as they are, and all else as short text."""
    if pa.types.is_dictionary(cells.type):
        return _without_nulls(_simple(cells.dictionary).take(cells.indices))
    kept = (pa.types.is_integer, pa.types.is_float64, pa.types.is_timestamp, pa.types.is_date)
    if pa.types.is_duration(cells.type) or any(is_type(cells.type) for is_type in kept):
        return cells
    try:
        text = cells.cast(pa.string())
    except pa.ArrowException:  # bytes that are not text
        text = text_cells(["(binary)"] * len(cells))
    if pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type):
        return text.cast(pa.float64())  # by way of text, 0.1 in single precision stays 0.1
    text = _without_nulls(text)
    too_long = as_integers(pc.binary_length(text)) > _LONGEST_CELL
    return pc.if_else(as_flags(too_long), text_cells(["(long text)"])[0], text)


def _without_nulls(cells: Cells) -> Cells:
    return pc.coalesce(cells, text_cells([""])[0]) if cells.type == pa.string() else cells


def _sample(cells: Cells) -> list[str]:
    cells = _simple(cells)
    if pa.types.is_timestamp(cells.type):
        cells = cells.cast(pa.timestamp(cells.type.unit))
    return [text or "" for text in cells.cast(pa.string()).to_pylist()]
