// Lindley's recursion on a given array.
#pragma once

#include <cmath>
#include <cstddef>

#include "pyrw/arrays/speculation.hpp"

namespace pyrw {
namespace detail {

struct Lindley {
  const double* increments;
  double* out;
  double empty;

  [[nodiscard]] double advance(double wait, std::size_t i) const {
    const double sum = wait + increments[i];
    return out[i] = empty > sum ? empty : sum;
  }
  [[nodiscard]] double written_state(std::size_t i) const { return out[i]; }
};

// Against a zero that it can see, GCC compiles a maximum into an unpredictable branch.
inline double opaque_zero() {
  const volatile double zero = 0;
  return zero;
}

}  // namespace detail

// out[n] = max(out[n - 1] + increments[n], 0) from `start`, bit-equal to the plain loop. The arrays
// must not overlap. Returns false if a NaN turned up.
inline bool lindley(const double* increments, std::size_t length, double start, double* out) {
  detail::Lindley recursion{increments, out, detail::opaque_zero()};
  detail::run_recursion<4>(recursion, start, 0, length);
  return length == 0 || !std::isnan(out[length - 1]);
}

// The same for each row, from its own start.
inline bool lindley_rows(const double* increments, std::size_t rows, std::size_t length,
                         const double* starts, double* out) {
  detail::Lindley recursion{increments, out, detail::opaque_zero()};
  std::size_t row = 0;
  for (Poller poller; row + 4 <= rows; row += 4) {
    detail::run_side_by_side<4>(recursion, row * length, length,
                                {starts[row], starts[row + 1], starts[row + 2], starts[row + 3]});
    poller.did(4 * length);
  }
  for (; row < rows; ++row) {
    detail::run_recursion<4>(recursion, starts[row], row * length, (row + 1) * length);
  }
  for (std::size_t end = length; length > 0 && end <= rows * length; end += length) {
    if (std::isnan(out[end - 1])) return false;
  }
  return true;
}

}  // namespace pyrw
