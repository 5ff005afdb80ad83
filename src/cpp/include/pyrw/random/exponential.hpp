// The exponential law, which half of all queues draw from. It is faster in registers than by table.
#pragma once

#include "pyrw/simd/math.hpp"

namespace pyrw {

struct Exponential {
  double scale;

  // log2(u) = octave + 2 atanh(s) / log(2).
  template <class Real>
  struct Reduced {
    Real octave, s;
  };

  template <class Real>
  PYRW_INLINE static Reduced<Real> reduce(Real u) {
    constexpr double kRootTwo = 0x1.6a09e667f3bcdp0;
    const Real m = native::one_and_fraction(native::to_bits(u));
    return {native::exponent_of(u) + 0.5, (m - kRootTwo) / (m + kRootTwo)};
  }

  // -scale * log(u), within 1.4e-10 * scale, and never negative.
  template <class Real>
  [[nodiscard]] PYRW_INLINE Real finish(Reduced<Real> u) const {
    constexpr double kLog2 = 0x1.62e42fefa39efp-1;
    // The fit is exact at both ends, so the octaves join.
    const Real series = native::horner(u.s * u.s, 2.885390071655846, 0.9618011320854738,
                                       0.5765542760374096, 0.43493617408002555);
    return (-scale * kLog2) * (u.octave + u.s * series);
  }

  [[nodiscard]] double from_uniform(double u) const { return finish(reduce(u)); }
};

}  // namespace pyrw
