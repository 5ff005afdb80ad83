// Random streams, keyed by seed and block. The generator is xoshiro256++ (Blackman and Vigna 2021).
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "pyrw/simd/math.hpp"
#include "pyrw/simd/vector.hpp"

namespace pyrw {

struct Key {
  std::uint64_t seed_low, seed_high, block;
};

template <class Word>
struct Xoshiro {
  Word a, b, c, d;

  PYRW_INLINE Word next() {
    const Word sum = a + d;
    const Word result = ((sum << 23U) | (sum >> 41U)) + a;
    const Word mixed = d ^ b;
    *this = {a ^ mixed, native::xor3(c, a, b), native::xor3(c, a, b << 17U),
             (mixed << 45U) | (mixed >> 19U)};
    return result;
  }
};

// A state that depends on every bit of the arguments.
Xoshiro<std::uint64_t> seed_generator(Key key, std::uint64_t channel, std::uint64_t lane);

// A stream has this many generators on every target, so the vector width never changes a draw.
inline constexpr std::size_t kLanes = 8;

// Below this a 52-bit uniform is too coarse for a tail, and is drawn afresh with more bits.
inline constexpr double kFarTail = 0x1p-20;

// One draw at a time, for code that branches. Each channel of a key is an independent stream.
class ScalarStream {
 public:
  explicit ScalarStream(Key key, std::uint64_t channel = 0)
      : generator_(seed_generator(key, channel, kLanes + 1)) {}
  explicit ScalarStream(Xoshiro<std::uint64_t> generator) : generator_(generator) {}

  PYRW_INLINE std::uint64_t bits() { return generator_.next(); }

  // In (0, 1), with 40 random bits or more however small it is, down to 1e-300.
  PYRW_INLINE double uniform() {
    double scale = 0x1p-53;
    std::uint64_t word = bits();
    while (word >> 52U == 0 && scale > 0x1p-960) {
      scale *= 0x1p-12;
      word = bits();
    }
    return static_cast<double>(static_cast<std::int64_t>((word >> 11U) | 1U)) * scale;
  }

  PYRW_INLINE double exponential() { return -native::log_of_normal(uniform()); }

  // One of 0, ..., count - 1.
  PYRW_INLINE std::uint64_t below(std::uint64_t count) {
    return static_cast<std::uint64_t>((static_cast<__uint128_t>(bits()) * count) >> 64U);
  }

 private:
  Xoshiro<std::uint64_t> generator_;
};

// Draws in bulk: see `fill` in sampler.hpp. Draw i of a call comes from generator i % kLanes.
struct Stream {
  explicit Stream(Key key, std::uint64_t channel = 0);

  alignas(64) std::array<std::array<std::uint64_t, kLanes>, 4> state{};
  ScalarStream spare;  // for the rare draw that needs more bits
};

// Like ScalarStream's `uniform` and `exponential`. The count is a multiple of kLanes.
PYRW_KERNEL(void fill_uniform(Stream& stream, double* out, std::size_t count));
PYRW_KERNEL(void fill_exponential(Stream& stream, double* out, std::size_t count));

namespace PYRW_TARGET {

// Calls use(i, words) with random words for i, ..., i + kWidth - 1, until [0, count) is covered.
template <class Use>
PYRW_INLINE void for_random_words(Stream& stream, std::size_t count, Use use) {
  auto& [a, b, c, d] = stream.state;
  for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
    Xoshiro<Words> generator{load<Words>(&a[lane]), load<Words>(&b[lane]), load<Words>(&c[lane]),
                             load<Words>(&d[lane])};
#pragma GCC unroll 2
    for (std::size_t row = 0; row < count / kLanes; ++row)
      use(row * kLanes + lane, generator.next());
    store(&a[lane], generator.a);
    store(&b[lane], generator.b);
    store(&c[lane], generator.c);
    store(&d[lane], generator.d);
  }
}

// The midpoint of one of 2^52 equal cells of (0, 1), chosen by the low bits.
template <class Word>
PYRW_INLINE auto coarse_uniform(Word words) {
  return one_and_fraction(words) - (1.0 - 0x1p-53);
}

}  // namespace PYRW_TARGET
}  // namespace pyrw
