"""Siegmund's constant: the mean overshoot of a far level by the walk without its drift."""

import math

import numpy as np

from pyrw._types import Array
from pyrw.laws.step import Step
from pyrw.theory._envelope import Envelope, envelope
from pyrw.theory._tail_table import reach

_CELLS_PER_DEVIATION = 64
_WINDOW = 2**16  # cells on each side of 0


def limiting_overshoot(step: Step) -> float:
    """rho = E H^2 / (2 E H) for the ascending ladder height H, plus half the span on a lattice.

    For a walk on the integers with mean 0, (1 - E z^X) / |1 - z|^2 has the stop-loss premiums of
    the two tails as coefficients, and one Wiener-Hopf factor generates the tail of H. So if its
    logarithm has the coefficients c_k, then rho = 1/2 + the sum of k c_k over k > 0. Any other law
    is spread onto a fine lattice, which keeps those premiums.
    """
    variance, span = step.var(), step.span or 0.0
    width = math.sqrt(variance) / _CELLS_PER_DEVIATION
    if span >= width:
        # A shift would leave the lattice. Weighting the two sides removes the drift as well.
        width, centre = span, 0.0
    else:
        centre = step.mean()
    rises = _premiums(envelope(step), centre, width)
    falls = _premiums(envelope(step).mirrored(), -centre, width)
    coefficients = np.concatenate([rises, [0.0], falls[:0:-1]])
    logs = np.fft.irfft(np.log(np.fft.rfft(coefficients)))
    rho = width * (0.5 + float(np.arange(_WINDOW) @ logs[:_WINDOW])) + span / 2

    # Steps past the window add to the third moment alone.
    end = centre + width * _WINDOW
    if step.support[1] > end and step.right_tail.kind == "heavy":
        rho += step.up.affine(1.0, -centre).absolute_moment(3, lower=end - centre) / (3 * variance)
    return rho


def _premiums(steps: Envelope, centre: float, width: float) -> Array:
    """E max(Y - k width, 0) for Y = X - centre capped at the window, relative to its value at 0."""
    cells = np.unique(np.rint(np.geomspace(1, _WINDOW + 1, 768)) - 1)
    levels = centre + width * cells
    needed = levels <= max(reach(steps.high, 1e-30), centre)
    values = np.zeros_like(levels)
    values[needed] = np.mean(steps.both(lambda law: law.stop_loss(levels[needed])), axis=0)
    premiums = np.interp(np.arange(_WINDOW), cells, values)
    premiums -= premiums[-1]
    return premiums / premiums[0]
