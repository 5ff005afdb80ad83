// Vectors of the target's own width. Arithmetic, comparisons and `mask ? a : b` work lane by lane.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "pyrw/simd/target.hpp"

#define PYRW_INLINE [[gnu::always_inline]] inline

namespace pyrw::PYRW_TARGET {

#if defined(__AVX512F__) && defined(__AVX512DQ__)
#define PYRW_WIDTH 8
#elif defined(__AVX2__)
#define PYRW_WIDTH 4
#else
#define PYRW_WIDTH 2
#endif

inline constexpr std::size_t kWidth = PYRW_WIDTH;

using Doubles [[gnu::vector_size(8 * kWidth)]] = double;
using Words [[gnu::vector_size(8 * kWidth)]] = std::uint64_t;
using Mask = decltype(Doubles{} < Doubles{});  // signed integers: -1 where true, 0 where false

template <class To, class From>
PYRW_INLINE To bit_cast(From from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

PYRW_INLINE std::uint64_t to_bits(double x) { return bit_cast<std::uint64_t>(x); }
PYRW_INLINE Words to_bits(Doubles x) { return bit_cast<Words>(x); }
PYRW_INLINE double from_bits(std::uint64_t bits) { return bit_cast<double>(bits); }
PYRW_INLINE Doubles from_bits(Words bits) { return bit_cast<Doubles>(bits); }

template <class Real = Doubles>
PYRW_INLINE Real broadcast(double x) {
  return x - Real{};  // unlike a sum, this keeps the sign of a zero
}

template <class Vector = Doubles>
PYRW_INLINE Vector load(const void* from) {
  Vector vector;
  std::memcpy(&vector, from, sizeof vector);
  return vector;
}

template <class Vector>
PYRW_INLINE void store(void* to, Vector vector) {
  std::memcpy(to, &vector, sizeof vector);
}

// Both give `b` if either is NaN, on every target.
PYRW_INLINE double max(double a, double b) { return a > b ? a : b; }
PYRW_INLINE double min(double a, double b) { return a < b ? a : b; }

PYRW_INLINE Doubles max(Doubles a, Doubles b) {
#if PYRW_WIDTH == 8
  return _mm512_maskz_max_pd(0xFF, a, b);
#elif PYRW_WIDTH == 4
  return _mm256_max_pd(a, b);
#elif defined(__x86_64__)
  return _mm_max_pd(a, b);
#else
  return a > b ? a : b;
#endif
}

PYRW_INLINE Doubles min(Doubles a, Doubles b) {
#if PYRW_WIDTH == 8
  return _mm512_maskz_min_pd(0xFF, a, b);
#elif PYRW_WIDTH == 4
  return _mm256_min_pd(a, b);
#elif defined(__x86_64__)
  return _mm_min_pd(a, b);
#else
  return a < b ? a : b;
#endif
}

// One instruction with AVX-512, which compilers miss when the terms are shared.
template <class Word>
PYRW_INLINE Word xor3(Word a, Word b, Word c) {
#if PYRW_WIDTH == 8
  if constexpr (sizeof a > sizeof(std::uint64_t)) {
    return bit_cast<Word>(_mm512_ternarylogic_epi64(bit_cast<__m512i>(c), bit_cast<__m512i>(b),
                                                    bit_cast<__m512i>(a), 0x96));
  }
#endif
  return a ^ b ^ c;
}

// Bit i is set where lane i is true.
PYRW_INLINE unsigned lanes_of(Mask mask) {
#if PYRW_WIDTH == 8
  return _mm512_movepi64_mask(bit_cast<__m512i>(mask));
#elif PYRW_WIDTH == 4
  return _mm256_movemask_pd(bit_cast<__m256d>(mask));
#elif defined(__x86_64__)
  return _mm_movemask_pd(bit_cast<__m128d>(mask));
#else
  return static_cast<unsigned>((mask[0] & 1) | (mask[1] & 2));
#endif
}

PYRW_INLINE bool any(Mask mask) { return lanes_of(mask) != 0; }

// NOLINTNEXTLINE(misc-redundant-expression)
PYRW_INLINE Mask is_nan(Doubles x) { return x != x; }

// Lane i is table[index[i]].
PYRW_INLINE Doubles gather(const double* table, Words index) {
  Doubles result{};
  for (std::size_t lane = 0; lane < kWidth; ++lane) result[lane] = table[index[lane]];
  return result;
}

}  // namespace pyrw::PYRW_TARGET
