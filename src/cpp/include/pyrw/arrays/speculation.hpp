// Running a recursion that forgets its start, such as Lindley's, faster than its latency allows.
//
// Stretches of the array run side by side, each from the empty state. Then the head of each is
// redone from its true start, until it meets the values that are there: from that point on the
// two runs are the same, to the bit.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "pyrw/interrupt.hpp"

namespace pyrw::detail {

// A Recursion has `empty`; `advance(state, i)`, which writes the outputs at i and returns the new
// state; `written_state(i)`; and `prefetch(i)`. A NaN state must stay NaN.
template <std::size_t kChains, class Recursion>
void run_side_by_side(Recursion& recursion, std::size_t begin, std::size_t stride,
                      std::array<double, kChains> states) {
  constexpr std::size_t kLine = 8, kAhead = 128;
  const auto advance_all = [&](std::size_t i) {
#pragma GCC unroll 4
    for (std::size_t chain = 0; chain < kChains; ++chain) {
      states[chain] = recursion.advance(states[chain], begin + chain * stride + i);
    }
  };
  std::size_t done = 0;
  // The processor's own prefetching falls behind with this many streams.
  for (; done + kAhead < stride; done += kLine) {
    for (std::size_t chain = 0; chain < kChains; ++chain) {
      recursion.prefetch(begin + chain * stride + done + kAhead);
    }
    for (std::size_t i = 0; i < kLine; ++i) advance_all(done + i);
    if ((done + kLine) % kPollInterval == 0) poll_interrupt();
  }
  for (; done < stride; ++done) advance_all(done);
}

// Returns how many values it had to redo.
template <class Recursion>
std::size_t redo_head(Recursion& recursion, std::size_t begin, std::size_t end) {
  double state = recursion.written_state(begin - 1);
  for (std::size_t i = begin; i < end; ++i) {
    const double guess = recursion.written_state(i);
    state = recursion.advance(state, i);
    if (state == guess) return i - begin;
  }
  return end - begin;
}

template <std::size_t kChains, class Recursion>
void run_recursion(Recursion& recursion, double state, std::size_t begin, std::size_t end) {
  constexpr std::size_t kShortest = 64;
  // Long beside the memory of a queue at load 0.99, and no multiple of a cache's way size.
  constexpr std::size_t kLongest = (std::size_t{1} << 18U) + 72;
  int rounds_in_series = 0;
  while (end - begin >= kChains * kShortest) {
    const std::size_t stretch = std::min((end - begin) / kChains, kLongest);
    const std::size_t round = kChains * stretch;
    if (rounds_in_series > 0) {
      run_side_by_side<1>(recursion, begin, round, {state});
      --rounds_in_series;
    } else {
      std::array<double, kChains> states;
      states.fill(recursion.empty);
      states[0] = state;
      run_side_by_side(recursion, begin, stretch, states);
      std::size_t redone = 0;
      for (std::size_t head = begin + stretch; head < begin + round; head += stretch) {
        redone += redo_head(recursion, head, head + stretch);
      }
      // An overloaded queue never forgets, and guessing only wastes time.
      if (3 * redone > 2 * round) rounds_in_series = 15;
    }
    begin += round;
    state = recursion.written_state(begin - 1);
  }
  run_side_by_side<1>(recursion, begin, end - begin, {state});
}

}  // namespace pyrw::detail
