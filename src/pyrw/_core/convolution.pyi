from pyrw._types import Array

class Kernel:
    def __init__(
        self, edges: Array, log_scales: Array, rates: Array, coefficients: Array, /
    ) -> None: ...
    def convolve(
        self,
        edges: Array,
        log_scales: Array,
        rates: Array,
        terms: int,
        points: Array,
        row_scales: Array,
        starts: Array | None,
        falls: bool,
        /,
    ) -> Array: ...
