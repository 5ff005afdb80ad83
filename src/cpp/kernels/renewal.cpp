#include <algorithm>
#include <array>
#include <vector>

#include "pyrw/interrupt.hpp"
#include "pyrw/renewal/recursion.hpp"
#include "pyrw/simd/vector.hpp"

namespace pyrw::PYRW_TARGET {
namespace {

// Points that are solved together. A lane holds one point's whole sum, so the order of the
// additions does not depend on the width of a vector.
constexpr std::size_t kBlock = 32;
constexpr std::size_t kProductsBetweenPolls = std::size_t{1} << 22;

using Block = std::array<double, kBlock>;

// What the `reach` points before `start` add to each point of the block that begins there.
Block sums_over_past(const double* start, std::size_t reach, const double* padded_masses) {
  std::array<Doubles, kBlock / kWidth> sums{};
  for (std::size_t lag = reach; lag > 0; --lag) {
    const Doubles past = broadcast(*(start - lag));
#pragma GCC unroll 16
    for (std::size_t v = 0; v < sums.size(); ++v) {
      sums[v] += past * load(padded_masses + lag + (v * kWidth));
    }
  }
  return bit_cast<Block>(sums);
}

}  // namespace

void renew(std::span<double> values, std::span<const double> masses) {
  const std::size_t longest_lag = masses.size() - 1;
  const double visits = 1 / (1 - masses[0]);
  std::vector<double> padded(masses.size() + kBlock);
  std::ranges::copy(masses, padded.begin());

  std::size_t products = 0;
  for (std::size_t start = 0; start < values.size(); start += kBlock) {
    const std::size_t reach = std::min(start, longest_lag);
    const std::size_t count = std::min(kBlock, values.size() - start);
    Block sums = sums_over_past(&values[start], reach, padded.data());
    for (std::size_t i = 0; i < count; ++i) {
      const double value = (values[start + i] + sums[i]) * visits;
      values[start + i] = value;
      const std::size_t stop = std::min(count, i + masses.size());
      for (std::size_t later = i + 1; later < stop; ++later)
        sums[later] += value * padded[later - i];
    }
    products += (reach + kBlock) * kBlock;
    if (products > kProductsBetweenPolls) {
      poll_interrupt();
      products = 0;
    }
  }
}

}  // namespace pyrw::PYRW_TARGET
