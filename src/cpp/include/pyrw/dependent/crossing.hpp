// Samples from which to estimate the chance that a process ever exceeds a level.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "pyrw/dependent/process.hpp"

namespace pyrw::dependent {

// Tilts every draw until the level is passed, which it must be. Writes each path's log likelihood
// ratio, given the log normaliser of one step, and returns the number of steps taken.
std::uint64_t tilt_to_passage(const Model& model, Key key, double level, double log_normaliser,
                              std::span<double> log_ratios);

// A mixture over t of the measures that tilt Y_t. Entry 0 is for no tilt, and t + 1 for time t.
struct Plan {
  const Sampler* entry;
  std::span<const double> offsets;  // log of the entry's probability over its normaliser
};

// Writes the log likelihood ratio of each path, or -inf for one that stays at or below the level.
void tilt_to_planned_time(const Model& model, Key key, double level, const Plan& plan,
                          std::span<double> log_ratios);

// As a jump, a draw counts for the larger of its distance from `centre` times either factor.
struct JumpScale {
  double centre, first_factor, second_factor;
  bool can_jump;
  std::span<const double> weights;  // of a draw in Y, by lag; the last holds for ever
};

// The draw that is left open, and the range (after, until] of times of passage.
struct Probe {
  std::int64_t input, time, after, until;
};

struct Range {
  double lower, upper;
};

struct Thresholds {
  Range safe_before, safe_until;  // the open draws that keep Y at or below the level that long
  double largest_jump;            // the open draw is the largest jump if it counts for more
};

// Runs one path for each probe. Of jumps within `tie` of each other, the first is the largest.
void find_thresholds(const Model& model, Key key, double level, double tie,
                     const std::vector<JumpScale>& scales, std::span<const Probe> probes,
                     std::span<Thresholds> out);

}  // namespace pyrw::dependent
