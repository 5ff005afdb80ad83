#include "pyrw/rare/cells.hpp"

#include <cmath>
#include <stdexcept>

namespace pyrw::rare {
namespace {

// A flat cell gets this slope, which moves no draw by more than rounding does.
constexpr double kLeastSlope = 1e-17;
constexpr double kSteepestSlope = 700;

Choice choice_of(std::span<const Cell> cells) {
  std::vector<double> log_masses(cells.size());
  std::ranges::transform(cells, log_masses.begin(), &Cell::log_mass);
  return Choice(log_masses);
}

}  // namespace

Choice::Choice(std::span<const double> log_weights)
    : tails_(log_weights.size() + 1),
      last_(log_weights.size() + 2),
      buckets_(static_cast<double>(log_weights.size())) {
  const std::size_t count = log_weights.size();
  if (count == 0) throw std::invalid_argument("There must be an item to pick.");
  const double peak = std::ranges::max(log_weights);
  for (std::size_t i = count; i-- > 0;) {
    tails_[i] = tails_[i + 1] + native::exp(log_weights[i] - peak);
  }
  const double total = tails_[0];
  log_total_ = peak + native::log(total);
  if (!std::isfinite(log_total_)) throw std::invalid_argument("The weights must be finite.");
  for (double& tail : tails_) tail /= total;

  std::size_t item = count - 1;
  for (std::size_t bucket = 0; bucket < last_.size(); ++bucket) {
    while (item > 0 && tails_[item] * buckets_ < static_cast<double>(bucket)) --item;
    last_[bucket] = static_cast<std::uint32_t>(item);
  }
}

CellLaw::CellLaw(std::span<const Cell> cells) : choice_(choice_of(cells)) {
  shapes_.reserve(cells.size());
  for (const Cell& cell : cells) {
    double slope = std::clamp(cell.slope, -kSteepestSlope, kSteepestSlope);
    if (std::abs(slope) < kLeastSlope) slope = kLeastSlope;
    shapes_.push_back({cell.lower, cell.width, native::expm1(slope), 1 / slope});
  }
}

double CellLaw::sf(double x) const {
  const auto after = std::ranges::upper_bound(shapes_, x, {}, &Shape::lower);
  if (after == shapes_.begin()) return 1;
  const std::size_t i = after - shapes_.begin() - 1;
  const Shape& shape = shapes_[i];
  if (x >= shape.lower + shape.width) return tail(i + 1);
  const double share = (x - shape.lower) / shape.width;
  const double before = native::expm1(share / shape.inverse_slope) / shape.growth;
  return tail(i) - before * (tail(i) - tail(i + 1));
}

}  // namespace pyrw::rare
