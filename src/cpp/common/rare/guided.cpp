#include "pyrw/rare/guided.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace pyrw::rare {
namespace {

// A walk whose expected score has fallen this low goes on only by chance, with a larger weight.
constexpr double kLogRouletteBelow = -4;
constexpr double kSurvival = 0.25;

double normal(Walker& walker) {
  while (true) {
    const double x = 2 * walker.uniform() - 1, y = 2 * walker.uniform() - 1;
    const double square = x * x + y * y;
    if (square > 0 && square < 1) return x * std::sqrt(-2 * native::log(square) / square);
  }
}

// A gamma variable less its mean, by Marsaglia and Tsang (2000).
double centred_gamma(double shape, Walker& walker) {
  if (shape < 1) {
    const double larger = centred_gamma(shape + 1, walker) + shape + 1;
    return larger * native::exp(native::log(walker.uniform()) / shape) - shape;
  }
  // Past this shape all but 3e-11 of proposals pass, and the test would be lost in rounding.
  constexpr double kAlwaysPasses = 1e9;
  const double d = shape - 1.0 / 3;
  while (true) {
    const double z = normal(walker), t = z / (3 * std::sqrt(d));
    const double excess = t * (3 + t * (3 + t));
    if (shape > kAlwaysPasses || (t > -1 && native::log(walker.uniform()) <
                                                z * z / 2 + d * (3 * native::log1p(t) - excess))) {
      return d * excess - 1.0 / 3;
    }
  }
}

// A shifted gamma variable with the first three moments of a sum of small steps.
double sum_of_small_steps(const Row& row, double count, Walker& walker) {
  if (count == 0) return 0;
  const double shape = 4 * count / std::max(row.skewness * row.skewness, 1e-20);
  const double spread = std::copysign(row.deviation * std::sqrt(count / shape), row.skewness);
  return count * row.mean + spread * centred_gamma(shape, walker);
}

}  // namespace

GuidedPart::GuidedPart(std::span<const Cell> cells, const std::vector<std::size_t>& starts,
                       std::vector<double> log_boosts)
    : log_boosts_(std::move(log_boosts)) {
  if (starts.size() < 2 || starts.back() != cells.size() || !std::ranges::is_sorted(starts) ||
      log_boosts_.size() % (starts.size() - 1) != 0) {
    throw std::invalid_argument("The groups do not match the cells and the boosts.");
  }
  for (std::size_t g = 0; g + 1 < starts.size(); ++g) {
    groups_.emplace_back(cells.subspan(starts[g], starts[g + 1] - starts[g]));
  }
  std::vector<double> log_weights(groups());
  for (std::size_t first = 0; first < log_boosts_.size(); first += groups()) {
    for (std::size_t g = 0; g < groups(); ++g) {
      log_weights[g] = groups_[g].log_total() + log_boosts_[first + g];
    }
    proposals_.emplace_back(log_weights);
  }
}

double GuidedPart::draw(std::size_t row, double u, Walker& walker, double& log_weight) const {
  const std::size_t group = proposals_[row].pick(u);
  log_weight += proposals_[row].log_total() - log_boosts_[row * groups() + group];
  return walker.draw(groups_[group]);
}

Guided::Guided(std::array<GuidedPart, 2> parts, std::vector<Row> rows, double level, double steps)
    : parts_(std::move(parts)), rows_(std::move(rows)), level_(level), steps_(steps) {
  if (rows_.empty() || parts_[0].rows() != rows_.size() || parts_[1].rows() != rows_.size()) {
    throw std::invalid_argument("Each part needs boosts for every row.");
  }
}

void Guided::move(State& state, double by) const {
  state.position += by;
  const double distance = level_ - state.position;
  const std::size_t next = state.row + 1;
  if (rows_[state.row].lower <= distance && next < rows_.size() && distance < rows_[next].lower) {
    return;
  }
  const auto after = std::ranges::upper_bound(rows_, distance, {}, &Row::lower);
  state.row = after == rows_.begin() ? 0 : after - rows_.begin() - 1;
}

void Guided::draw(std::size_t part, double u, State& state, Walker& walker) const {
  move(state, parts_[part].draw(state.row, u, walker, state.log_weight));
}

// Small steps up to the next one that is not small, or up to the longest leap.
void Guided::leap(State& state, Walker& walker) const {
  const Row& row = rows_[state.row];
  const auto big = [&](std::size_t part) {
    return parts_[part].tail(state.row, static_cast<std::size_t>(row.small_groups[part]));
  };
  const double first = big(0), second = big(1);
  const double log_going_on = native::log1p(-first) + native::log1p(-second);
  const double count = std::min(walker.geometric(log_going_on), row.longest);
  if (count > 0) state.log_weight += count * (row.log_small - log_going_on);
  state.time += count;
  move(state, sum_of_small_steps(row, count, walker));
  if (count == row.longest) return;

  // The row may have changed, so each forced draw corrects for the chance that it has now.
  state.time += 1;
  if (walker.uniform() * (first + (1 - first) * second) < first) {
    const double now = big(0);
    state.log_weight += native::log(now / first);
    draw(0, now * walker.uniform(), state, walker);
    draw(1, walker.uniform(), state, walker);
    return;
  }
  const double first_now = big(0);
  state.log_weight += native::log1p(-first_now) - native::log1p(-first);
  draw(0, first_now + (1 - first_now) * walker.uniform(), state, walker);
  const double second_now = big(1);
  state.log_weight += native::log(second_now / second);
  draw(1, second_now * walker.uniform(), state, walker);
}

double Guided::log_score(Walker& walker) const {
  State state;
  move(state, 0);
  const double log_low = rows_[state.row].log_guide + kLogRouletteBelow;
  while (state.time < steps_) {
    if (rows_[state.row].longest > 0) {
      leap(state, walker);
    } else {
      state.time += 1;
      draw(0, parts_[0].groups() > 1 ? walker.uniform() : 1, state, walker);
      draw(1, walker.uniform(), state, walker);
    }
    walker.visit(state.position);
    if (state.position > level_) return state.time <= steps_ ? state.log_weight : kMiss;
    if (state.row + 1 == rows_.size() || state.log_weight + rows_[state.row].log_guide < log_low) {
      if (walker.uniform() >= kSurvival) return kMiss;
      state.log_weight -= native::log(kSurvival);
    }
  }
  return kMiss;
}

}  // namespace pyrw::rare
