"""What the results that hold arrays share."""

from typing import Any

import numpy as np

from pyrw._tables import Table

_MOST_ROWS = 10


def read_only(array: Any) -> Any:
    array.flags.writeable = False
    return array


def summary(title: str, **columns: Any) -> Table:
    """A few values as they are. Of many, the mean and the range of each array."""
    if all(np.size(values) <= _MOST_ROWS for values in columns.values()):
        records = zip(*map(np.ravel, columns.values()), strict=True)
        return Table(title, list(columns), [[f"{x:.8g}" for x in record] for record in records])
    rows = [
        [name, *(f"{reduce(values):.6g}" for reduce in (_mean, np.min, np.max))]
        for name, values in columns.items()
    ]
    return Table(title, ["", "mean", "least", "greatest"], rows)


def _mean(values: Any) -> float:
    with np.errstate(all="ignore"):
        return float(np.mean(values))
