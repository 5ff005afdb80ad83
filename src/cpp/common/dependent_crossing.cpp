#include <algorithm>
#include <limits>

#include "pyrw/dependent/crossing.hpp"
#include "pyrw/simd/math.hpp"

namespace pyrw::dependent {
namespace {

using native::kInfinity;

double log_sum_exp(const std::vector<double>& terms) {
  constexpr double kNegligible = -45;
  const double peak = *std::max_element(terms.begin(), terms.end());
  double sum = 0;
  for (const double term : terms) {
    if (term - peak > kNegligible) sum += native::exp(term - peak);
  }
  return peak + native::log(sum);
}

// Keeps the draws y with weight * y <= room.
PYRW_INLINE void narrow(Range& safe, double weight, double room) {
  if (weight > 0) {
    safe.upper = std::min(safe.upper, room / weight);
  } else if (weight < 0) {
    safe.lower = std::max(safe.lower, room / weight);
  } else if (room < 0) {
    safe = {kInfinity, -kInfinity};
  }
}

Thresholds run_probe(Process& process, double level, double tie,
                     const std::vector<JumpScale>& scales, const Probe& probe) {
  const auto open_input = static_cast<std::size_t>(probe.input);
  const std::span<const double> weights = scales[open_input].weights;
  Range safe{-kInfinity, kInfinity}, safe_before = safe;
  double largest = -kInfinity, margin = tie;
  process.start();
  for (std::int64_t time = 0; time <= probe.until; ++time) {
    const double value = process.next([&](std::size_t input, double draw) {
      if (time == probe.time && input == open_input) {
        margin = -tie;
        return 0.0;
      }
      if (const JumpScale& scale = scales[input]; scale.can_jump) {
        const double distance = draw - scale.centre;
        const double jump = std::max(scale.first_factor * distance, scale.second_factor * distance);
        largest = std::max(largest, jump + margin);
      }
      return draw;
    });
    const auto lag = static_cast<std::size_t>(time - probe.time);
    narrow(safe, time < probe.time ? 0 : weights[std::min(lag, weights.size() - 1)], level - value);
    if (time == probe.after) {
      safe_before = safe;
      if (safe.lower > safe.upper) break;
    }
  }
  return {safe_before, safe, largest};
}

}  // namespace

std::uint64_t tilt_to_passage(const Model& model, Key key, double level, double log_normaliser,
                              std::span<double> log_ratios) {
  Process process(model, key);
  std::uint64_t total = 0;
  for (double& log_ratio : log_ratios) {
    process.start(std::numeric_limits<std::int64_t>::max());
    std::uint64_t time = 0;
    while (process.next_with_exponent() <= level) ++time;
    log_ratio = static_cast<double>(time) * log_normaliser - process.exponent();
    total += time + 1;
  }
  return total;
}

void tilt_to_planned_time(const Model& model, Key key, double level, const Plan& plan,
                          std::span<double> log_ratios) {
  Process process(model, key);
  Draws entries(*plan.entry, key, 0);
  std::vector<double> terms(plan.offsets.begin(), plan.offsets.end());
  for (double& log_ratio : log_ratios) {
    process.start(static_cast<std::int64_t>(entries.next()) - 1);
    double highest = -kInfinity;
    for (std::size_t entry = 1; entry < terms.size(); ++entry) {
      highest = std::max(highest, process.next_with_exponent());
      terms[entry] = plan.offsets[entry] + process.exponent();
    }
    log_ratio = highest > level ? -log_sum_exp(terms) : -kInfinity;
  }
}

void find_thresholds(const Model& model, Key key, double level, double tie,
                     const std::vector<JumpScale>& scales, std::span<const Probe> probes,
                     std::span<Thresholds> out) {
  Process process(model, key);
  for (std::size_t i = 0; i < probes.size(); ++i) {
    out[i] = run_probe(process, level, tie, scales, probes[i]);
  }
}

}  // namespace pyrw::dependent
