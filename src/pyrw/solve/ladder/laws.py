"""The public face of the ladder heights."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._errors import warn
from pyrw._tables import Printable, Table
from pyrw._types import Array, Values
from pyrw.laws.numerics import quiet
from pyrw.laws.step import Step
from pyrw.solve.balance.law import BalancedLaw
from pyrw.solve.distribution import SolvedLaw
from pyrw.solve.known import KnownLaw
from pyrw.solve.ladder.heights import Heights, Tail
from pyrw.solve.ladder.on_lattice import LatticeHeights
from pyrw.solve.ladder.on_panels import PanelHeights, PoissonHeights
from pyrw.solve.lattice.law import LatticeLaw
from pyrw.solve.stationary import panel_maximum, stationary_maximum

RTOL = 1e-6


class LadderLaw(Printable):
    """The law of the size of the first ladder step, which may never come."""

    def __init__(
        self,
        title: str,
        mass: float,
        tail: Tail,
        mean: Callable[[], float],
        mean_epoch: Callable[[], float],
    ) -> None:
        self._title, self._mass, self._tail = title, mass, tail
        self._mean, self._mean_epoch = mean, mean_epoch

    @property
    def mass(self) -> float:
        """The probability that the step comes."""
        return self._mass

    def sf(self, x: ArrayLike) -> Values:
        """The probability that the step comes, and that its size is above x."""
        levels = _checks.levels("x", x)
        tail, error = self._evaluate(levels.ravel())
        if error.size and error.max() > RTOL:
            warn(
                f"the ladder height's tail at x = {levels.flat[error.argmax()]:g} reached a "
                f"relative error of {error.max():.1e}, not {RTOL:g}."
            )
        return _checks.shaped_like(levels, tail)

    def error(self, x: ArrayLike) -> Values:
        """An estimate of the absolute error of `sf(x)`."""
        levels = _checks.levels("x", x)
        tail, error = self._evaluate(levels.ravel())
        return _checks.shaped_like(levels, tail * error)

    def mean(self) -> float:
        """The mean size of the step, given that it comes."""
        return self._given_that_it_comes(self._mean)

    def mean_epoch(self) -> float:
        """The mean time of the step, given that it comes."""
        return self._given_that_it_comes(self._mean_epoch)

    def _given_that_it_comes(self, partial_mean: Callable[[], float]) -> float:
        if not self._mass:
            raise ValueError("the walk cannot rise, so its ascending ladder step has no mean.")
        with quiet():
            return partial_mean() / self._mass

    def _evaluate(self, x: Array) -> tuple[Array, Array]:
        tail, error = np.where(x < 0, self._mass, 0.0), np.zeros_like(x)
        inside = (x >= 0) & np.isfinite(x)
        if inside.any() and self._mass:
            with quiet():
                tail[inside], error[inside] = self._tail(x[inside])
        return np.clip(tail, 0.0, self._mass), np.where(tail > 0, error, 0.0)

    def _row(self) -> list[str]:
        mean = f"{self.mean():.6g}" if self._mass else "-"
        return [self._title, f"{self._mass:.6g}", mean]

    def _table(self) -> Table:
        return _table_of(self)


@dataclass(frozen=True, repr=False)
class Ladders(Printable):
    ascending: LadderLaw
    """Of S_n at the first n with S_n > 0. Its mass is P(M > 0)."""
    descending: LadderLaw
    """Of the depth -S_n at the first n >= 1 with S_n <= 0. Its mass is 1."""

    def _table(self) -> Table:
        return _table_of(self.ascending, self.descending)


def _table_of(*laws: LadderLaw) -> Table:
    return Table("Ladder heights, solved", ["step", "mass", "mean size"], [x._row() for x in laws])


def heights_of(step: Step, maximum: SolvedLaw) -> Heights:
    if isinstance(maximum, LatticeLaw | KnownLaw):
        return LatticeHeights(step, maximum)
    if not isinstance(maximum, BalancedLaw):
        # Only the tails of the heights need panels, and these warn of the little that they reach.
        return PanelHeights(step, panel_maximum(step, 1e-3))
    poisson = step.down.exponential_rate is not None and step.up.support[0] >= 0
    return (PoissonHeights if poisson else PanelHeights)(step, maximum)


def ladders(step: Step) -> Ladders:
    maximum = stationary_maximum(step, RTOL)
    rises, stays = float(maximum.sf(0.0)), float(maximum.cdf(0.0))
    heights = cache(lambda: heights_of(step, maximum))

    def one_step_down(x: Array) -> tuple[Array, Array]:
        return step.affine(-1.0).sf(x), np.full_like(x, step.tail_accuracy)

    def time_of_ascent() -> float:
        return heights().time_of_ascent() if step.right_tail.index > 2 else math.inf

    ascending = LadderLaw(
        "strict ascending",
        rises,
        lambda x: heights().ascent(x),
        lambda: stays * maximum.mean(),
        time_of_ascent,
    )
    # Duality gives the mean epoch, and Wald's identity the mean depth.
    descending = LadderLaw(
        "weak descending",
        1.0,
        (lambda x: heights().descent(x)) if step.can_rise else one_step_down,
        lambda: -step.mean() / stays,
        lambda: 1 / stays,
    )
    return Ladders(ascending, descending)
