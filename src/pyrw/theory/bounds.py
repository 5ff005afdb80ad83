"""Every proven bound on the tail of the maximum, each with its best parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._errors import warn
from pyrw._tables import Printable, Table, rounded_bound
from pyrw._types import Array, Values
from pyrw.laws.step import Step
from pyrw.theory._found import TRIVIAL, NotApplicableError, Side
from pyrw.theory._knowledge import known_law
from pyrw.theory._mean import kingman_mean
from pyrw.theory._methods import METHODS, Method

_MAX_ROWS = 20


@dataclass(frozen=True, repr=False, eq=False)
class Bound(Printable):
    """One inequality for P(M > level), with the parameters that made it best.

    One that does not apply, or says nothing at any of the levels, has the trivial `value` (0 for a
    lower bound, 1 for an upper one), no parameters, and a `reason`. Otherwise `reason` is None.
    """

    side: Side
    value: Values
    parameters: Mapping[str, Values]
    reason: str | None = None

    def _table(self) -> Table:
        if self.reason:
            return Table(f"No {self.side} bound: {self.reason}.", [], [])
        columns = {"value": self.value, **self.parameters}
        rows = _rows(*([f"{v:.6g}" for v in _shown(c)] for c in columns.values()))
        return Table(f"{self.side.capitalize()} bound", list(columns), rows)


class MeanBounds(NamedTuple):
    """Kingman's bounds: E max(X, 0)^2 / (2 a) <= E M <= Var X / (2 a)."""

    lower: float
    upper: float


@dataclass(frozen=True, repr=False, eq=False)
class Bounds(Printable):
    """Proven bounds: lower <= P(M > level) <= upper, the best of those in `by_name`.

    `mean` bounds E M. If `inferred` is true, the far tail of a law had to be read off its numbers,
    and the bounds are proven only if the tail goes on as it was found to.
    """

    level: Values
    lower: Values
    upper: Values
    by_name: Mapping[str, Bound]
    mean: MeanBounds
    inferred: bool

    def plot(self, ax: Any = None) -> Any:
        """Draw the bounds against the level, and return the axes."""
        from pyrw.plot import plot_bounds

        return plot_bounds(self, ax=ax)

    def _winners(self, side: Side) -> list[str]:
        names = [name for name, bound in self.by_name.items() if bound.side == side]
        values = np.array([_shown(self.by_name[name].value) for name in names])
        winners = values.argmin(axis=0) if side == "upper" else values.argmax(axis=0)
        return [
            names[i] if values[i, row] != TRIVIAL[side] else "" for row, i in enumerate(winners)
        ]

    def _table(self) -> Table:
        rows = _rows(
            [f"{level:.7g}" for level in _shown(self.level)],
            [rounded_bound(value, up=False) for value in _shown(self.lower)],
            [rounded_bound(value, up=True) for value in _shown(self.upper)],
            self._winners("lower"),
            self._winners("upper"),
        )
        title = "Bounds on P(M > level), "
        title += "proven if the inferred far tail is right" if self.inferred else "proven"
        if np.size(self.level) > _MAX_ROWS:
            title += f" ({_MAX_ROWS} of {np.size(self.level)} levels)"
        return Table(title, ["level", "lower", "upper", "lower by", "upper by"], rows)


def _shown(values: Values) -> Array:
    flat = np.ravel(values)
    return flat[np.linspace(0, flat.size - 1, min(flat.size, _MAX_ROWS)).round().astype(int)]


def _rows(*columns: list[str]) -> list[tuple[str, ...]]:
    return list(zip(*columns, strict=True))


def bounds(step: Step, x: ArrayLike) -> Bounds:
    """Bounds on P(M > x). They never use the solver, so each checks the other."""
    levels = _checks.levels("x", x)
    step.require_negative_drift("For a finite number of steps, use maximum(steps=n).")
    _warn_if_extrapolated(step, levels)
    by_name = {name: _bound(method, step, levels) for name, method in METHODS.items()}
    lowers, uppers = ([b.value for b in by_name.values() if b.side == side] for side in TRIVIAL)
    return Bounds(
        level=_frozen(levels, levels.copy()),
        lower=_frozen(levels, np.max(lowers, axis=0)),
        upper=_frozen(levels, np.min(uppers, axis=0)),
        by_name=by_name,
        mean=_mean_bounds(step),
        inferred=step.can_rise and (step.right_tail.inferred or step.left_tail.inferred),
    )


def _bound(method: Method, step: Step, levels: Array) -> Bound:
    side = method.side
    try:
        found = method.at(step, levels)
    except NotApplicableError as error:
        reason = str(error)
    else:
        if (found.value != TRIVIAL[side]).any() or not levels.size:
            parameters = {name: _frozen(levels, p) for name, p in found.parameters.items()}
            return Bound(side, _frozen(levels, found.value), parameters)
        where = "these levels" if levels.size > 1 else "this level"
        reason = (
            f"no choice of its parameters gives a value below 1 at {where}"
            if side == "upper"
            else f"its value at {where} is 0, or too small to compute"
        )
    return Bound(side, _frozen(levels, np.full(levels.size, TRIVIAL[side])), {}, reason)


def _frozen(levels: Array, values: ArrayLike) -> Values:
    result = _checks.shaped_like(levels, np.asarray(values, dtype=np.float64))
    if levels.ndim:
        result.flags.writeable = False
    return result


def _mean_bounds(step: Step) -> MeanBounds:
    if not step.can_rise:
        return MeanBounds(0.0, 0.0)
    try:
        with np.errstate(all="ignore"):
            return MeanBounds(*kingman_mean(known_law(step)))
    except NotApplicableError:
        return MeanBounds(0.0, math.inf)


def _warn_if_extrapolated(step: Step, levels: Array) -> None:
    trusted = step.trusted_range[1]
    if ((levels > trusted) & (levels < math.inf)).any():
        warn(
            f"the law's own functions give out past {trusted:.6g}. At higher levels the bounds "
            f"hold for its extrapolated tail, and are not proven for the law itself."
        )
