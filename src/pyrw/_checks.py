"""Checks of arguments. Each error names the argument, the value and the fix."""

import math
import numbers
import reprlib

import numpy as np

from pyrw._machine import memory_in_bytes
from pyrw._types import Array, Seed, Values

MAX_OUTPUT_SHARE = 0.8
"""The share of the machine's memory that one result may take."""


def number(name: str, value: object, *, finite: bool = True) -> float:
    """A real number that is not NaN."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {reprlib.repr(value)}.")
    result = float(value)
    if math.isnan(result) or (finite and math.isinf(result)):
        raise ValueError(f"{name} must be a {'finite ' if finite else ''}number, got {result}.")
    return result


def positive(name: str, value: object, *, finite: bool = True) -> float:
    result = number(name, value, finite=finite)
    if result <= 0:
        raise ValueError(f"{name} must be above 0, got {result:g}.")
    return result


def non_negative(name: str, value: object, *, finite: bool = True) -> float:
    result = number(name, value, finite=finite)
    if result < 0:
        raise ValueError(f"{name} must be 0 or more, got {result:g}.")
    return result


def fraction(name: str, value: object) -> float:
    """A number strictly between 0 and 1, such as a tolerance or a target probability."""
    result = number(name, value)
    if not 0 < result < 1:
        raise ValueError(f"{name} must be between 0 and 1 (0.01 means 1%), got {result:g}.")
    return result


def count(name: str, value: object, *, minimum: int = 0, maximum: int = 2**62) -> int:
    """A whole number. A float such as 1e9 counts as one."""
    as_float = number(name, value)
    if not as_float.is_integer():
        raise ValueError(f"{name} must be a whole number, got {as_float:g}.")
    result = int(value) if isinstance(value, numbers.Integral) else int(as_float)
    if result < minimum:
        raise ValueError(f"{name} must be {minimum} or more, got {result}.")
    if result > maximum:
        raise ValueError(f"{name} must be at most {maximum:.3g}, got {as_float:.3g}.")
    return result


def levels(name: str, value: object) -> Array:
    """A number or an array of numbers, without NaN. Infinities are allowed."""
    try:
        given = np.asarray(value)
        if value is None or given.dtype.kind not in "iufO":
            raise TypeError
        result = given.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be a number or an array of numbers, got {reprlib.repr(value)}."
        ) from None
    missing = np.isnan(result)
    if missing.any():
        where = f" at index {int(np.argmax(missing))}" if result.ndim else ""
        raise ValueError(f"{name} is NaN{where}. Give a number.")
    return result


def probabilities(name: str, value: object) -> Array:
    """A number or an array of numbers from 0 to 1."""
    result = levels(name, value)
    outside = (result < 0) | (result > 1)
    if outside.any():
        raise ValueError(
            f"{name} must be from 0 to 1 (0.005 means 0.5%), got {result[outside].flat[0]:g}."
        )
    return result


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, an integer of 0 or more, or a NumPy generator, "
            f"got {reprlib.repr(rng)}."
        ) from None


def fits_in_memory(what: str, size_in_bytes: float, fix: str) -> None:
    """Refuse a result that the machine could not hold, before any work is done."""
    limit = MAX_OUTPUT_SHARE * memory_in_bytes()
    if size_in_bytes > limit:
        raise ValueError(
            f"{what} would take {size_in_bytes / 1e9:.3g} GB, above the limit of "
            f"{limit / 1e9:.3g} GB on this machine. {fix}"
        )


def shaped_like(argument: Array, flat_result: Array) -> Values:
    """Give a result its argument's shape: a scalar gives a scalar."""
    result = np.reshape(flat_result, argument.shape)
    return float(result) if result.ndim == 0 else result
