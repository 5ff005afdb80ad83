"""Recognising SciPy's distributions."""

from typing import Any

from scipy import stats

from pyrw.laws.base import Law
from pyrw.laws.families.catalogue import closed_form
from pyrw.laws.families.parameters import bind
from pyrw.laws.parse import Call


def from_object(given: Any, name: str) -> Law | None:
    if isinstance(getattr(given, "dist", None), stats.rv_continuous):
        return from_call(Call(given.dist.name, given.args, given.kwds), name)
    return None


def from_call(call: Call, name: str) -> Law:
    family = getattr(stats, call.name, None)
    if isinstance(family, stats.rv_continuous):
        shapes, loc, scale = bind(
            call, tuple((family.shapes or "").replace(",", " ").split()), name
        )
        if (standard := closed_form(call.name, shapes)) is not None:
            return standard.affine(scale, loc)
    raise ValueError(f"{name}: {call.name} with these parameters is not a law that pyrw knows.")
