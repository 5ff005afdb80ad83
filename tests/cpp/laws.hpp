// Samplers built without Python, and with the same bits on every machine.
#pragma once

#include <cmath>

#include "pyrw/random/sampler.hpp"

namespace pyrw::laws {

// `quantile` takes a tail probability. Each piece is a parabola through three of its values.
template <class Quantile>
HalfLaw tabulate(Quantile quantile, int pieces_per_octave) {
  constexpr double kLog2 = 0x1.62e42fefa39efp-1;
  const auto at = [&](double depth) { return quantile(native::exp(-kLog2 * depth)); };
  const double width = 1.0 / pieces_per_octave;
  HalfLaw half;
  for (int piece = 0; piece < 64 * pieces_per_octave; ++piece) {
    const double start = 1 + piece * width, end = start + width;
    const double first = at(start), middle = at(start + width / 2), last = at(end);
    const double bend = (first + last) / 4 - middle / 2;
    half.pieces.push_back({start,
                           end,
                           native::min(first, last),
                           native::max(first, last),
                           {middle + bend, (last - first) / 2, bend}});
  }
  return half;
}

inline Sampler tabulated_exponential(double scale) {
  return {QuantileTable(tabulate([=](double p) { return -scale * native::log1p(-p); }, 128),
                        tabulate([=](double p) { return -scale * native::log(p); }, 1))};
}

}  // namespace pyrw::laws
