"""The maximum of a walk whose steps are a few atoms that share no lattice.

Its tail has a jump at every sum of atoms, and no polynomial follows that. So the first steps are
taken exactly, as M = max(A, S + M') with (A, S) the maximum and end of those steps. The copy M',
whose jumps are by then many and small, comes from a very fine lattice.
"""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.discrete import Discrete, constant
from pyrw.laws.numerics import quiet
from pyrw.laws.step import Step
from pyrw.solve.distribution import SolvedLaw

_MAX_ATOMS = 1000
_MAX_PATHS = 20_000
_MAX_EXACT_STEPS = 60
_FEWEST_POINTS_PER_DEVIATION = 400
_BLUR = 4  # in lattice points: how far rounding has moved a typical jump
_MAX_EXACT_QUANTILES = 32


def atomic_maximum(step: Step, rtol: float, plus: Law | None, title: str) -> SolvedLaw | None:
    """None unless the step has few enough atoms, and no far outliers."""
    parts = [step.up, step.down] if plus is None else [step.up, step.down, plus]
    if any(part.atom_mass < 1 or math.isinf(np.ptp(part.support)) for part in parts):
        return None
    (up, p), (down, q) = step.up.atoms(), step.down.atoms()
    if up.size * down.size > _MAX_ATOMS:
        return None
    law = Discrete(np.subtract.outer(up, down).ravel(), np.outer(p, q).ravel())
    from pyrw.solve.lattice.exact import TooFineError

    # With very few atoms the walk is nearly periodic, and its transform needs far more points.
    points = (2**13 if rtol >= 1e-4 else 2**15) * (8 if law.atoms()[0].size > 50 else 1)
    # A power of 2, so that the lattice points are exact.
    spacing = 2.0 ** math.ceil(math.log2(np.ptp(law.support) / points))
    while spacing * _FEWEST_POINTS_PER_DEVIATION * min(1.0, math.sqrt(1e-6 / rtol)) <= law.std():
        with suppress(TooFineError):
            return AtomicMaximum(step, law, spacing, plus, rtol, title)
        spacing *= 4
    return None


class AtomicMaximum(SolvedLaw):
    def __init__(
        self, step: Step, law: Discrete, spacing: float, plus: Law | None, rtol: float, title: str
    ) -> None:
        from pyrw.solve.lattice.light import CramerMaximum

        super().__init__(
            title=title,
            rtol=rtol,
            scale=law.std(),
            lowest=0.0 if plus is None else plus.support[0],
            step=step if plus is None else None,
        )
        self._walk_step, self._plus, self._spacing = step, plus, spacing
        self._beta = step.lundberg.beta
        self._rounded = Step(_shared_out(law, spacing), constant(0.0))
        self._lattice = lattice = CramerMaximum(self._rounded, spacing, rtol, None)
        # P(M' > y) exp(beta y), for y half-way between lattice points.
        half = math.exp(self._beta * spacing / 2)
        self._tilted, self._limit = lattice._tilted * half, lattice._tail_constant * half
        rate_error = abs(self._rounded.lundberg.beta / self._beta - 1)
        self._bias = 1e-11 + rate_error * (1 + 2 * self._beta * law.std())
        self._peaks, self._ends, self._masses = _first_steps(law, plus or constant(0.0))
        self._weights = self._masses * np.exp(self._beta * (self._ends - self._ends.max()))

    def _log_tail(self, x: Array) -> tuple[Array, Array]:
        passed = np.searchsorted(self._peaks, x + 1e-12 * (np.abs(x) + self._scale), "right")
        later, doubt = np.transpose([self._later(*pair) for pair in zip(x, passed, strict=True)])
        with quiet():
            factor = self._beta * (self._ends.max() - x)
            sure = np.r_[np.cumsum(self._masses[::-1])[::-1], 0.0][passed]
            logs = np.logaddexp(np.log(sure), np.log(later) + factor)
            return logs, np.exp(np.log(doubt) + factor - logs) + self._bias

    def _later(self, level: float, count: int) -> tuple[float, float]:
        """The tilted chance of passing the level after the first `count` paths, and its error."""
        weights = self._weights[:count]
        position = (level - self._ends[:count]) / self._spacing - 0.5
        last = self._tilted.size - 2 * _BLUR - 2
        beyond = float(weights @ (position > last))
        weights = np.where(position > last, 0.0, weights)
        index = np.clip(position, 0, last).astype(np.intp)
        here = self._tilted[index]
        value = weights @ (here + (position - index) * (self._tilted[index + 1] - here))
        # Jumps near the level show as second and third differences, which a smooth tail lacks.
        index = np.maximum(index, 2 * _BLUR)
        a, b, c, d, e = (weights @ self._tilted[index + k * _BLUR] for k in range(-2, 3))
        doubt = (abs(b - 2 * c + d) + abs(e - a - 2 * (d - b))) / 2
        settled = beyond * self._limit
        return float(value + settled), float(doubt + settled * self._lattice._unsettled)

    @cached_property
    def _blurred(self) -> SolvedLaw:
        """The whole law on the lattice. Moments and draws do not notice the difference."""
        from pyrw.solve.lattice.light import CramerMaximum

        if self._plus is None:
            return self._lattice
        plus = _shared_out(self._plus, self._spacing)
        return CramerMaximum(self._rounded, self._spacing, self._rtol, plus)

    def _tail_integrals(self, x: Array, power: int) -> tuple[Array, Array]:
        values, errors = self._blurred._tail_integrals(x, power)
        return values, errors + self._bias * (3 + self._beta * x)

    def _quantiles(self, log_p: Array) -> Array:
        if log_p.size > _MAX_EXACT_QUANTILES:
            return np.maximum(self._blurred._quantiles(log_p), self._lowest)
        return super()._quantiles(log_p)

    def _enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        from pyrw.solve.bracket.stationary import enclose

        return enclose(self._walk_step, x, rtol, self._plus)

    @property
    def _tail_constant(self) -> float:
        return self._limit


def _shared_out(law: Law, spacing: float) -> Discrete:
    """Each atom shared between its two nearest lattice points, which keeps the mean."""
    values, masses = law.atoms()
    cell, share = np.divmod(values / spacing, 1.0)
    return Discrete(spacing * np.r_[cell, cell + 1], np.r_[masses * (1 - share), masses * share])


def _first_steps(law: Law, start: Law) -> tuple[Array, Array, Array]:
    """The maxima (sorted), ends and masses of the paths over as many steps as can be listed."""
    values, probs = law.atoms()
    ends, masses = start.atoms()
    peaks, unit = ends, 1e-12 * law.std()
    for _ in range(_MAX_EXACT_STEPS):
        if ends.size * values.size > 3 * _MAX_PATHS or ends.size > _MAX_PATHS:
            break
        moved = np.add.outer(ends, values)
        peaks, ends = np.maximum(peaks[:, None], moved).ravel(), moved.ravel()
        keys = np.rint(peaks / unit) + 1j * np.rint(ends / unit)
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        peaks, ends = peaks[first], ends[first]
        masses = np.bincount(group, np.outer(masses, probs).ravel()).astype(np.float64)
    return peaks, ends, masses
