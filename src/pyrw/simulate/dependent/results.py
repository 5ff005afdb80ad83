"""An estimate that also says what a cut-off may have left out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyrw._tables import Table
from pyrw._types import Values
from pyrw.simulate.results import Estimate, frozen


@dataclass(frozen=True, repr=False, eq=False)
class BoundedEstimate(Estimate):
    """An `Estimate` with `bias`, a proven bound on the absolute bias. The interval includes it."""

    bias: Values

    @classmethod
    def of(cls, estimate: Estimate, bias: Values) -> BoundedEstimate:
        lower, upper = estimate.interval
        value = np.minimum(estimate.value, 1.0)
        interval = np.fmin(np.maximum(lower - bias, 0.0), value), np.minimum(upper + bias, 1.0)
        return cls(
            value, estimate.stderr, interval, estimate.method, estimate.samples, frozen(bias)
        )

    @classmethod
    def unbiased(cls, estimate: Estimate) -> BoundedEstimate:
        return cls(**vars(estimate), bias=frozen(np.zeros(np.shape(estimate.value))))

    def __repr__(self) -> str:
        text = super().__repr__()
        return text if np.ndim(self.value) else f"{text[:-1]}, bias at most {self.bias:.2g})"

    def _table(self) -> Table:
        table = super()._table()
        rows = [
            [*row, f"{bias:.2g}"] for row, bias in zip(table.rows, np.ravel(self.bias), strict=True)
        ]
        return Table(table.title, [*table.header, "bias at most"], rows)
