// A make-to-order plant: recursion (2.1) of Araman and Glynn (2006), in independent batches.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "pyrw/random/sampler.hpp"

namespace pyrw::dependent {

struct Plant {
  const Sampler *interarrival, *processing, *supplier_delay;
  // The plant forgets its past at an order whose delay is at least this, if all earlier work is
  // done within that time. Batches begin at such orders.
  double renewal_delay;
};

// The columns of a batch's row. Then come the waits above each level, and the lead times.
enum Column : std::size_t { kOrders, kCycles, kCrossings, kWaits, kLeadTimes, kColumns };

struct OrderRun {
  double longest_lead_time = 0;
  bool cut_short = false;
};

// Fills each row of `sums` from at least `orders` orders. The run as a whole waits for the ends of
// batches for at most `overtime` orders. Levels are in rising order.
OrderRun run_orders(const Plant& plant, Key key, std::uint64_t orders, std::uint64_t overtime,
                    std::span<const double> levels, std::span<double> sums);

}  // namespace pyrw::dependent
