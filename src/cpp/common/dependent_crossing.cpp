#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <utility>

#include "pyrw/dependent/crossing.hpp"
#include "pyrw/simd/elementwise.hpp"
#include "pyrw/simd/math.hpp"

namespace pyrw::dependent {
namespace {

using native::kInfinity;

// A path that ends at a passage wastes the rest of its chunk.
constexpr std::size_t kPassageChunk = 32;

double highest_of(std::span<const double> values) {
  std::array<double, 4> highest{-kInfinity, -kInfinity, -kInfinity, -kInfinity};
  std::size_t i = 0;
  for (; i + highest.size() <= values.size(); i += highest.size()) {
    for (std::size_t lane = 0; lane < highest.size(); ++lane) {
      highest[lane] = std::max(highest[lane], values[i + lane]);
    }
  }
  for (; i < values.size(); ++i) highest[0] = std::max(highest[0], values[i]);
  return *std::max_element(highest.begin(), highest.end());
}

// Overwrites the terms.
double log_sum_exp(std::vector<double>& terms) {
  constexpr double kNegligible = -60;
  const double peak = highest_of(terms);
  for (double& term : terms) term = std::max(term - peak, kNegligible);
  PYRW_DISPATCH(elementwise)(Elementary::exp, terms.data(), terms.data(), terms.size());
  return peak + native::log(std::accumulate(terms.begin(), terms.end(), 0.0));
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

double largest_jump(const JumpScale& scale, std::span<const double> draws) {
  if (!scale.can_jump) return -kInfinity;
  std::array<double, kChunk> jumps;
  for (std::size_t i = 0; i < draws.size(); ++i) {
    const double distance = draws[i] - scale.centre;
    jumps[i] = std::max(scale.first_factor * distance, scale.second_factor * distance);
  }
  return highest_of({jumps.data(), draws.size()});
}

// Narrows `safe` for values of Y at the lags from `lag` on. These are all negative, or none is.
void narrow(Range& safe, std::span<const double> weights, std::int64_t lag,
            std::span<const double> values, double level) {
  std::size_t done = 0;
  for (; lag >= 0 && lag + 1 < std::ssize(weights) && done < values.size(); ++lag, ++done) {
    narrow(safe, weights[static_cast<std::size_t>(lag)], level - values[done]);
  }
  narrow(safe, lag < 0 ? 0 : weights.back(), level - highest_of(values.subspan(done)));
}

Thresholds run_probe(Process& process, double level, double tie,
                     const std::vector<JumpScale>& scales, const Probe& probe) {
  const auto open_input = static_cast<std::size_t>(probe.input);
  Range safe{-kInfinity, kInfinity}, safe_before = safe;
  double largest = -kInfinity;
  process.start();
  for (std::int64_t time = 0; time <= probe.until;) {
    // The open draw's time is a chunk by itself, and a chunk ends with `after`.
    std::int64_t stop = std::min(time + static_cast<std::int64_t>(kChunk), probe.until + 1);
    for (const std::int64_t boundary : {probe.time, probe.time + 1, probe.after + 1}) {
      if (boundary > time) stop = std::min(stop, boundary);
    }
    process.draw(static_cast<std::size_t>(stop - time));
    for (std::size_t input = 0; input < scales.size(); ++input) {
      if (time == probe.time && input == open_input) {
        process.draws(input)[0] = 0;
        continue;
      }
      const bool earlier = std::pair(time, input) < std::pair(probe.time, open_input);
      const double jump = largest_jump(scales[input], process.draws(input));
      largest = std::max(largest, earlier ? jump + tie : jump - tie);
    }
    narrow(safe, scales[open_input].weights, time - probe.time, process.values(), level);
    time = stop;
    if (time == probe.after + 1) safe_before = safe;
    if (time <= probe.after + 1 && safe.lower > safe.upper) return {safe, safe, largest};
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
    for (std::uint64_t time = 0;; time += kPassageChunk) {
      process.draw(kPassageChunk);
      total += kPassageChunk;
      const std::span<const double> values = process.values(), exponents = process.exponents();
      if (highest_of(values) <= level) continue;
      std::size_t i = 0;
      while (values[i] <= level) ++i;
      log_ratio = static_cast<double>(time + i) * log_normaliser - exponents[i];
      break;
    }
  }
  return total;
}

void tilt_to_planned_time(const Model& model, Key key, double level, const Plan& plan,
                          std::span<double> log_ratios) {
  Process process(model, key);
  Draws entries(*plan.entry, key, 0);
  std::vector<double> terms(plan.offsets.size());
  for (double& log_ratio : log_ratios) {
    process.start(static_cast<std::int64_t>(entries.next()) - 1);
    terms[0] = plan.offsets[0];
    double highest = -kInfinity;
    for (std::size_t entry = 1; entry < terms.size();) {
      process.draw(std::min(kChunk, terms.size() - entry));
      highest = std::max(highest, highest_of(process.values()));
      for (const double exponent : process.exponents()) {
        terms[entry] = plan.offsets[entry] + exponent;
        ++entry;
      }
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
