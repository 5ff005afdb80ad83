#include "pyrw/walk/queue.hpp"

#include <utility>

#include "pyrw/simd/selection.hpp"

namespace pyrw::PYRW_TARGET {
namespace {

constexpr std::size_t kVectors = kWalks / kWidth;
constexpr std::size_t kInFlight = 4;

class Queues {
 public:
  Queues(StepLaw law, Key key, const std::vector<double>& levels)
      : steps_(law, key), levels_(levels) {
    sums_.above.resize(levels.size() * kWalks);
  }

  // Steps::kRows more customers for every queue.
  template <bool kWithLevels>
  PYRW_INLINE void advance_all() {
    steps_.refill();
    alignas(64) std::array<double, Steps::kChunk> waits;
    Doubles longest{};
    for (std::size_t first = 0; first < kWalks; first += kInFlight * kWidth) {
      std::array<Doubles, kInFlight> wait, total{}, highest{};
      for (std::size_t v = 0; v < kInFlight; ++v) wait[v] = load(&wait_[first + v * kWidth]);
      for (std::size_t row = 0; row < Steps::kRows; ++row) {
        for (std::size_t v = 0; v < kInFlight; ++v) {
          const std::size_t i = row * kWalks + first + v * kWidth;
          wait[v] = max(wait[v] + steps_.vector_at(i), Doubles{});
          total[v] += wait[v];
          if constexpr (kWithLevels) {
            highest[v] = max(highest[v], wait[v]);
            store(&waits[i], wait[v]);
          }
        }
      }
      for (std::size_t v = 0; v < kInFlight; ++v) {
        const std::size_t queue = first + v * kWidth;
        store(&wait_[queue], wait[v]);
        store(&sums_.total_wait[queue], load(&sums_.total_wait[queue]) + total[v]);
        longest = max(longest, highest[v]);
      }
    }
    if constexpr (!kWithLevels) return;
    longest_ = max(longest_, longest);
    for (std::size_t level = 0; level < levels_.size() && any(longest > levels_[level]); ++level) {
      count_above(level, waits.data());
    }
  }

  // At least `least` more customers for one queue, and then on until it is empty.
  void finish(std::size_t queue, std::uint64_t served, std::uint64_t least,
              std::uint64_t& overtime) {
    double wait = wait_[queue];
    std::uint64_t added = 0;
    const auto goes_on = [&] { return added < least || (wait > 0 && added < least + overtime); };
    if (goes_on()) {
      steps_.feed([&](double step) {
        wait = max(wait + step, 0.0);
        record(queue, wait);
        ++added;
        return goes_on();
      });
    }
    overtime -= added - least;
    sums_.customers[queue] = static_cast<double>(served + added);
    sums_.cut_short |= wait > 0;
  }

  QueueSums take_sums() {
    for (std::size_t lane = 0; lane < kWidth; ++lane) {
      sums_.longest_wait = max(sums_.longest_wait, longest_[lane]);
    }
    return std::move(sums_);
  }

 private:
  PYRW_INLINE void count_above(std::size_t level, const double* waits) {
    const Doubles limit = broadcast(levels_[level]);
    for (std::size_t v = 0; v < kVectors; ++v) {
      Words count{};
      for (std::size_t row = 0; row < Steps::kRows; ++row) {
        count = count_in(where_less(limit, load(waits + row * kWalks + v * kWidth)), count);
      }
      double* above = &sums_.above[level * kWalks + v * kWidth];
      store(above, load(above) + (from_bits(count | to_bits(0x1p52)) - 0x1p52));
    }
  }

  PYRW_INLINE void record(std::size_t queue, double wait) {
    sums_.total_wait[queue] += wait;
    sums_.longest_wait = max(sums_.longest_wait, wait);
    for (std::size_t level = 0; level < levels_.size() && wait > levels_[level]; ++level) {
      sums_.above[level * kWalks + queue] += 1;
    }
  }

  Steps steps_;
  alignas(64) std::array<double, kWalks> wait_{};
  Doubles longest_{};
  const std::vector<double>& levels_;
  QueueSums sums_;
};

}  // namespace

QueueSums run_queues(StepLaw law, Key key, std::uint64_t customers, std::uint64_t overtime,
                     const std::vector<double>& levels) {
  Queues queues(law, key, levels);
  const std::uint64_t chunks = customers / Steps::kChunk, rest = customers % Steps::kChunk;
  for (std::uint64_t chunk = 0; chunk < chunks; ++chunk) {
    levels.empty() ? queues.advance_all<false>() : queues.advance_all<true>();
  }
  for (std::size_t queue = 0; queue < kWalks; ++queue) {
    queues.finish(queue, chunks * Steps::kRows, (rest + kWalks - 1 - queue) / kWalks, overtime);
  }
  return queues.take_sums();
}

}  // namespace pyrw::PYRW_TARGET
