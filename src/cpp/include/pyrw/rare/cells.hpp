// Laws as tables of cells, drawn by inversion so that the far right tail keeps its digits.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "pyrw/simd/math.hpp"

namespace pyrw::rare {

// Picks one of several weighted items, by the indexed search of Chen and Asau (1974).
class Choice {
 public:
  explicit Choice(std::span<const double> log_weights);

  [[nodiscard]] double log_total() const { return log_total_; }
  // The probability of this item or a later one.
  [[nodiscard]] double tail(std::size_t item) const { return tails_[item]; }

  // The item with tail(item + 1) < u <= tail(item), for u in (0, 1].
  [[nodiscard]] PYRW_INLINE std::size_t pick(double u) const {
    const auto bucket = static_cast<std::size_t>(static_cast<std::int64_t>(u * buckets_));
    std::size_t first = last_[bucket + 1];
    for (std::size_t span = last_[bucket] - first; span > 0; span /= 2) {
      const std::size_t half = (span + 1) / 2;
      first += tails_[first + half] >= u ? half : 0;
    }
    return first;
  }

 private:
  std::vector<double> tails_;
  std::vector<std::uint32_t> last_;  // the last item that each bucket of u can give
  double buckets_;
  double log_total_;
};

// An interval with a density proportional to exp(slope * share of the width). Width 0 is an atom.
struct Cell {
  double lower, width, slope, log_mass;
};

class CellLaw {
 public:
  explicit CellLaw(std::span<const Cell> cells);

  [[nodiscard]] double log_total() const { return choice_.log_total(); }
  [[nodiscard]] double tail(std::size_t cell) const { return choice_.tail(cell); }

  [[nodiscard]] bool is_constant() const { return shapes_.size() == 1 && shapes_[0].width == 0; }
  [[nodiscard]] double lowest() const { return shapes_[0].lower; }

  // The value that has probability u of the law after it, in the order of the cells.
  [[nodiscard]] PYRW_INLINE double isf(double u) const {
    const std::size_t i = choice_.pick(u);
    const Shape& shape = shapes_[i];
    if (shape.width == 0) return shape.lower;
    const double mass = tail(i) - tail(i + 1), grown = (tail(i) - u) * shape.growth;
    const double share = log_of_ratio(mass, grown) * shape.inverse_slope;
    return shape.lower + shape.width * (share < 1 ? share : 1);
  }

  // P(Y > x), for cells that are sorted and do not overlap.
  [[nodiscard]] double sf(double x) const;

 private:
  struct Shape {
    double lower, width, growth, inverse_slope;
  };

  // log((base + change) / base). Nearly all cells are nearly flat, and need only a short series.
  PYRW_INLINE static double log_of_ratio(double base, double change) {
    const double s = change / (2 * base + change), z = s * s;
    if (z > 1.0 / 64) return native::log1p(change / base);
    const double w = z * z;
    return s * ((2 + z * (2. / 3)) +
                w * ((2. / 5 + z * (2. / 7)) + w * ((2. / 9 + z * (2. / 11)) + w * (2. / 13))));
  }

  Choice choice_;
  std::vector<Shape> shapes_;
};

}  // namespace pyrw::rare
