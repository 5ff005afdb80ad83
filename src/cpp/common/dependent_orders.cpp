#include <algorithm>
#include <numeric>
#include <vector>

#include "pyrw/dependent/orders.hpp"
#include "pyrw/interrupt.hpp"

namespace pyrw::dependent {
namespace {

// The plant as one order finds it. Times count from the moment when that order is placed.
class Line {
 public:
  Line(const Plant& plant, Key key)
      : gaps_(*plant.interarrival, key, 0),
        processing_times_(*plant.processing, key, 1),
        delays_(*plant.supplier_delay, key, 2),
        renewal_delay_(plant.renewal_delay),
        delay_(delays_.next()),
        processing_(processing_times_.next()),
        renews_(delay_ >= renewal_delay_) {}

  PYRW_INLINE void next_order() {
    if (++placed_ % 65536 == 0) poll_interrupt();
    const double gap = gaps_.next(), delay = delays_.next();
    const double between_deliveries = gap + delay - delay_;
    renews_ = delay >= renewal_delay_ && lead_time() - gap <= renewal_delay_;
    crossed_ = between_deliveries < 0;
    parts_wait_ = std::max(parts_wait_ + (processing_ - between_deliveries), 0.0);
    delay_ = delay;
    processing_ = processing_times_.next();
  }

  [[nodiscard]] double wait() const { return delay_ + parts_wait_; }
  [[nodiscard]] double lead_time() const { return wait() + processing_; }
  [[nodiscard]] bool renews() const { return renews_; }
  [[nodiscard]] bool crossed() const { return crossed_; }

 private:
  Draws gaps_, processing_times_, delays_;
  double renewal_delay_, delay_, processing_, parts_wait_ = 0;
  std::uint64_t placed_ = 0;
  bool renews_, crossed_ = false;
};

class Histogram {
 public:
  explicit Histogram(std::span<const double> levels)
      : levels_(levels), counts_(levels.size() + 1) {}

  PYRW_INLINE void add(double value) {
    // Halving without branches, which a random value would mispredict.
    std::size_t below = 0;
    for (std::size_t left = levels_.size(); left > 0; left /= 2) {
      below += static_cast<std::size_t>(levels_[below + left / 2] < value) * (left - left / 2);
    }
    ++counts_[below];
  }

  void write_counts_above(std::span<double> out) const {
    std::partial_sum(counts_.rbegin(), counts_.rend() - 1, out.rbegin());
  }

 private:
  std::span<const double> levels_;
  std::vector<std::uint64_t> counts_;
};

}  // namespace

OrderRun run_orders(const Plant& plant, Key key, std::uint64_t orders, std::uint64_t overtime,
                    std::span<const double> levels, std::span<double> sums) {
  Line line(plant, key);
  OrderRun run;
  const auto within_cycle = [&] {
    if (line.renews()) return false;
    run.cut_short = overtime == 0;
    if (overtime > 0) --overtime;
    return !run.cut_short;
  };
  while (within_cycle()) line.next_order();

  const std::size_t width = kColumns + 2 * levels.size();
  for (std::size_t first = 0; first < sums.size(); first += width) {
    Histogram waits(levels), lead_times(levels);
    std::uint64_t count = 0, cycles = 0, crossings = 0;
    double total_wait = 0, total_lead_time = 0;
    for (; count < orders || within_cycle(); ++count) {
      cycles += static_cast<std::uint64_t>(line.renews());
      total_wait += line.wait();
      total_lead_time += line.lead_time();
      run.longest_lead_time = std::max(run.longest_lead_time, line.lead_time());
      waits.add(line.wait());
      lead_times.add(line.lead_time());
      line.next_order();
      crossings += static_cast<std::uint64_t>(line.crossed());
    }
    const std::span<double> row = sums.subspan(first, width);
    row[kOrders] = static_cast<double>(count);
    row[kCycles] = static_cast<double>(cycles);
    row[kCrossings] = static_cast<double>(crossings);
    row[kWaits] = total_wait;
    row[kLeadTimes] = total_lead_time;
    waits.write_counts_above(row.subspan(kColumns, levels.size()));
    lead_times.write_counts_above(row.last(levels.size()));
  }
  return run;
}

}  // namespace pyrw::dependent
