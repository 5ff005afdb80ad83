"""Between Arrow and NumPy by way of buffers.

Arrow's own `array`, `scalar` and `to_numpy` import pandas wherever it is installed, which takes
longer than all the rest of a command.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pyrw._types import Array

Cells: TypeAlias = Any
"""An Arrow array: text without nulls, or a typed column of a Parquet file."""
Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.int64]


def text_cells(texts: Sequence[str]) -> Cells:
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


def is_text(cells: Cells) -> bool:
    return bool(pa.types.is_string(cells.type))


def _view(cells: Cells, dtype: type) -> Any:
    if len(cells) == 0:
        return np.empty(0, dtype)
    return np.frombuffer(cells.buffers()[1], dtype, cells.offset + len(cells))[cells.offset :]


def as_mask(flags: Cells) -> Mask:
    return _view(flags.cast(pa.uint8()), np.bool_).copy()


def as_integers(cells: Cells) -> Integers:
    """Nulls give arbitrary values."""
    return _view(cells.cast(pa.int64()), np.int64)


def as_floats(cells: Cells) -> Array:
    """Nulls give NaN."""
    values = _view(cells.cast(pa.float64(), safe=False), np.float64)
    return np.where(as_mask(cells.is_null()), np.nan, values)


def as_flags(mask: Mask) -> Cells:
    bits = pa.py_buffer(np.packbits(mask, bitorder="little"))
    return pa.Array.from_buffers(pa.bool_(), mask.size, [None, bits])


def select(cells: Cells, mask: Mask) -> Cells:
    return cells if mask.all() else cells.filter(as_flags(mask))


def matches(cells: Cells, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(cells, pattern))


def is_empty(cells: Cells) -> Mask:
    return as_integers(pc.binary_length(cells)) == 0 if is_text(cells) else as_mask(cells.is_null())


def distinct(cells: Cells) -> tuple[list[str], Integers]:
    """The different texts, and for each cell its place among them."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), as_integers(encoded.indices)
