// Logarithms and exponentials of a double or a vector, with the same bits on every target.
// The C library's differ from one system to the next, and take one number at a time.
#pragma once

#include <limits>

#include "pyrw/simd/vector.hpp"

namespace pyrw::PYRW_TARGET {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

// The polynomial with these coefficients, lowest first.
template <class Real, class Coefficient>
PYRW_INLINE Coefficient horner(Real /*x*/, Coefficient last) {
  return last;
}

template <class Real, class Coefficient, class... Rest>
PYRW_INLINE Real horner(Real x, Coefficient first, Rest... rest) {
  return first + x * horner(x, rest...);
}

// The number in [1, 2) whose fraction is the low 52 bits.
template <class Word>
PYRW_INLINE auto one_and_fraction(Word bits) {
  return from_bits((bits & ((std::uint64_t{1} << 52U) - 1)) | to_bits(1.0));
}

// floor(log2(x)), for a positive, normal and finite x.
template <class Real>
PYRW_INLINE Real exponent_of(Real x) {
#if PYRW_WIDTH == 8
  if constexpr (sizeof x > sizeof(double)) return _mm512_maskz_getexp_pd(0xFF, x);
#endif
  return from_bits((to_bits(x) >> 52U) | to_bits(0x1p52)) - (0x1p52 + 1023);
}

namespace detail {

// log 2 in two parts. The first is short, so its product with an exponent is exact.
inline constexpr double kLog2High = 0x1.62e42fee00000p-1;
inline constexpr double kLog2Low = 0x1.a39ef35793c76p-33;
// Adding this rounds to a whole number, which then sits in the low bits.
inline constexpr double kRounder = 0x1.8p52;

// log(x) + shift * log(2), for a positive, normal and finite x.
template <class Real>
PYRW_INLINE Real shifted_log(Real x, Real shift) {
  constexpr std::uint64_t kRootHalf = 0x3FE6A09E667F3BCD, kOne = 0x3FF0000000000000;
  const auto exponent = (to_bits(x) + (kOne - kRootHalf)) >> 52U;
  const Real k = from_bits(exponent | to_bits(0x1p52)) - (0x1p52 + 1023) + shift;
  const Real f = from_bits(to_bits(x) - (exponent << 52U) + kOne) - 1.0;
  // log(1 + f) = 2 atanh(s) = f - s (f - rest), and the series in s^2 is split to shorten its
  // chain.
  const Real s = f / (2.0 + f), z = s * s, w = z * z;
  const Real rest = z * horner(w, 2. / 3, 2. / 7, 2. / 11, 2. / 15, 2. / 19) +
                    w * horner(w, 2. / 5, 2. / 9, 2. / 13, 2. / 17, 2. / 21);
  return k * kLog2High + (f - (s * (f - rest) - k * kLog2Low));
}

// exp(r) - 1, for |r| <= log(2) / 2.
template <class Real>
PYRW_INLINE Real small_expm1(Real r) {
  const Real z = r * r;
  const Real even = horner(z, 1. / 2, 1. / 24, 1. / 720, 1. / 40320, 1. / 3628800, 1. / 479001600);
  const Real odd =
      horner(z, 1. / 6, 1. / 120, 1. / 5040, 1. / 362880, 1. / 39916800, 1. / 6227020800);
  return r + z * (even + r * odd);
}

template <class Real>
PYRW_INLINE Real power_of_two(Real whole) {
  return from_bits(to_bits(whole + (kRounder + 1023)) << 52U);
}

}  // namespace detail

// For a positive, normal and finite x, such as a uniform draw. Faster than `log`.
template <class Real>
PYRW_INLINE Real log_of_normal(Real x) {
  return detail::shifted_log(x, Real{});
}

template <class Real>
PYRW_INLINE Real log(Real x) {
  const auto subnormal = x < std::numeric_limits<double>::min();
  const Real result = detail::shifted_log<Real>(subnormal ? x * 0x1p54 : x,
                                                subnormal ? broadcast<Real>(-54) : Real{});
  const Real outside = x == 0.0 ? broadcast<Real>(-kInfinity) : broadcast<Real>(kNaN);
  return x > 0.0 ? (x < kInfinity ? result : x) : outside;
}

template <class Real>
PYRW_INLINE Real exp(Real x) {
  using detail::kRounder, detail::power_of_two;
  x = min(broadcast<Real>(710), max(broadcast<Real>(-746), x));
  const Real k = (x * 0x1.71547652b82fep0 + kRounder) - kRounder;
  const Real r = (x - k * detail::kLog2High) - k * detail::kLog2Low;
  // 2^k in two factors, each of which is normal even when the result is not.
  const Real half = (k * 0.5 + kRounder) - kRounder;
  return (1.0 + detail::small_expm1(r)) * power_of_two(half) * power_of_two(k - half);
}

template <class Real>
PYRW_INLINE Real log1p(Real x) {
  const Real sum = 1.0 + x;
  const Real lost = (x - (sum - 1.0)) / sum;
  return log(sum) + (sum > 0.0 ? (sum < kInfinity ? lost : Real{}) : Real{});
}

template <class Real>
PYRW_INLINE Real expm1(Real x) {
  return x * x < 0.12 ? detail::small_expm1(x) : exp(x) - 1.0;
}

}  // namespace pyrw::PYRW_TARGET
