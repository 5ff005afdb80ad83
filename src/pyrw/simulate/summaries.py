"""What the results that hold arrays share."""

from typing import Any

import numpy as np

from pyrw._tables import Table


def read_only(array: Any) -> Any:
    array.flags.writeable = False
    return array


def summary(title: str, **columns: Any) -> Table:
    """The mean and the range of each array."""
    rows = [
        [name, *(f"{reduce(values):.6g}" for reduce in (_mean, np.min, np.max))]
        for name, values in columns.items()
        if np.size(values)
    ]
    return Table(title, ["", "mean", "least", "greatest"], rows)


def _mean(values: Any) -> float:
    with np.errstate(all="ignore"):
        return float(np.mean(values))
