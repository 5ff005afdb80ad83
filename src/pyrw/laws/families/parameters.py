"""Matching the arguments of a SciPy law to its shapes, location and scale."""

from typing import Any

import numpy as np

from pyrw import _checks
from pyrw.laws.parse import Call

_VECTOR_SHAPES = {("poisson_binom", "p")}


def bind(
    call: Call, shapes: tuple[str, ...], name: str, *, has_scale: bool = True
) -> tuple[tuple[Any, ...], float, float]:
    """The shapes, loc and scale of a call. `name` is the argument's name, for errors."""
    defaults = {"loc": 0.0, "scale": 1.0} if has_scale else {"loc": 0.0}
    names = [*shapes, *defaults]
    usage = f"{call.name}({', '.join([*shapes, *(f'{k}={v:g}' for k, v in defaults.items())])})"
    if len(call.arguments) > len(names):
        raise ValueError(f"{name}: {len(call.arguments)} arguments are too many for {usage}.")
    given = dict(zip(names, call.arguments, strict=False))
    for keyword in call.keywords:
        if keyword in given or keyword not in names:
            problem = "is given twice" if keyword in given else "is not a parameter"
            raise ValueError(f"{name}: {keyword!r} {problem} in {usage}.")
    given = defaults | given | call.keywords
    if missing := [shape for shape in shapes if shape not in given]:
        raise ValueError(f"{name}: {usage} needs a value for {' and '.join(missing)}.")

    def value(key: str) -> Any:
        label = f"{name}: {key} of {call.name}"
        if (call.name, key) in _VECTOR_SHAPES:
            return tuple(_checks.levels(label, given[key]).ravel().tolist())
        if np.size(given[key]) != 1:
            raise ValueError(f"{label} must be one number, got {np.size(given[key])} of them.")
        number = np.ravel(given[key])[0]
        if key == "scale":
            return _checks.positive(label, number)
        return _checks.number(label, number, finite=key == "loc")

    return tuple(map(value, shapes)), value("loc"), value("scale") if has_scale else 1.0
