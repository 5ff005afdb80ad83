"""Phase-type laws: the time until a Markov chain leaves its states."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import Array
from pyrw.laws.base import Law, exponential_tail
from pyrw.laws.discrete import constant, finite_vector
from pyrw.laws.exponential import Exponential
from pyrw.laws.mixture import Composite
from pyrw.laws.numerics import Mask
from pyrw.laws.tabulation.sources import DensitySource
from pyrw.laws.tabulation.table import Knowledge, tabulate

MAX_PHASES = 500
_MAX_PHASES_IN_LONG_FLOATS = 60
_ROUNDING = 1e-12


class PhaseType(Composite):
    """The law with P(Y > x) = initial @ expm(generator * x) @ 1 (Neuts, 1981).

    `generator` holds the rates between the phases. What a row lacks to sum to 0 is the rate of
    leaving. What `initial` lacks to sum to 1 is an atom at 0.

    >>> erlang = PhaseType([1, 0], [[-2, 2], [0, -2]])
    >>> round(erlang.mean(), 12), round(float(erlang.sf(1)), 6)
    (1.0, 0.406006)
    """

    def __init__(self, initial: ArrayLike, generator: ArrayLike) -> None:
        start = _checked_initial(initial)
        rates = _checked_generator(generator, start.size)
        exits = -rates.sum(axis=1)
        exits[exits < -rates.diagonal() * 1e-15 * start.size] = 0.0
        reaches = _reachability(rates)
        used = reaches[start > 0].any(axis=0)
        if (trapped := used & ~reaches[:, exits > 0].any(axis=1)).any():
            raise ValueError(
                f"generator never lets the chain leave from phase {trapped.argmax()}. Give only "
                f"the transient phases, so that some row sums to less than 0."
            )
        self._phases = start.size
        self._mass = 1.0 if start.sum() > 1 - _ROUNDING else float(start.sum())
        self._initial = start[used] / start.sum()
        self._generator, self._exits = rates[np.ix_(used, used)], exits[used]
        self._classes = np.unique((reaches & reaches.T)[np.ix_(used, used)], axis=0)

    def __repr__(self) -> str:
        return f"PhaseType({self._phases} phase{'s' * (self._phases > 1)}, mean {self.mean():g})"

    @cached_property
    def _decay_rate(self) -> float:
        """Within a communicating class the leading eigenvalue is simple, so well conditioned."""
        blocks = (self._generator[np.ix_(members, members)] for members in self._classes)
        return -max(float(np.linalg.eigvals(block).real.max()) for block in blocks)

    @cached_property
    def _parts(self) -> list[tuple[float, Law]]:
        at_zero: list[tuple[float, Law]] = [(1 - self._mass, constant(0.0))] * (self._mass < 1)
        unit = self.mean() / self._mass
        if np.ptp(self._exits) == 0:
            return [*at_zero, (self._mass, Exponential(1 / self._exits[0]))]
        density = _Density(self._initial, self._generator * unit, self._exits * unit)
        known = Knowledge(right=exponential_tail(self._decay_rate * unit), is_vetted=True)
        table = tabulate(DensitySource(density), (0.0, math.inf), known, repr(self))
        return [*at_zero, (self._mass, table.affine(unit))]

    @property
    def tail_accuracy(self) -> float:
        stiffness = -float(self._generator.diagonal().min()) / self._decay_rate
        rounding = float(np.finfo(_working_type(self._exits.size)).eps)
        return max(super().tail_accuracy, 50 * rounding * stiffness)

    def _resolvent(self, s: float, vector: Array) -> Array:
        shifted = -self._generator - s * np.eye(self._exits.size)
        return np.linalg.solve(shifted, vector).astype(np.float64)

    def _transform(self, s: float, vector: Array) -> float:
        return self._mass * float(self._initial @ self._resolvent(s, vector))

    def mean(self) -> float:
        return self._transform(0.0, np.ones_like(self._exits))

    def _var(self) -> float:
        times = self._resolvent(0.0, np.ones_like(self._exits))
        return 2 * self._transform(0.0, times) - self.mean() ** 2

    def _log_mgf(self, s: float) -> float:
        change = s * self._transform(s, np.ones_like(self._exits))
        if change > -0.9:
            return math.log1p(change)
        if s > 0:  # rounding has put s beyond the pole
            return math.inf
        return float(np.log(1 - self._mass + self._transform(s, self._exits)))

    def _tilted_mean(self, s: float) -> float:
        return self._transform(s, self._resolvent(s, self._exits)) / np.exp(self.log_mgf(s))


def _working_type(phases: int) -> type[np.floating]:
    """Each squaring doubles the rounding error, but long floats are slow."""
    return np.longdouble if phases <= _MAX_PHASES_IN_LONG_FLOATS else np.float64


class _Density:
    """log(initial @ expm(generator * x) @ exits), by sums of positive terms only.

    x is split into a short remainder, done by uniformisation, and powers of 2, done by squaring.
    """

    def __init__(self, initial: Array, generator: Array, exits: Array) -> None:
        self._exits = exits
        # A power of 2, so that x * speed is exact.
        self._speed = 2.0 ** math.ceil(math.log2(-generator.diagonal().min()))
        precise = _working_type(exits.size)
        jump = np.eye(exits.size, dtype=precise) + generator.astype(precise) / self._speed
        visits = [initial]
        for _ in range(min(exits.size + 20, 170)):
            visits.append(visits[-1] @ jump.astype(np.float64) / len(visits))
        self._visits = np.array(visits)
        term = total = np.eye(exits.size, dtype=precise)
        for order in range(1, min(exits.size, 40) + 25):
            term = term @ jump / order
            total = total + term
        self._powers = [(total, precise(-1.0))]

    def _power(self, doublings: int) -> tuple[Array, float]:
        """expm(generator * 2^doublings / speed), as a matrix and the log of a factor."""
        while len(self._powers) <= doublings:
            matrix, log_factor = self._powers[-1]
            square = matrix @ matrix
            self._powers.append((square / square.max(), 2 * log_factor + np.log(square.max())))
        matrix, log_factor = self._powers[doublings]
        return matrix.astype(np.float64), float(log_factor)

    def __call__(self, x: Array) -> Array:
        within = x * self._speed < 2.0**70
        whole, rest = np.divmod(np.where(within, x * self._speed, 0.0), 1.0)
        state = np.vander(rest, len(self._visits), increasing=True) @ self._visits
        log_factor = -rest
        for doublings in range(int(whole.max()).bit_length()):
            whole, bit = np.divmod(whole, 2.0)
            matrix, log_scale = self._power(doublings)
            moved = state[bit > 0] @ matrix
            peak = moved.max(axis=1)
            state[bit > 0] = moved / peak[:, None]
            log_factor[bit > 0] += log_scale + np.log(peak)
        density = state @ self._exits
        return np.where(within & (density > 1e-280), np.log(density) + log_factor, -math.inf)


def _checked_initial(initial: ArrayLike) -> Array:
    given = _checks.levels("initial", initial)
    start = finite_vector("initial", given[0] if given.ndim == 2 and len(given) == 1 else given)
    if start.min() < 0 or not 0 < start.sum() <= 1 + 1e-8:
        raise ValueError(
            f"initial must be probabilities whose sum is above 0 and at most 1, got a least "
            f"entry of {start.min():g} and a sum of {start.sum():.10g}."
        )
    if start.size > MAX_PHASES:
        raise ValueError(f"initial may have at most {MAX_PHASES} phases, got {start.size}.")
    return start


def _checked_generator(generator: ArrayLike, phases: int) -> Array:
    rates = _checks.levels("generator", generator)
    if rates.shape != (phases, phases):
        raise ValueError(
            f"generator must have shape {(phases, phases)} to match initial, got {rates.shape}."
        )
    between = rates - np.diag(rates.diagonal()) if np.isfinite(rates).all() else None
    if between is None or between.min() < 0:
        raise ValueError("generator must be finite, with rates of 0 or more off its diagonal.")
    if (gaining := rates.sum(axis=1) > _ROUNDING * between.sum(axis=1)).any():
        row = int(gaining.argmax())
        raise ValueError(
            f"each row of generator must sum to 0 or less, but row {row} sums to "
            f"{rates[row].sum():g}. Its diagonal entry is minus the total rate out of the phase."
        )
    return rates


def _reachability(rates: Array) -> Mask:
    reaches = (rates > 0) | np.eye(len(rates), dtype=bool)
    for _ in range(len(rates).bit_length()):
        reaches = reaches.astype(np.float64) @ reaches > 0
    return reaches
