"""Renewal equations: defective, proper and excessive."""

import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._errors import warn
from pyrw._tables import Printable, Table
from pyrw._types import Array, LawLike, Values
from pyrw.laws.base import Law
from pyrw.laws.convert import non_negative_law
from pyrw.laws.numerics import EPSILON, quiet
from pyrw.solve.panels.law_tables import spread
from pyrw.solve.renewal_methods import Forcing, Method, method_for

_MAX_SIZES = 1e15


def solve_renewal(
    forcing: Callable[[Any], Any] | float,
    law: LawLike,
    *,
    mass: float = 1.0,
    upto: float,
    rtol: float = 1e-6,
) -> "RenewalSolution":
    """Solve Z(t) = forcing(t) + mass * E[Z(t - Y); Y <= t] on [0, upto], for Y >= 0 with that law.

    The equation is defective, proper or excessive as `mass` is below, at or above 1. The forcing is
    a function or a number. See Feller (1971), chapter XI.

    >>> solution = solve_renewal(lambda t: 0.5 * np.exp(-t), "expon", mass=0.5, upto=50)
    >>> round(solution(10), 7)
    0.003369
    """
    return _solution(_vectorised(forcing), non_negative_law(law, "law"), mass, upto, rtol)


def renewal_function(law: LawLike, *, upto: float, rtol: float = 1e-6) -> "RenewalSolution":
    """The expected number of renewals in (0, t], for t up to `upto`.

    >>> round(renewal_function("gamma(2)", upto=20)(10), 6)
    4.75
    """
    gaps = non_negative_law(law, "law")
    at_zero = float(gaps.cdf(0.0))
    if at_zero == 1:
        raise ValueError("law is 0 with certainty, so renewals never end. Give gaps above 0.")

    # Each renewal above 0 brings a geometric number more at the same time. Those at 0 are left out.
    def forcing(t: Array) -> Array:
        return (gaps.cdf(t) - at_zero) / (1 - at_zero)

    return _solution(forcing, gaps, 1.0, upto, rtol)


def _solution(
    forcing: Forcing, law: Law, mass: float, upto: float, rtol: float
) -> "RenewalSolution":
    mass = _checks.non_negative("mass", mass)
    upto, rtol = _checks.positive("upto", upto), _checks.fraction("rtol", rtol)
    if (stuck := mass * float(law.cdf(0.0))) >= 1:
        raise ValueError(f"mass times P(Y = 0) must be below 1, got {stuck:g}. Lower mass.")
    size = max(law.typical_size, spread(law))
    if upto > _MAX_SIZES * size:
        raise ValueError(
            f"upto must be at most {_MAX_SIZES * size:.3g} for this law, got {upto:g}."
        )
    with quiet():
        return RenewalSolution(method_for(forcing, law, mass, upto, rtol), upto, rtol)


class RenewalSolution(Printable):
    """A function of time on [0, upto], and 0 before. Call it with a number or an array."""

    def __init__(self, method: Method, upto: float, rtol: float) -> None:
        self._method, self._upto, self._rtol = method, upto, rtol

    def __call__(self, t: ArrayLike) -> Values:
        times = _checks.levels("t", t)
        values, _, errors = self._evaluate(times.ravel())
        if errors.size and errors.max() > self._rtol:
            warn(
                f"the solution at t = {times.flat[errors.argmax()]:g} reached a relative error of "
                f"{errors.max():.1e}, not rtol = {self._rtol:g}. See error(t)."
            )
        return _checks.shaped_like(times, values)

    def error(self, t: ArrayLike) -> Values:
        """An estimate of the absolute error."""
        times = _checks.levels("t", t)
        _, sizes, errors = self._evaluate(times.ravel())
        return _checks.shaped_like(times, sizes * errors)

    def _evaluate(self, t: Array) -> Array:
        if t.size and t.max() > self._upto * (1 + 4 * EPSILON):
            raise ValueError(
                f"t must be at most upto = {self._upto:g}, got {t.max():g}. Raise upto."
            )
        result = np.zeros((3, t.size))
        if (started := t >= 0).any():
            with quiet():
                result[:, started] = self._method(np.minimum(t[started], self._upto))
        return result

    def _table(self) -> Table:
        times = np.linspace(0, self._upto, 5)
        values, sizes, errors = self._evaluate(times)
        columns = zip(times, values, sizes * errors, strict=True)
        rows = [[f"{t:.6g}", f"{value:.7g}", f"{error:.1e}"] for t, value, error in columns]
        return Table("Renewal equation, solved", ["t", "value", "estimated error"], rows)


def _vectorised(forcing: Callable[[Any], Any] | float) -> Forcing:
    """The forcing as a checked function of arrays, though it may take only numbers."""
    if not callable(forcing):
        if not isinstance(forcing, int | float | np.number):
            raise TypeError(f"forcing must be a function or a number, got {reprlib.repr(forcing)}.")
        level = _checks.number("forcing", forcing)
        return lambda t: np.full_like(t, level)

    def checked(t: Array) -> Array:
        try:
            values = np.broadcast_to(np.asarray(forcing(t), dtype=float), t.shape)
        except (TypeError, ValueError):
            values = np.array([forcing(float(time)) for time in t], dtype=float)
        if (bad := ~np.isfinite(values)).any():
            raise ValueError(
                f"forcing must be finite on [0, upto], got {values[bad][0]} at t = {t[bad][0]:g}."
            )
        return values

    return checked
