// Turning short runs of memory, one for each lane, into vectors and back.
#pragma once

#include "pyrw/simd/vector.hpp"

namespace pyrw::PYRW_TARGET {

// Lane i of the four vectors holds the four neighbouring doubles of lane i's row.
struct Columns {
  Doubles first, second, third, fourth;
};

// Whole rows and a few shuffles: several times faster than four gathers.
template <class RowOf>
PYRW_INLINE Columns load_rows(RowOf row_of) {
#if PYRW_WIDTH == 8
  const auto pair = [&](std::size_t lane) -> Doubles {
    const __m512d low = _mm512_castpd256_pd512(_mm256_loadu_pd(row_of(lane)));
    return _mm512_mask_broadcast_f64x4(low, 0xF0, _mm256_loadu_pd(row_of(lane + 2)));
  };
  const Doubles a = pair(0), b = pair(1), c = pair(4), d = pair(5);
  const Doubles even_ab = _mm512_maskz_unpacklo_pd(0xFF, a, b);
  const Doubles odd_ab = _mm512_maskz_unpackhi_pd(0xFF, a, b);
  const Doubles even_cd = _mm512_maskz_unpacklo_pd(0xFF, c, d);
  const Doubles odd_cd = _mm512_maskz_unpackhi_pd(0xFF, c, d);
  return {_mm512_maskz_shuffle_f64x2(0xFF, even_ab, even_cd, 0x88),
          _mm512_maskz_shuffle_f64x2(0xFF, odd_ab, odd_cd, 0x88),
          _mm512_maskz_shuffle_f64x2(0xFF, even_ab, even_cd, 0xDD),
          _mm512_maskz_shuffle_f64x2(0xFF, odd_ab, odd_cd, 0xDD)};
#elif PYRW_WIDTH == 4
  const double *r0 = row_of(0), *r1 = row_of(1), *r2 = row_of(2), *r3 = row_of(3);
  const Doubles a = _mm256_loadu2_m128d(r2, r0), b = _mm256_loadu2_m128d(r3, r1);
  const Doubles c = _mm256_loadu2_m128d(r2 + 2, r0 + 2), d = _mm256_loadu2_m128d(r3 + 2, r1 + 2);
  return {_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b), _mm256_unpacklo_pd(c, d),
          _mm256_unpackhi_pd(c, d)};
#else
  const double *r0 = row_of(0), *r1 = row_of(1);
  return {Doubles{r0[0], r1[0]}, Doubles{r0[1], r1[1]}, Doubles{r0[2], r1[2]},
          Doubles{r0[3], r1[3]}};
#endif
}

}  // namespace pyrw::PYRW_TARGET
