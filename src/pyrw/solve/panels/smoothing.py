"""What a last, exact convolution does to the errors of a piecewise function."""

from dataclasses import dataclass

import numpy as np

from pyrw._types import Array
from pyrw.laws.base import Law
from pyrw.solve.panels.law_tables import atom_range, spread


@dataclass(frozen=True)
class Smoothing:
    """How much of a narrow panel's error is left after convolving with some laws."""

    largest_atom: float
    size: float

    @staticmethod
    def by(laws: list[Law]) -> "Smoothing":
        atom, size = 1.0, 0.0
        for law in laws:
            masses = [
                w * p.atoms(*atom_range(p))[1].max() for w, p in law.components if p.atom_mass
            ]
            atom *= max(masses, default=0.0)
            size = max(size, spread(law))
        return Smoothing(atom, size)

    def share(self, left: Array, right: Array) -> Array:
        # The root is for atoms, whose number in a panel is random.
        widths = (right - left) / (4 * self.size)
        return np.minimum(self.largest_atom + widths + np.sqrt(self.largest_atom * widths), 1.0)
