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
  void prefetch(std::size_t i) const {
    __builtin_prefetch(increments + i);
    __builtin_prefetch(out + i, 1);
  }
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

}  // namespace pyrw
