// The core without Python, beside <random> and memcpy. PYRW_SIMD picks the instruction set.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <ctime>
#include <exception>
#include <functional>
#include <numeric>
#include <random>
#include <vector>

#include "../../tests/cpp/laws.hpp"
#include "pyrw/arrays.hpp"
#include "pyrw/walk/paths.hpp"
#include "pyrw/walk/queue.hpp"

namespace pyrw {
namespace {

constexpr std::size_t kCount = std::size_t{1} << 22U;
constexpr Key kKey{1, 2, 3};
volatile double sink = 0;

// The least processor time of a few runs, in nanoseconds for each of kCount items.
template <class Work>
double cost(Work work, int repeats) {
  double best = native::kInfinity;
  for (int repeat = 0; repeat < repeats; ++repeat) {
    const std::clock_t start = std::clock();
    work();
    best = std::min(best, static_cast<double>(std::clock() - start));
  }
  return best / CLOCKS_PER_SEC * 1e9 / kCount;
}

template <class Work>
void report(const char* name, Work work, const char* peer, double peer_cost) {
  const double own = cost(work, 9);
  std::printf("| %s | %.2f | %s | %.2f | %.2f |\n", name, own, peer, peer_cost, peer_cost / own);
}

template <class Draw>
double standard_cost(Draw draw) {
  std::mt19937_64 engine(std::random_device{}());
  return cost(
      [&] {
        double total = 0;
        for (std::size_t i = 0; i < kCount; ++i) total += draw(engine);
        sink = total;
      },
      1);
}

void report_draws(const char* name, const Sampler& law, double peer_cost) {
  Stream stream(kKey);
  alignas(64) std::array<double, 256> draws;
  const auto work = [&] {
    for (std::size_t i = 0; i < kCount; i += draws.size()) {
      PYRW_DISPATCH(fill)(law, stream, draws.data(), draws.size());
    }
  };
  report(name, work, "`<random>`", peer_cost);
}

void bench_samplers() {
  const std::vector<double> weights{1, 2, 3, 4, 5};
  const double exponential = standard_cost(std::exponential_distribution());
  report_draws("exponential draws", {Exponential{1}}, exponential);
  report_draws("draws from a quantile table", laws::tabulated_exponential(1), exponential);
  report_draws("weighted draws", {index_sampler(weights)},
               standard_cost(std::discrete_distribution(weights.begin(), weights.end())));
  report_draws("draws from data", {Data{weights}},
               standard_cost(std::uniform_int_distribution(0, 4)));
}

void bench_walks(std::vector<double>& out) {
  const Sampler up{Exponential{0.8}}, down{Exponential{1}};
  const auto step = [unit = std::exponential_distribution()](auto& engine) mutable {
    return 0.8 * unit(engine) - unit(engine);
  };
  const double standard = standard_cost([step = step, wait = 0.0](auto& engine) mutable {
    return wait = std::max(wait + step(engine), 0.0);
  });
  report(
      "M/M/1 customers", [&] { PYRW_DISPATCH(run_queues)({up, down}, kKey, kCount, kCount, {}); },
      "`<random>`", standard);
  report(
      "steps of paths",
      [&] { PYRW_DISPATCH(sample_paths)({up, down}, kKey, out.data(), kCount / 1024, 1024); },
      "`<random>`", standard);
}

void bench_arrays(std::vector<double>& out) {
  std::vector<double> gaps(kCount), services(kCount), steps(kCount), more(kCount);
  std::vector<std::int64_t> epochs(kCount);
  Stream stream(kKey);
  PYRW_DISPATCH(fill)({Exponential{1}}, stream, gaps.data(), kCount);
  PYRW_DISPATCH(fill)({Exponential{0.9}}, stream, services.data(), kCount);
  std::transform(services.begin(), services.end(), gaps.begin(), steps.begin(), std::minus());
  std::vector<double> arrivals(kCount), path(kCount);
  std::partial_sum(gaps.begin(), gaps.end(), arrivals.begin());
  std::partial_sum(steps.begin(), steps.end(), path.begin());

  const double copy = cost([&] { std::memcpy(out.data(), steps.data(), 8 * kCount); }, 9);
  report("`lindley`", [&] { lindley(steps.data(), kCount, 0, out.data()); }, "`memcpy`", copy);
  report(
      "`ladder_points`",
      [&] { ladder_points(path.data(), kCount, true, true, epochs.data(), out.data()); },
      "`memcpy`", copy);
  report(
      "`replay`",
      [&] { replay(arrivals.data(), services.data(), kCount, 1, out.data(), more.data()); },
      "`memcpy`", copy);
  sink = out.back() + more.back() + static_cast<double>(epochs.front());
}

}  // namespace
}  // namespace pyrw

int main() try {
  std::printf("| With %s | ns each | Peer | ns each | Speed-up |\n|---|---|---|---|---|\n",
              pyrw::target_name(pyrw::active_target()));
  std::vector<double> out(pyrw::kCount);
  pyrw::bench_samplers();
  pyrw::bench_walks(out);
  pyrw::bench_arrays(out);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
