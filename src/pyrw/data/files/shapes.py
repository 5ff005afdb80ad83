"""Pattern matching on a column, at the cost of its few shapes and not of its many cells."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from pyrw.data.files.arrow import Cells, Mask, as_integers, matches, select

_ALL_ONES = bytes.maketrans(b"023456789", b"1" * 9)
_LONGEST_VALUE = 80


class Shapes:
    """A cell's shape is its text with each digit made 1, but for a leading 0.

    "31.12.2020" and "17.05.1999" have one shape. Patterns must not tell other digits apart.
    """

    def __init__(self, cells: Cells) -> None:
        _, offsets, data = cells.buffers()
        self._offsets = np.frombuffer(offsets, np.int32, cells.offset + len(cells) + 1)
        self._offsets, self._data = self._offsets[cells.offset :], data
        shaped = bytearray(data).translate(_ALL_ONES)
        starts = self._offsets[:-1][np.diff(self._offsets) > 0]
        np.frombuffer(shaped, np.uint8)[starts] -= np.frombuffer(data, np.uint8)[starts] == ord("0")
        encoded = _text(self._offsets, pa.py_buffer(shaped)).dictionary_encode()
        self.distinct: Cells = encoded.dictionary
        self.which = as_integers(encoded.indices)
        """For each cell, the place of its shape in `distinct`."""

    def matches(self, pattern: str) -> Mask:
        return matches(self.distinct, pattern)[self.which]

    def parse(self, pattern: re.Pattern[str]) -> list[re.Match[str] | None]:
        """The full match of each shape."""
        shapes = self.distinct.to_pylist()
        return [pattern.fullmatch(each) if len(each) <= _LONGEST_VALUE else None for each in shapes]

    def extract(self, parsed: Sequence[re.Match[str] | None], group: str) -> Cells:
        """Each cell's own text for a group, or nothing where the group took no part."""
        spans = np.zeros((len(parsed), 2), np.int32)
        for place, match in enumerate(parsed):
            if match and match[group]:
                spans[place] = [len(match.string[:end].encode()) for end in match.span(group)]
        cuts = np.append(self._offsets[:-1, None] + spans[self.which], self._offsets[-1])
        # Cut at both ends of each span: every other piece is then a wanted one.
        return select(_text(cuts, self._data), np.tile([True, False], self.which.size))


def _text(offsets: np.ndarray, data: object) -> Cells:
    return pa.Array.from_buffers(pa.string(), offsets.size - 1, [None, pa.py_buffer(offsets), data])
