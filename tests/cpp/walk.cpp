#include <algorithm>
#include <cmath>
#include <numeric>

#include "check.hpp"
#include "laws.hpp"
#include "pyrw/walk/passage.hpp"
#include "pyrw/walk/paths.hpp"
#include "pyrw/walk/queue.hpp"

namespace pyrw::test {
namespace {

constexpr Key kKey{4, 5, 6};

template <class Values>
double sum(const Values& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

}  // namespace

TEST(queues_reach_the_steady_state_of_mm1) {
  const Sampler service = laws::tabulated_exponential(1), gap{Exponential{2}};
  const QueueSums sums = PYRW_DISPATCH(run_queues)({service, gap}, kKey, 1'000'003, 10'000, {2});
  const double customers = sum(sums.customers);
  CHECK(!sums.cut_short && customers >= 1'000'003 && customers < 1'001'000);
  CHECK(std::abs(sum(sums.total_wait) / customers - 1) < 0.022);
  CHECK(std::abs(sum(sums.above) / customers - 0.5 * std::exp(-1)) < 0.004);
  record_bits({sums.total_wait.begin(), sums.total_wait.end()});
  record_bits(sums.above);
  record_bits({sums.longest_wait});
}

TEST(a_queue_that_never_empties_stops_after_its_overtime) {
  const Sampler two{Constant{2}}, one{Constant{1}};
  const QueueSums sums = PYRW_DISPATCH(run_queues)({two, one}, kKey, 1000, 77, {});
  CHECK(sums.cut_short && sum(sums.customers) == 1077);
  for (std::size_t queue = 0; queue < kWalks; ++queue) {
    CHECK(sums.total_wait[queue] == sums.customers[queue] * (sums.customers[queue] + 1) / 2);
  }
}

TEST(paths_start_at_zero_and_take_the_steps_of_their_law) {
  const Sampler up{Data{{0, 2}}}, down{Constant{1}};
  for (const std::size_t length : {1, 2, 7, 257, 1000}) {
    std::vector<double> paths(5 * length, native::kNaN);
    PYRW_DISPATCH(sample_paths)({up, down}, kKey, paths.data(), 5, length);
    for (std::size_t i = 0; i < paths.size(); ++i) {
      CHECK(i % length == 0 ? paths[i] == 0 : std::abs(paths[i] - paths[i - 1]) == 1);
    }
    record_bits(paths);
  }
}

TEST(passages_solve_the_gamblers_ruin) {
  const Sampler up{Data{{0, 2}}}, down{Constant{1}};
  for (const std::size_t count : {1, 9, 33, 40'000}) {
    std::vector<std::int64_t> time(count);
    std::vector<double> position(count), maximum(count);
    std::vector<std::int8_t> side(count);
    PYRW_DISPATCH(sample_passages)({up, down}, kKey, {5, -2}, native::kInfinity,
                                   {time.data(), position.data(), maximum.data(), side.data()},
                                   count);
    for (std::size_t i = 0; i < count; ++i) {
      CHECK(position[i] == (side[i] == 1 ? 6 : -2) && (maximum[i] == 6) == (side[i] == 1));
    }
    // The exit is at 6 with probability 1/4, and takes 12 steps on average, with variance 152.
    const auto size = static_cast<double>(count);
    CHECK(std::abs(sum(side) / size + 0.5) < 4 * std::sqrt(0.75 / size));
    CHECK(std::abs(sum(time) / size - 12) < 4 * std::sqrt(152 / size));
    record_bits(maximum);
  }
}

}  // namespace pyrw::test
