"""Upper bounds on E tau_z, the mean time that the walk takes to fall by z."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pyrw._types import Array
from pyrw.laws.numerics import Indices
from pyrw.theory._found import NotApplicableError


@dataclass(frozen=True)
class Descent:
    """Wald's identity E tau_z <= (z + overshoot) / speed, for several caps on the down steps.

    A cap can only delay tau_z, so every pair gives a bound. `speeds` are lower bounds on minus the
    capped drifts, and `overshoots` are upper bounds on the mean overshoots.
    """

    speeds: Array
    overshoots: Array

    @classmethod
    def by_lorden(cls, speeds: Array, squares: Array, limits: Array) -> Descent:
        """From the mean squares of the capped down steps, and limits on the mean overshoots."""
        overshoots = np.minimum(squares / speeds, limits)
        usable = (speeds > 0) & np.isfinite(speeds + overshoots)
        if not usable.any():
            raise NotApplicableError(
                "no cap on the down steps within reach leaves a negative drift"
            )
        speeds, overshoots = speeds[usable], overshoots[usable]
        # A pair is of use only if it is faster than all those with a smaller time at z = 0.
        order = np.argsort(overshoots / speeds, kind="stable")
        speeds, overshoots = speeds[order], overshoots[order]
        useful = np.append(True, speeds[1:] > np.maximum.accumulate(speeds)[:-1] * (1 + 1e-9))
        return cls(speeds[useful], overshoots[useful])

    def time(self, depth: ArrayLike) -> Array:
        """An upper bound on E tau_z at z = depth."""
        return self.ladder_odds(np.asarray(depth), np.ones(np.shape(depth)))

    def ladder_odds(self, stop_loss: Array, sf: Array) -> Array:
        """An upper bound on E[E tau_(X - x); X > x], given bounds on the step's tail at x."""
        # The best pair depends on the mean excess alone, and changes where two lines cross.
        lines = self._envelope
        starts, slopes = self.overshoots[lines] / self.speeds[lines], 1 / self.speeds[lines]
        crossings = np.maximum.accumulate(-np.diff(starts) / np.diff(slopes))
        chosen = np.searchsorted(crossings, stop_loss / np.maximum(sf, 1e-300))
        return starts[chosen] * sf + slopes[chosen] * stop_loss

    @cached_property
    def _envelope(self) -> Indices:
        """The pairs whose lines form the lower envelope, in order of z."""
        starts, slopes = self.overshoots / self.speeds, 1 / self.speeds
        lines = [0]
        while (last := lines[-1]) < slopes.size - 1:
            crossings = (starts[last + 1 :] - starts[last]) / (slopes[last] - slopes[last + 1 :])
            lines.append(last + 1 + int(crossings.argmin()))
        return np.array(lines)
