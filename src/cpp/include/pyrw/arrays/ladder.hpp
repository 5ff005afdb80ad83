// The records of a given path.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "pyrw/interrupt.hpp"
#include "pyrw/simd/vector.hpp"

namespace pyrw {
namespace detail {

// Whether `value` sets a record. So does NaN, which is how it gets noticed.
template <bool kUp, bool kStrict, class Real>
PYRW_INLINE auto beats(Real value, Real record) {
  const Real low = kUp ? value : record, high = kUp ? record : value;
  return (kStrict ? low <= high : low < high) == 0;
}

template <bool kUp, bool kStrict>
std::ptrdiff_t find_records(const double* path, std::size_t length, std::int64_t* epochs,
                            double* heights) {
  using native::kWidth;
  constexpr std::size_t kGroup = 16, kAhead = 256;
  double record = path[0];
  std::ptrdiff_t found = 0;
  for (std::size_t begin = 1; begin < length; begin += kGroup) {
    if (begin % kPollInterval == 1 && begin > 1) poll_interrupt();
    // In a walk that does not drift this way, most groups hold no record.
    if (begin + kAhead + kGroup <= length) {
      __builtin_prefetch(path + begin + kAhead);
      __builtin_prefetch(path + begin + kAhead + kGroup / 2);
      native::Mask beaten{};
#pragma GCC unroll 8
      for (std::size_t i = 0; i < kGroup; i += kWidth) {
        beaten |= beats<kUp, kStrict>(native::load(path + begin + i), native::broadcast(record));
      }
      if (!native::any(beaten)) continue;
    }
    for (std::size_t i = begin; i < std::min(begin + kGroup, length); ++i) {
      const double value = path[i];
      if (std::isnan(value)) return -1;
      epochs[found] = static_cast<std::int64_t>(i);
      heights[found] = value;
      found += static_cast<std::ptrdiff_t>(beats<kUp, kStrict>(value, record));
      record = kUp ? native::max(record, value) : native::min(record, value);
    }
  }
  return found;
}

}  // namespace detail

// Writes each index n >= 1 at which the path sets a record, and its value there. Both outputs need
// room for length - 1 entries. Returns the number of records, or -1 if the path holds a NaN.
inline std::ptrdiff_t ladder_points(const double* path, std::size_t length, bool up, bool strict,
                                    std::int64_t* epochs, double* heights) {
  using detail::find_records;
  if (length == 0) return 0;
  if (std::isnan(path[0])) return -1;
  const auto upwards = strict ? find_records<true, true> : find_records<true, false>;
  const auto downwards = strict ? find_records<false, true> : find_records<false, false>;
  return (up ? upwards : downwards)(path, length, epochs, heights);
}

}  // namespace pyrw
