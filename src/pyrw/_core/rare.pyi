from collections.abc import Sequence
from typing import TypeAlias

from numpy.typing import ArrayLike

from pyrw._types import Array

_GuidedPart: TypeAlias = tuple[Array, Sequence[int], ArrayLike]

class Estimator:
    def sample(
        self, key: tuple[int, int, int], count: int, most_draws: int, record: bool, /
    ) -> tuple[Array, int, Array, list[int]]:
        """The log scores and the draws used. If recorded, the positions and each path's end."""

class Tilted(Estimator):
    def __init__(
        self, parts: Sequence[Array], rate: float, level: float, steps: float, /
    ) -> None: ...

class Split(Estimator):
    def __init__(
        self,
        small: Sequence[Array],
        rate: float,
        whole: Sequence[Array],
        first_big: Sequence[int],
        jump_share: float,
        level: float,
        steps: float,
        /,
    ) -> None: ...

class Conditional(Estimator):
    def __init__(self, heights: Array, level: float, /) -> None: ...

class Guided(Estimator):
    def __init__(
        self, first: _GuidedPart, second: _GuidedPart, rows: Array, level: float, steps: float, /
    ) -> None: ...
