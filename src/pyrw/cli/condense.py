"""A large sample in a few thousand atoms, for answers that need three digits only."""

import numpy as np

from pyrw.laws.base import Law
from pyrw.laws.discrete import Discrete
from pyrw.laws.mixture import Mixture

_LARGE = 20_000
_GROUPS = 1500


def condensed(law: Law) -> Law:
    """Neighbouring values merge into their mean. Groups shrink to single values at the top."""
    if law.sample is None or law.sample.size < _LARGE:
        return law
    if len(law.components) > 1:
        return Mixture([(weight, condensed(part)) for weight, part in law.components])
    if law.atom_mass == 0:
        return law
    values, masses = law.atoms()
    if values.size < _LARGE:
        return law
    from_top = np.r_[np.geomspace(1, values.size, _GROUPS), np.linspace(1, values.size, _GROUPS)]
    starts = np.unique(values.size - np.rint(from_top).astype(int))
    group_masses = np.add.reduceat(masses, starts)
    return Discrete(np.add.reduceat(values * masses, starts) / group_masses, group_masses)
