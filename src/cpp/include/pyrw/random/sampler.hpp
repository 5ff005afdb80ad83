// Drawing from any law. A sampler is immutable, so threads may share it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <variant>
#include <vector>

#include "pyrw/random/exponential.hpp"
#include "pyrw/random/quantile_table.hpp"
#include "pyrw/random/stream.hpp"

namespace pyrw {

struct Constant {
  double value;
};

// Equally likely values.
struct Data {
  std::vector<double> values;
};

// Weighted values, by the alias method (Walker 1977). Probabilities are multiples of 2^-64.
struct Atoms {
  // The high bits of a word choose the row. It gives `own` if the others are below `threshold`.
  struct alignas(32) Row {
    double own, alias;
    std::int64_t threshold;
  };

  Atoms(const std::vector<double>& values, const std::vector<double>& weights);
  explicit Atoms(std::vector<Row> finished_rows);

  std::vector<Row> rows;  // a power of two, and 2 or more
  unsigned low_bits;
};

// Uniform on one of several intervals.
struct Cells {
  Atoms index;
  std::vector<double> lower, upper;
};

struct Sampler;

// Part i is drawn when a uniform lies from edges[i] up to edges[i + 1]. The likeliest comes last.
struct Mixture {
  std::vector<double> edges;
  std::vector<Sampler> parts;
};

// origin + span * k, for the whole number k that is nearest to a draw from the table.
struct Rounded {
  QuantileTable table;
  double origin, span;
};

struct Sampler {
  std::variant<Constant, Data, Atoms, Cells, Exponential, QuantileTable, Rounded, Mixture> method;
};

// Samples 0, 1, ... with the given weights.
Atoms index_sampler(const std::vector<double>& weights);

// Independent draws. The count is a multiple of kLanes, and a few hundred at a time is fastest.
PYRW_KERNEL(void fill(const Sampler& sampler, Stream& stream, double* out, std::size_t count));

// One draw. For many from one law, Draws is several times faster.
double draw(const Sampler& sampler, ScalarStream& stream);

// Hands out draws one at a time, and makes them in bulk. The sampler must outlive it.
class Draws {
 public:
  Draws(const Sampler& sampler, Key key, std::uint64_t channel)
      : stream_(key, channel), sampler_(&sampler) {}

  PYRW_INLINE double next() {
    if (used_ == buffer_.size()) refill();
    return buffer_[used_++];
  }

 private:
  void refill();

  Stream stream_;
  alignas(64) std::array<double, 256> buffer_{};
  const Sampler* sampler_;
  std::size_t used_ = buffer_.size();
};

}  // namespace pyrw
