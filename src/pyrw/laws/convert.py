"""From whatever a user gives as a law to a `Law`."""

import numbers
import reprlib
import sys
from collections.abc import Mapping, Sized
from decimal import Decimal

import numpy as np

from pyrw import _checks
from pyrw._types import LawLike
from pyrw.laws.base import Law
from pyrw.laws.discrete import Empirical, constant, finite_vector
from pyrw.laws.families.catalogue import CLOSED_FORMS, closed_form
from pyrw.laws.families.parameters import bind
from pyrw.laws.parse import Call, parse


def as_law(given: LawLike, name: str) -> Law:
    """`name` is the argument's name, for errors."""
    if isinstance(given, Law):
        return given
    if isinstance(given, str):
        parsed = parse(given, name)
        return _from_call(parsed, name) if isinstance(parsed, Call) else as_law(parsed, name)
    if isinstance(given, Decimal):
        return as_law(float(given), name)
    if isinstance(given, numbers.Number) or (isinstance(given, np.ndarray) and given.ndim == 0):
        return constant(_checks.number(name, given))
    if isinstance(given, Sized) and not isinstance(given, Mapping | set | bytes | type):
        return Empirical(finite_vector(name, given))
    if "scipy.stats" in sys.modules:  # otherwise it cannot be one of SciPy's
        from pyrw.laws.from_scipy.objects import from_object

        if (law := from_object(given, name)) is not None:
            return law
    raise TypeError(
        f"{name} must be a law: a SciPy distribution, a number, a 1-D array of data, a string "
        f'such as "lomax(2.5)", or one of pyrw\'s laws. Got {reprlib.repr(given)}.'
    )


def non_negative_law(given: LawLike, name: str) -> Law:
    """As `as_law`, for sizes and times."""
    law = as_law(given, name)
    lowest = law.support[0]
    if lowest >= 0:
        return law
    if law.sample is not None and law.sample.min() < 0:
        index = int(np.argmax(law.sample < 0))
        raise ValueError(
            f"{name} must not be negative, got {law.sample[index]:g} at index {index}."
        )
    if lowest == law.support[1]:
        raise ValueError(f"{name} must not be negative, got {lowest:g}.")
    raise ValueError(
        f"{name} must not be negative, but {law!r} takes values down to {lowest:g}. "
        f"To count those as 0, use pyrw.Layer(law)."
    )


def _from_call(call: Call, name: str) -> Law:
    if call.name in CLOSED_FORMS:  # these spare the import of scipy.stats
        shapes, loc, scale = bind(call, CLOSED_FORMS[call.name].shapes, name)
        if (standard := closed_form(call.name, shapes)) is not None:
            return standard.affine(scale, loc)
    from pyrw.laws.from_scipy.classic import from_call

    return from_call(call, name)
