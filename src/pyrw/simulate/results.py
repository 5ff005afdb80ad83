"""The result of a simulation."""

from dataclasses import dataclass

import numpy as np

from pyrw._tables import Printable, Table
from pyrw._types import Values


def frozen(values: Values) -> Values:
    """A float for a scalar, otherwise a read-only copy."""
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return float(array) if array.ndim == 0 else array


@dataclass(frozen=True, repr=False, eq=False)
class Estimate(Printable):
    """A value from random samples, with its standard error and a 95% confidence interval.

    For an array of levels, the value, the error and both ends of the interval are arrays.

    >>> Estimate(0.25, 0.01, (0.23, 0.27), "counting", 1875)
    Estimate(value=0.25, stderr=0.01, 95% interval [0.23, 0.27], method="counting", samples=1875)
    """

    value: Values
    stderr: Values
    interval: tuple[Values, Values]
    method: str
    samples: int

    def __post_init__(self) -> None:
        lower, upper = self.interval
        object.__setattr__(self, "value", frozen(self.value))
        object.__setattr__(self, "stderr", frozen(self.stderr))
        object.__setattr__(self, "interval", (frozen(lower), frozen(upper)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimate):
            return NotImplemented
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        if np.ndim(self.value):
            return super().__repr__()
        value, stderr, interval = self._cells()[0]
        return (
            f"Estimate(value={value}, stderr={stderr}, 95% interval {interval}, "
            f'method="{self.method}", samples={self.samples})'
        )

    def _cells(self) -> list[list[str]]:
        columns = map(np.ravel, (self.value, self.stderr, *self.interval))
        return [_format(*row) for row in zip(*columns, strict=True)]

    def _table(self) -> Table:
        title = f"Estimate ({self.method}, {self.samples:,} samples)"
        return Table(title, ["value", "stderr", "95% interval"], self._cells())


def _format(value: float, stderr: float, lower: float, upper: float) -> list[str]:
    """Show the digits that the error leaves meaningful, and one more."""
    digits = 6
    if 0 < stderr < np.inf and 0 < abs(value) < np.inf:
        digits = int(np.clip(np.log10(abs(value)) - np.log10(stderr) + 2.5, 3, 15))
    return [f"{value:.{digits}g}", f"{stderr:.2g}", f"[{lower:.{digits}g}, {upper:.{digits}g}]"]
