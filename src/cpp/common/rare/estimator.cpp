#include "pyrw/rare/estimator.hpp"

#include <algorithm>
#include <cmath>

#include "pyrw/interrupt.hpp"

namespace pyrw::rare {

void Walker::check() {
  constexpr std::uint64_t kDrawsPerPoll = 1U << 15U;
  if (draws_ > most_draws_) throw OutOfDraws{};
  poll_interrupt();
  next_check_ = std::min(draws_ + kDrawsPerPoll, most_draws_);
}

double Walker::geometric(double log_failure) {
  if (log_failure == 0) return native::kInfinity;
  return std::floor(native::log(uniform()) / log_failure);
}

Batch Estimator::sample(Key key, std::size_t count, std::uint64_t most_draws, bool record) const {
  Batch batch;
  Walker walker(key, most_draws, record ? &batch.positions : nullptr);
  try {
    while (batch.log_scores.size() < count) {
      batch.log_scores.push_back(log_score(walker));
      if (record) batch.ends.push_back(batch.positions.size());
    }
  } catch (const Walker::OutOfDraws&) {
    batch.positions.resize(batch.ends.empty() ? 0 : batch.ends.back());
  }
  batch.draws = walker.draws();
  return batch;
}

}  // namespace pyrw::rare
