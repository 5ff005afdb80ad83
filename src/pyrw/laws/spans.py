"""Finding the lattice that a set of floats lies on."""

from fractions import Fraction

import numpy as np

from pyrw._types import Array
from pyrw.laws.numerics import EPSILON

_MAX_MULTIPLE = 1e9  # any floats are multiples of something small enough
_MAX_DENOMINATOR = 10**5
_ROUNDING = 8 * EPSILON


def common_span(values: Array, magnitude: float = 0.0) -> float | None:
    """The largest h with every value a multiple of h up to rounding; 0 if all are 0; else None.

    `magnitude` is the size of the numbers that the values are differences of.
    """
    sizes = np.abs(values)
    largest = float(sizes.max(initial=0.0))
    slack = _ROUNDING * max(largest, magnitude)
    sizes = np.unique(sizes[sizes > slack]) if sizes.size < 4096 else sizes[sizes > slack]
    if not sizes.size:
        return 0.0
    span = _decimal_span(sizes, slack)
    return span if span is not None else _rational_span(sizes, slack)


def on_lattice(multiples: Array, span: float) -> Array:
    """multiples * span, as the floats that a user would type: 3 tenths are 0.3."""
    ratio = Fraction(span).limit_denominator(10**12)
    if float(ratio) == span and ratio.numerator < 10**6:
        return multiples * ratio.numerator / ratio.denominator
    return multiples * span


def _decimal_span(sizes: Array, slack: float) -> float | None:
    """Data are mostly recorded to some number of decimals, which is quick to test."""
    first = -int(np.floor(np.log10(sizes.max())))
    for digits in range(first, first + 9) if abs(first) < 290 else ():
        unit = 10.0**-digits
        if all(_fits(part, unit, slack) for part in (sizes[:64], sizes)):
            divisor = int(np.gcd.reduce(np.rint(sizes / unit).astype(np.int64)))
            return float(divisor / Fraction(10) ** digits)
    return None


def _rational_span(sizes: Array, slack: float) -> float | None:
    """Divide the largest value into ever more parts, until all the others are whole too."""
    largest = float(sizes.max())
    parts = 1
    while parts <= _MAX_MULTIPLE:
        span = largest / parts
        misfit = np.abs(sizes - np.rint(sizes / span) * span) > slack
        if not misfit.any():
            return span
        multiple = float(sizes[misfit.argmax()]) / span
        ratio = Fraction(multiple).limit_denominator(_MAX_DENOMINATOR)
        if ratio.denominator == 1 or abs(ratio - multiple) * span > slack:
            break
        parts *= ratio.denominator
    return None


def _fits(sizes: Array, span: float, slack: float) -> bool:
    return bool((np.abs(sizes - np.rint(sizes / span) * span) <= slack).all())
