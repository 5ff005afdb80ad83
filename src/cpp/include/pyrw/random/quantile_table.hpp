// Sampling a continuous law by inversion, from a table that is accurate in both tails.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <vector>

#include "pyrw/random/stream.hpp"

namespace pyrw {

// One side of a law: the quantile that leaves 2^(1 - depth) of that side beyond it, from depth 1
// on.
struct HalfLaw {
  static constexpr std::size_t kTerms = 13;

  struct Piece {
    double start, end;                        // depths
    double least, greatest;                   // quantiles
    std::array<double, kTerms> coefficients;  // of Chebyshev polynomials
  };

  // The quantile that leaves a share `u` of this half beyond it.
  [[nodiscard]] double quantile(double u) const;

  std::vector<Piece> pieces;  // in order, without gaps
};

// A draw is a side and a uniform u. The leading bits of u, as a double, cut each octave into 32
// cells, and in each cell the quantile is a cubic in u. A cell that no cubic fits, or that is too
// far out for a 52-bit uniform, holds NaN, and its draws come from `careful_draw`.
struct QuantileTable {
  static constexpr unsigned kCellBits = 5;
  static constexpr unsigned kOctaveBits = 6;

  struct alignas(32) Cubic {
    std::array<double, 4> coefficients;
  };

  // The lower side has `lower_share` of the mass, a multiple of 2^-12. Where the two sides meet
  // at a kink of the density, no cell has to hold that kink.
  QuantileTable(HalfLaw lower, HalfLaw upper, double lower_share = 0.5);

  // The place in `cubics`, in bytes, from the bits of u and the random word that it came from.
  template <class Word>
  PYRW_INLINE static Word offset(Word u_bits, Word word, std::int64_t last_lower_word) {
    constexpr std::uint64_t kCellMask = ((std::uint64_t{1} << (kOctaveBits + kCellBits)) - 1) << 6U;
    const Word lower = (u_bits >> (52 - kCellBits - 6)) & kCellMask;
    using Signed =
        std::conditional_t<std::is_integral_v<Word>, std::int64_t, decltype(word < word)>;
    return native::bit_cast<Signed>(word) > last_lower_word ? lower | sizeof(Cubic) : lower;
  }

  [[nodiscard]] double careful_draw(std::size_t place, double u, ScalarStream& stream) const;

  std::array<HalfLaw, 2> halves;
  double lower_share;
  std::int64_t last_lower_word;  // only the 12 bits of a word that u leaves unused are compared
  std::vector<Cubic> cubics;     // the two sides alternate
};

}  // namespace pyrw
