// The waits of a single-server queue, drawn and summed without being stored.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "pyrw/walk/steps.hpp"

namespace pyrw {

// Sums for each of kWalks independent queues.
struct QueueSums {
  std::array<double, kWalks> customers{}, total_wait{};
  std::vector<double> above;  // kWalks counts for each level
  double longest_wait = 0;    // only if there are levels
  bool cut_short = false;
};

// Each queue starts empty, serves its share of `customers`, and runs on until it is empty again.
// So it holds whole busy cycles, and needs no warm-up. At most `overtime` customers are added in
// all. The levels are in rising order.
PYRW_KERNEL(QueueSums run_queues(StepLaw law, Key key, std::uint64_t customers,
                                 std::uint64_t overtime, const std::vector<double>& levels));

}  // namespace pyrw
