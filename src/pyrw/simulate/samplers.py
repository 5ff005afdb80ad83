"""The core's sampler for any law. Samplers are immutable and picklable."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pyrw._core import random as core
from pyrw._core.random import Sampler
from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.laws.step import Step
from pyrw.simulate import poisson_steps
from pyrw.simulate.discrete_quantiles import SpreadAtoms
from pyrw.simulate.quantile_pieces import quantile_pieces

__all__ = [
    "Sampler",
    "from_atoms",
    "from_cells",
    "from_parts",
    "from_quantiles",
    "sampler",
    "step_samplers",
]

_ACCURACY = 1e-9
_SPREAD_ACCURACY = 1e-7
_MOST_LISTED_ATOMS = 1 << 18
_DRAWS_THAT_REPAY_A_TABLE = 10**7
_LEAST_ATOM = 2.0**-64
_Built = TypeVar("_Built")
_known: dict[tuple[int, object], Any] = {}


def sampler(law: Law) -> Sampler:
    """The sampler of a law."""
    return _once(_build, law)


def step_samplers(step: Step, draws: float) -> tuple[Sampler, Sampler]:
    """Two samplers whose difference is the step. A long run repays a table of the whole step."""
    whole = _once(_whole_step, step) if draws >= _DRAWS_THAT_REPAY_A_TABLE else None
    return (sampler(step.up), sampler(step.down)) if whole is None else (whole, core.data(0.0))


def from_atoms(values: ArrayLike, weights: ArrayLike) -> Sampler:
    """Draws each value in proportion to its weight."""
    if np.size(values) == 1:
        return core.data(values)
    return core.atoms(values, weights)


def from_cells(lower: ArrayLike, upper: ArrayLike, weights: ArrayLike) -> Sampler:
    """Picks an interval in proportion to its weight, and draws uniformly from it."""
    return core.cells(lower, upper, weights)


def from_quantiles(
    ppf: Callable[[Array], Array],
    isf: Callable[[Array], Array],
    accuracy: float = _ACCURACY,
    lower_share: float = 0.5,
) -> Sampler:
    """Draws by inversion. `ppf` serves the lower share of the law, and `isf` the rest.

    The share is a multiple of 2^-12. Neither function gets a probability below 2^-128 of its side.
    """
    lower = quantile_pieces(lambda p: ppf(2 * lower_share * p), accuracy)
    upper = quantile_pieces(lambda p: isf(2 * (1 - lower_share) * p), accuracy)
    return core.quantile_table(lower, upper, lower_share)


def from_parts(parts: Sequence[tuple[float, Sampler]]) -> Sampler:
    """Picks a sampler in proportion to its weight, and draws from it."""
    weights, samplers = zip(*sorted(parts, key=lambda part: part[0]), strict=True)
    edges = np.cumsum([0, *weights])
    return samplers[0] if len(parts) == 1 else core.mixture(samplers, edges / edges[-1])


def _once(build: Callable[[Any], _Built], law: Law) -> _Built:
    """Keep what was built for as long as the law lives."""
    key = id(law), build
    if key not in _known:
        _known[key] = build(law)
        weakref.finalize(law, _known.pop, key, None)
    return _known[key]


def _whole_step(step: Step) -> Sampler | None:
    rate = step.down.exponential_rate
    if rate is None or not poisson_steps.applies_to(step.up):
        return None
    # The step's density has a kink where `up` starts. A cell that held it would be drawn slowly.
    share = min(max(round(4096 * float(step.cdf(step.up.support[0]))), 256), 3840) / 4096
    quantiles = poisson_steps.step_quantiles(step.up, rate, share)
    return None if quantiles is None else from_quantiles(*quantiles, poisson_steps.TOLERANCE, share)


def _build(law: Law) -> Sampler:
    if law.sample is not None and law.atom_mass == 1:
        return core.data(law.sample)
    return from_parts([(weight, _pure(part)) for weight, part in law.components])


def _pure(law: Law) -> Sampler:
    if law.atom_mass > 0:
        return _discrete(law)
    if (rate := law.exponential_rate) is not None:
        return core.exponential(1 / rate)
    return from_quantiles(law.ppf, law.isf, max(_ACCURACY, 10 * law.tail_accuracy))


def _discrete(law: Law) -> Sampler:
    # A law on a lattice names two neighbours, and any other lists all of its atoms.
    if (neighbours := np.sort(law._spanning_atoms)).size != 2:
        return from_atoms(*law.atoms())
    origin, spacing = neighbours[0], neighbours[1] - neighbours[0]
    lowest, highest = float(law.ppf(_LEAST_ATOM)), float(law.isf(_LEAST_ATOM))
    if highest - lowest <= _MOST_LISTED_ATOMS * spacing:
        return from_atoms(*law.atoms(lowest, highest))
    spread = SpreadAtoms(law, origin, spacing)
    return core.rounded(from_quantiles(spread.ppf, spread.isf, _SPREAD_ACCURACY), origin, spacing)
