# distutils: language = c++
"""The kernels for given arrays, callable without the GIL. The headers describe each one.

Compile as C++17 or later, with `pyrw.get_include()` on the include path.
"""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t


cdef extern from "pyrw/arrays.hpp" namespace "pyrw" nogil:
    cdef struct Passage:
        int64_t time
        double position
        double maximum
        int side

    bint lindley(const double* increments, size_t length, double start, double* out) noexcept

    ptrdiff_t ladder_points(
        const double* path, size_t length, bint up, bint strict, int64_t* epochs, double* heights
    ) noexcept

    Passage first_passage(const double* path, size_t length, double above, double below) noexcept

    bint replay(
        const double* arrivals,
        const double* services,
        size_t length,
        size_t servers,
        double* waits,
        double* departures,
    ) except +
