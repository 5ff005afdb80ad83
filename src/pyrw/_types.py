"""Type aliases shared by the whole package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Values: TypeAlias = Any
"""A float for a scalar argument, otherwise an array of the argument's shape."""
LawLike: TypeAlias = Any
"""A SciPy distribution, a number, data, a string, or one of pyrw's laws."""
Seed: TypeAlias = Any
"""Whatever `numpy.random.default_rng` takes."""
