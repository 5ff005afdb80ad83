#include "pyrw/arrays.hpp"

#include <algorithm>
#include <numeric>

#include "check.hpp"
#include "pyrw/random/stream.hpp"

namespace pyrw::test {
namespace {

constexpr std::array<std::size_t, 7> kLengths{0, 1, 2, 255, 256, 1001, 70'001};

std::vector<double> uniforms(std::size_t count, double lower, double upper) {
  ScalarStream stream(Key{count, native::to_bits(lower), native::to_bits(upper)});
  std::vector<double> values(count);
  for (double& value : values) value = lower + (upper - lower) * stream.uniform();
  return values;
}

void check_lindley(std::size_t length, double greatest_step) {
  const std::vector<double> steps = uniforms(length, -1, greatest_step);
  std::vector<double> waits(length);
  CHECK(lindley(steps.data(), length, 3, waits.data()));
  double wait = 3;
  for (std::size_t i = 0; i < length; ++i) {
    wait = std::max(wait + steps[i], 0.0);
    CHECK(waits[i] == wait);
  }
  record_bits(waits);
}

void check_replay(std::size_t length, std::size_t servers) {
  std::vector<double> arrivals = uniforms(length, 0, 1), waits(length), departures(length);
  std::partial_sum(arrivals.begin(), arrivals.end(), arrivals.begin());
  const std::vector<double> services = uniforms(length, 0, 0.98 * static_cast<double>(servers));
  CHECK(replay(arrivals.data(), services.data(), length, servers, waits.data(), departures.data()));
  std::vector<double> free_at(servers);
  for (std::size_t i = 0; i < length; ++i) {
    double& first_free = *std::min_element(free_at.begin(), free_at.end());
    const double start = std::max(first_free, arrivals[i]);
    first_free = start + services[i];
    CHECK(waits[i] == start - arrivals[i] && departures[i] == first_free);
  }
  record_bits(waits);
}

void check_records(const std::vector<double>& path, bool up, bool strict) {
  std::vector<std::int64_t> epochs(path.size() - 1), expected;
  std::vector<double> heights(path.size() - 1);
  epochs.resize(ladder_points(path.data(), path.size(), up, strict, epochs.data(), heights.data()));
  const double sign = up ? 1 : -1;
  double record = sign * path[0];
  for (std::size_t i = 1; i < path.size(); ++i) {
    if (sign * path[i] < record || (strict && sign * path[i] == record)) continue;
    record = sign * path[i];
    CHECK(heights[expected.size()] == path[i]);
    expected.push_back(static_cast<std::int64_t>(i));
  }
  CHECK(epochs == expected);
}

}  // namespace

TEST(lindley_equals_the_plain_loop_at_any_load) {
  for (const std::size_t length : kLengths) {
    for (const double greatest_step : {0.5, 0.99, 1.5}) check_lindley(length, greatest_step);
  }
  check_lindley(2'200'001, 1.01);
}

TEST(lindley_reports_a_nan_anywhere) {
  for (std::size_t place = 0; place < 600; ++place) {
    std::vector<double> steps(600, -1), waits(600);
    steps[place] = native::kNaN;
    CHECK(!lindley(steps.data(), 600, 0, waits.data()));
  }
}

TEST(replay_equals_the_plain_loop) {
  for (const std::size_t length : kLengths) {
    for (const std::size_t servers : {1, 2, 7, 49, 50}) check_replay(length, servers);
  }
}

TEST(replay_reports_a_bad_time_anywhere) {
  for (std::size_t place = 1; place < 400; ++place) {
    std::vector<double> good(400, 1), bad(400, 1), waits(400), departures(400);
    for (const double value : {-1.0, native::kNaN, native::kInfinity}) {
      bad[place] = value;
      for (const std::size_t servers : {1, 3, 60}) {
        CHECK(!replay(bad.data(), good.data(), 400, servers, waits.data(), departures.data()));
        CHECK(!replay(good.data(), bad.data(), 400, servers, waits.data(), departures.data()));
      }
    }
  }
}

TEST(ladder_points_equal_the_plain_loop) {
  for (const std::size_t length : kLengths) {
    std::vector<double> path = uniforms(length + 1, -1.5, 1.5);
    for (double& step : path) step = std::round(step);
    std::partial_sum(path.begin(), path.end(), path.begin());
    for (const bool up : {true, false}) {
      for (const bool strict : {true, false}) check_records(path, up, strict);
    }
  }
}

TEST(passage_is_strict_above_and_weak_below) {
  const std::vector<double> path{0, 2, 1, -1, 3};
  const Passage down = first_passage(path.data(), path.size(), 2, -1);
  CHECK(down.time == 3 && down.position == -1 && down.maximum == 2 && down.side == -1);
  const Passage neither = first_passage(path.data(), path.size(), 3, -2);
  CHECK(neither.time == 4 && neither.maximum == 3 && neither.side == 0);
}

}  // namespace pyrw::test
