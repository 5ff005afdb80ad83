"""Exponential tilting, for light tails."""

import math

import numpy as np

from pyrw._core import rare
from pyrw.simulate.rare.driver import Scheme
from pyrw.simulate.rare.parts import Parts
from pyrw.simulate.rare.sampler import PathSampler


def tilted_drift(parts: Parts, rate: float) -> float:
    """The mean step after tilting."""
    tilted = [part.tilted(rate) for part in parts]
    return sum(float((np.exp(t.log_mass - t.log_total) * t.means).sum()) for t in tilted)


def tilting(parts: Parts, beta: float, level: float, steps: float) -> Scheme:
    """Siegmund (1976): tilted by the Lundberg root, the walk climbs, and scores exp(-beta S)."""
    tables = [part.tilted(beta).table for part in parts]
    sampler = PathSampler(rare.Tilted, (tables, beta, level, steps), -beta * level)
    drift = tilted_drift(parts, beta)
    climb = min(level / drift if drift > 0 else math.inf, steps)
    return sampler.scheme("exponential tilting", bounded=True, least_cost=climb)
