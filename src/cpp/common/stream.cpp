#include "pyrw/random/stream.hpp"

namespace pyrw {
namespace {

// One step of SplitMix64 (Steele, Lea and Flood 2014): a bijection that spreads every bit.
std::uint64_t mix(std::uint64_t word) {
  word += 0x9E3779B97F4A7C15;
  word = (word ^ (word >> 30U)) * 0xBF58476D1CE4E5B9;
  word = (word ^ (word >> 27U)) * 0x94D049BB133111EB;
  return word ^ (word >> 31U);
}

}  // namespace

Xoshiro<std::uint64_t> seed_generator(Key key, std::uint64_t channel, std::uint64_t lane) {
  Xoshiro<std::uint64_t> state{key.seed_low, key.seed_high, key.block, (channel << 8U) | lane};
  // Every step can be undone, so different arguments never share a state.
  for (int round = 0; round < 2; ++round) {
    state.a ^= mix(state.d);
    state.b ^= mix(state.a);
    state.c ^= mix(state.b);
    state.d ^= mix(state.c);
  }
  return state;
}

Stream::Stream(Key key, std::uint64_t channel) : spare(seed_generator(key, channel, kLanes)) {
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    const auto generator = seed_generator(key, channel, lane);
    state[0][lane] = generator.a;
    state[1][lane] = generator.b;
    state[2][lane] = generator.c;
    state[3][lane] = generator.d;
  }
}

}  // namespace pyrw
