#include "pyrw/rare/tilted.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace pyrw::rare {
namespace {

PYRW_INLINE double any_step(const Parts& parts, Walker& walker) {
  const double first = walker.draw(parts[0]);
  return first + walker.draw(parts[1]);
}

}  // namespace

double Tilted::log_score(Walker& walker) const {
  const double log_mgf = parts_[0].log_total() + parts_[1].log_total();
  double position = 0, time = 0;
  while (time < steps_) {
    position += any_step(parts_, walker);
    time += 1;
    walker.visit(position);
    if (position > level_) return time * log_mgf - rate_ * position;
  }
  return kMiss;
}

Split::Split(Tilted climb, Parts parts, std::array<std::size_t, 2> first_big, double jump_share,
             double level, double steps)
    : climb_(std::move(climb)),
      parts_(std::move(parts)),
      big_{parts_[0].tail(first_big[0]), parts_[1].tail(first_big[1])},
      jump_share_(jump_share),
      level_(level),
      steps_(steps) {}

double Split::log_score(Walker& walker) const {
  if (walker.uniform() < jump_share_) return log_jump_score(walker) - native::log(jump_share_);
  return climb_.log_score(walker) - native::log1p(-jump_share_);
}

double Split::small(std::size_t part, Walker& walker) const {
  if (big_[part] == 0) return walker.draw(parts_[part]);
  return parts_[part].isf(big_[part] + (1 - big_[part]) * walker.uniform());
}

double Split::big_step(Walker& walker) const {
  const double either = big_[0] + (1 - big_[0]) * big_[1];
  const std::size_t part = walker.uniform() < big_[0] / either ? 0 : 1;
  const double other = part == 0 ? walker.draw(parts_[1]) : small(0, walker);
  return other + parts_[part].isf(big_[part] * walker.uniform());
}

double Split::log_jump_score(Walker& walker) const {
  const double log_small = native::log1p(-big_[0]) + native::log1p(-big_[1]);
  const double chance = -native::expm1(steps_ * log_small);
  if (chance == 0) return kMiss;
  const double wait = std::floor(native::log1p(-chance * walker.uniform()) / log_small);
  const double jump_time = std::min(wait + 1, steps_);
  double position = 0, time = 0;
  while (time < steps_) {
    time += 1;
    if (time < jump_time) {
      position += small(0, walker);
      position += small(1, walker);
    } else {
      position += time == jump_time ? big_step(walker) : any_step(parts_, walker);
    }
    walker.visit(position);
    if (position > level_) return time < jump_time ? kMiss : native::log(chance);
  }
  return kMiss;
}

double Conditional::log_score(Walker& walker) const {
  // Under a light load the rare sums of several heights would go unseen, and the error with them.
  const double log_load = heights_.log_total();
  const double log_going_on = std::max(log_load, native::log(0.5));
  const double others = walker.geometric(log_going_on);
  double sum = 0, least_tail = 1;
  for (auto left = static_cast<std::uint64_t>(std::min(others, 0x1p62)); left > 0; --left) {
    const double tail = walker.uniform();
    sum += heights_.isf(tail);
    least_tail = std::min(least_tail, tail);
  }
  const double stopping = native::expm1(log_load) / native::expm1(log_going_on);
  const double last_is_largest_and_enough = std::min(least_tail, heights_.sf(level_ - sum));
  return log_load + others * (log_load - log_going_on) +
         native::log(stopping * (others + 1) * last_is_largest_and_enough);
}

}  // namespace pyrw::rare
