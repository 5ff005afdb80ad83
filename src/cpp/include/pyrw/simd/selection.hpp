// Conditions in the target's own form. With AVX-512 a `Mask` goes through a vector register each
// time it is combined or read, while a `Selection` stays in a mask register.
#pragma once

#include "pyrw/simd/vector.hpp"

namespace pyrw::PYRW_TARGET {

#if PYRW_WIDTH == 8

using Selection = __mmask8;

PYRW_INLINE Selection where_less(Doubles a, Doubles b) {
  return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
}
PYRW_INLINE Selection where_at_most(Doubles a, Doubles b) {
  return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ);
}
PYRW_INLINE unsigned lanes_of(Selection selection) { return selection; }
PYRW_INLINE Doubles keep(Selection selection, Doubles x) {
  return _mm512_maskz_mov_pd(selection, x);
}

PYRW_INLINE Words count_in(Selection selection, Words count) {
  const auto before = bit_cast<__m512i>(count);
  return bit_cast<Words>(_mm512_mask_add_epi64(before, selection, before, _mm512_set1_epi64(1)));
}

#else

using Selection = Mask;

PYRW_INLINE Selection where_less(Doubles a, Doubles b) { return a < b; }
PYRW_INLINE Selection where_at_most(Doubles a, Doubles b) { return a <= b; }

// Zero outside the selection.
PYRW_INLINE Doubles keep(Selection selection, Doubles x) {
  return from_bits(bit_cast<Words>(selection) & to_bits(x));
}

// One more inside the selection.
PYRW_INLINE Words count_in(Selection selection, Words count) {
  return count - bit_cast<Words>(selection);
}

#endif

}  // namespace pyrw::PYRW_TARGET
