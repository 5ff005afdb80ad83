"""A solved law moved by a constant, which is all that a constant perturbation does."""

import numpy as np

from pyrw._types import Array
from pyrw.solve.distribution import SolvedLaw


def shifted(law: SolvedLaw, shift: float) -> SolvedLaw:
    return _ShiftedLaw(law, shift) if shift else law


class _ShiftedLaw(SolvedLaw):
    def __init__(self, law: SolvedLaw, shift: float) -> None:
        super().__init__(
            title=f"{law._title}, plus {shift:g}",
            rtol=law._rtol,
            scale=law._scale,
            lowest=law._lowest + shift,
            highest=law._highest + shift,
            moment_index=law._moment_index,
        )
        self._law, self._shift = law, shift

    def _unshifted(self, x: Array) -> Array:
        return np.maximum(x - self._shift, self._law._lowest)

    def _log_tail(self, x: Array) -> tuple[Array, Array]:
        return self._law._evaluate(self._unshifted(x))

    def _enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        return self._law._enclose(self._unshifted(x), rtol)

    def _tail_integrals(self, x: Array, power: int) -> tuple[Array, Array]:
        return self._law._tail_integrals(self._unshifted(x), power)

    def _quantiles(self, log_p: Array) -> Array:
        return self._law._quantiles(log_p) + self._shift
