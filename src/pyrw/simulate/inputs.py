"""The user's arrays, in the form that the core takes: contiguous float64."""

import math
import reprlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyrw import _checks
from pyrw._types import Array

_SLAB = 1 << 20
"""Large arrays are handled this many values at a time, so that Ctrl-C gets its turn."""


def numbers(name: str, given: Any) -> NDArray[Any]:
    """An array of real numbers, of any layout. What is missing or masked becomes NaN."""
    try:
        array = np.asarray(given)
        if given is None or array.dtype.kind not in "biufO":
            raise TypeError
        if array.dtype.kind == "O" and hasattr(given, "to_numpy"):
            array = given.to_numpy(dtype=object, na_value=np.nan)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be an array of real numbers, with rows of one length, "
            f"got {reprlib.repr(given)}."
        ) from None
    # np.ma is slow to import, and only a subclass can be masked.
    if type(given) is not np.ndarray and isinstance(given, np.ndarray) and np.ma.is_masked(given):
        return np.where(np.ma.getmaskarray(given), np.nan, array)
    return array


def rows(name: str, array: NDArray[Any], outputs: int) -> Array:
    """The array as 2-D, copied only if need be. `outputs` arrays of its size must fit as well."""
    if array.ndim == 0:
        raise ValueError(f"{name} must be an array, got the single number {array}.")
    ready = array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned
    _checks.fits_in_memory(
        f"The work on {array.size:,} values of {name}",
        8 * array.size * (outputs + (not ready)),
        "Pass the array in parts.",
    )
    if not ready:
        source, array = array, np.empty(array.shape)
        for slab in _slabs(array.shape):
            array[slab] = source[slab]
    return array.reshape(math.prod(array.shape[:-1]), array.shape[-1])


def find(test: Callable[[Any], Any], array: NDArray[Any]) -> tuple[int, ...] | None:
    """The index of the first value that passes the test."""
    passed_over = 0
    for slab in _slabs(array.shape):
        hits = test(array[slab])
        if hits.any():
            return tuple(map(int, np.unravel_index(passed_over + hits.argmax(), array.shape)))
        passed_over += hits.size
    return None


def at(index: tuple[int, ...]) -> str:
    return f"at index {index[0] if len(index) == 1 else index}"


def refuse_nan(name: str, array: NDArray[Any]) -> None:
    if (index := find(np.isnan, array)) is not None:
        raise ValueError(f"{name} is NaN {at(index)}. Drop or fill the missing values.")


def _slabs(shape: tuple[int, ...]) -> Iterator[tuple[Any, ...]]:
    """Indices that cut an array into parts, in order."""
    inner = math.prod(shape[1:])
    if inner > _SLAB:
        for first in range(shape[0]):
            yield from ((first, *rest) for rest in _slabs(shape[1:]))
    elif inner:
        height = _SLAB // inner
        yield from ((slice(first, first + height),) for first in range(0, shape[0], height))
