"""A table of any file format: its columns, and its rows in batches."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from pyrw.data.files.arrow import Cells, Integers, text_cells
from pyrw.data.files.layout import Column

_BATCH_CELLS = 1 << 17


@dataclass(frozen=True)
class Batch:
    cells: dict[int, Cells]
    """By the index of the column. An index past the last column holds what overflows a row."""
    lines: Integers
    """The number of each row, as an editor or a spreadsheet shows it."""


@dataclass(frozen=True)
class Sheet:
    columns: list[Column]
    batches: Callable[[Sequence[Column]], Iterable[Batch]]
    """Reads at least the given columns."""
    notes: list[str]
    delimiter: str | None = None
    """Only for text files, where "" means a single column."""


def batches_of(rows: Iterator[tuple[int, list[str]]], width: int) -> Iterator[Batch]:
    """Gather numbered rows of any length into batches."""
    while chunk := list(islice(rows, _BATCH_CELLS // width)):
        lines, records = zip(*chunk, strict=True)
        cells = {
            index: text_cells([row[index] if index < len(row) else "" for row in records])
            for index in range(width)
        }
        if max(map(len, records)) > width:
            cells[width] = text_cells(["".join(row[width:]) for row in records])
        yield Batch(cells, np.array(lines))
