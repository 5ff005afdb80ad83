// A lane whose walk stops starts another at once, without a branch. A walk gets its place in the
// output when it starts, not when it stops: otherwise short walks would come first.
#include "pyrw/walk/passage.hpp"

#include <utility>

#include "pyrw/simd/selection.hpp"

namespace pyrw::PYRW_TARGET {
namespace {

template <std::size_t kSize>
struct alignas(64) Walks {
  std::array<double, kSize> time, position, maximum;
};

// Bit i of the words says whether the walk stopped at step i of the chunk.
using Stops = std::array<std::uint64_t, Steps::kChunk / 64>;

// Takes Steps::kRows steps in every lane, and leaves each state in `history`.
PYRW_INLINE Stops advance_all(const Steps& steps, Barriers barriers, double max_steps,
                              Walks<kWalks>& walks, Walks<Steps::kChunk>& history) {
  constexpr std::size_t kInFlight = 4;
  std::array<std::uint32_t, Steps::kRows> still_going{};
  for (std::size_t first = 0; first < kWalks; first += kInFlight * kWidth) {
    std::array<Doubles, kInFlight> time, position, maximum;
    for (std::size_t v = 0; v < kInFlight; ++v) {
      time[v] = load(&walks.time[first + v * kWidth]);
      position[v] = load(&walks.position[first + v * kWidth]);
      maximum[v] = load(&walks.maximum[first + v * kWidth]);
    }
    for (std::size_t row = 0; row < Steps::kRows; ++row) {
      std::uint32_t lanes = 0;
#pragma GCC unroll 4
      for (std::size_t v = 0; v < kInFlight; ++v) {
        const std::size_t i = row * kWalks + first + v * kWidth;
        const Doubles now = time[v] + 1.0, here = position[v] + steps.vector_at(i);
        const Doubles highest = max(maximum[v], here);
        store(&history.time[i], now);
        store(&history.position[i], here);
        store(&history.maximum[i], highest);
        const Selection going = where_less(now, broadcast(max_steps)) &
                                where_less(broadcast(barriers.below), here) &
                                where_at_most(here, broadcast(barriers.above));
        time[v] = keep(going, now);
        position[v] = keep(going, here);
        maximum[v] = keep(going, highest);
        lanes |= lanes_of(going) << (v * kWidth);
      }
      still_going[row] |= lanes << first;
    }
    for (std::size_t v = 0; v < kInFlight; ++v) {
      store(&walks.time[first + v * kWidth], time[v]);
      store(&walks.position[first + v * kWidth], position[v]);
      store(&walks.maximum[first + v * kWidth], maximum[v]);
    }
  }
  Stops stops;
  for (std::size_t word = 0; word < stops.size(); ++word) {
    stops[word] = ~(still_going[2 * word] | (std::uint64_t{still_going[2 * word + 1]} << kWalks));
  }
  return stops;
}

template <std::size_t kSize>
PYRW_INLINE Passage passage_at(const Walks<kSize>& walks, std::size_t i, Barriers barriers) {
  return {static_cast<std::int64_t>(walks.time[i]), walks.position[i], walks.maximum[i],
          barriers.side(walks.position[i])};
}

Passage finish(Steps& steps, Barriers barriers, double max_steps, Passage walk) {
  const auto last = static_cast<std::int64_t>(min(max_steps, 0x1p62));
  steps.feed([&](double step) {
    walk.position += step;
    walk.maximum = max(walk.maximum, walk.position);
    return ++walk.time < last && barriers.below < walk.position && walk.position <= barriers.above;
  });
  walk.side = barriers.side(walk.position);
  return walk;
}

}  // namespace

void sample_passages(StepLaw law, Key key, Barriers barriers, double max_steps, PassageArrays out,
                     std::size_t count) {
  Steps steps(law, key);
  Walks<kWalks> walks{};
  Walks<Steps::kChunk> history;
  std::array<std::size_t, kWalks> place;
  std::size_t started = 0;
  for (std::size_t& lane_place : place) lane_place = started++;

  // The last few walks go one by one, since most lanes would be idle.
  constexpr std::size_t kFewWalks = kWalks / 4;
  for (std::size_t unfinished = count; unfinished > kFewWalks;) {
    steps.refill();
    const Stops stops = advance_all(steps, barriers, max_steps, walks, history);
    for (std::size_t word = 0; word < stops.size(); ++word) {
      for (std::uint64_t bits = stops[word]; bits != 0; bits &= bits - 1) {
        const std::size_t i = 64 * word + __builtin_ctzll(bits);
        const std::size_t index = std::exchange(place[i % kWalks], started++);
        if (index >= count) continue;
        out.set(index, passage_at(history, i, barriers));
        --unfinished;
      }
    }
  }
  for (std::size_t lane = 0; lane < kWalks; ++lane) {
    if (place[lane] >= count) continue;
    out.set(place[lane], finish(steps, barriers, max_steps, passage_at(walks, lane, barriers)));
  }
}

}  // namespace pyrw::PYRW_TARGET
