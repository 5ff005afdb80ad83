#include "pyrw/renewal/convolution.hpp"

#include <algorithm>
#include <cmath>

#include "pyrw/interrupt.hpp"
#include "pyrw/simd/math.hpp"

namespace pyrw::PYRW_TARGET {
namespace {

using Rule = std::array<double, kRulePoints>;

constexpr Rule mirrored(const std::array<double, kRulePoints / 2>& half, double sign) {
  Rule rule{};
  for (std::size_t i = 0; i < half.size(); ++i) {
    rule[half.size() + i] = half[i];
    rule[half.size() - 1 - i] = sign * half[i];
  }
  return rule;
}

constexpr Rule kGaussPoints =
    mirrored({0.09501250983763744, 0.2816035507792589, 0.45801677765722737, 0.6178762444026438,
              0.755404408355003, 0.8656312023878318, 0.9445750230732326, 0.9894009349916499},
             -1);
constexpr Rule kGaussWeights =
    mirrored({0.1894506104550685, 0.18260341504492358, 0.16915651939500254, 0.14959598881657674,
              0.12462897125553388, 0.09515851168249279, 0.062253523938647894, 0.027152459411754096},
             1);
constexpr Rule kChebyshevPoints =
    mirrored({0.0980171403295606, 0.2902846772544624, 0.47139673682599764, 0.6343932841636455,
              0.773010453362737, 0.881921264348355, 0.9569403357322088, 0.9951847266721969},
             -1);

// By how much an exponent may change across one Gauss rule, and across a block.
constexpr double kRuleRange = 8, kBlockRange = 1;
// Exponents below the peak of a piece, and below the scale of a row, that no longer count.
constexpr double kFadedInPiece = 48, kFadedInRow = -600;

// The points of a rule, as vectors. Recurrences step all of them at once, to hide their latency.
constexpr std::size_t kVectors = kRulePoints / kWidth;
using Lanes = std::array<Doubles, kVectors>;

template <class Real, std::size_t kCount>
PYRW_INLINE std::array<Real, kCount> series(const PiecewiseKernel& kernel, std::size_t piece,
                                            const std::array<Real, kCount>& t) {
  const double* coefficients = &kernel.coefficients[piece * kernel.terms];
  std::array<Real, kCount> current{}, previous{};
  for (std::size_t k = kernel.terms - 1; k > 0; --k) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kCount; ++i) {
      const Real next = (t[i] + t[i]) * current[i] + (coefficients[k] - previous[i]);
      previous[i] = current[i];
      current[i] = next;
    }
  }
#pragma GCC unroll 8
  for (std::size_t i = 0; i < kCount; ++i) {
    current[i] = t[i] * current[i] + (coefficients[0] - previous[i]);
  }
  return current;
}

// The same tree of sums for every vector width.
PYRW_INLINE double total(Lanes lanes) {
#pragma GCC unroll 4
  for (std::size_t half = kVectors / 2; half > 0; half /= 2) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < half; ++i) lanes[i] += lanes[i + half];
  }
  const Doubles v = lanes[0];
#if PYRW_WIDTH == 8
  return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
#elif PYRW_WIDTH == 4
  return (v[0] + v[2]) + (v[1] + v[3]);
#else
  return v[0] + v[1];
#endif
}

// The Chebyshev moments of kernel(pivot + s) exp(log_scale + rate s), in the variable that runs
// from -1 at s = origin to 1 at s = origin - width.
class Moments {
 public:
  Moments(const PiecewiseKernel& kernel, std::size_t terms, double pivot, double origin,
          double width, double log_scale, double rate)
      : kernel_(kernel),
        terms_(terms),
        pivot_(pivot),
        origin_(origin),
        per_half_(2 / width),
        log_scale_(log_scale),
        rate_(rate) {}

  void add_range(double low, double high) {
    low = max(low, edge(0));
    high = min(high, edge(kernel_.panels.size()));
    if (low >= high) return;
    const auto is_after = [this](double s, double unshifted) { return s < unshifted - pivot_; };
    const std::vector<double>& edges = kernel_.panels.edges;
    const auto after = std::upper_bound(edges.begin(), edges.end(), low, is_after);
    for (auto piece = static_cast<std::size_t>(after - edges.begin()) - 1; edge(piece) < high;) {
      const std::size_t covered = edge(piece) >= low ? add_largest_block(piece, high) : 0;
      if (covered == 0) add_piece(piece, max(low, edge(piece)), min(high, edge(piece + 1)));
      piece += std::max<std::size_t>(covered, 1);
    }
  }

  void write(double* out) const {
    for (std::size_t k = 0; k < terms_; ++k) out[k] = empty_ ? 0 : total(sums_[k]);
  }

 private:
  [[nodiscard]] double edge(std::size_t index) const {
    return kernel_.panels.edges[index] - pivot_;
  }

  // Returns how many pieces it took.
  std::size_t add_largest_block(std::size_t first, double high) {
    const PieceBlock* block = nullptr;
    std::size_t length = 0;
    for (std::size_t level = 0; level < kernel_.blocks.size(); ++level) {
      const std::size_t shift = kernel_.first_level + level, count = std::size_t{1} << shift;
      if ((first & (count - 1)) != 0 || (first >> shift) >= kernel_.blocks[level].size()) break;
      const double end = edge(first + count);
      if (end > high || std::fabs(rate_) * (end - edge(first)) > kBlockRange) break;
      block = &kernel_.blocks[level][first >> shift];
      length = count;
    }
    if (block == nullptr) return 0;
    const double half = (edge(first + length) - edge(first)) / 2, middle = edge(first) + half;
    const double exponent = block->log_scale + log_scale_ + rate_ * middle;
    if (exponent < kFadedInRow) return length;
    Lanes weights;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kVectors; ++i) {
      const Doubles offset = half * load(&kChebyshevPoints[i * kWidth]);
      weights[i] = load(&block->weights[i * kWidth]) * exp(exponent + rate_ * offset);
    }
    accumulate(kChebyshevPoints, weights, middle, half);
    return length;
  }

  // Rules side by side, from the end where the integrand is largest until it has faded.
  void add_piece(std::size_t piece, double low, double high) {
    const double slope = rate_ - kernel_.panels.rates[piece];
    const double range = std::fabs(slope) * (high - low);
    if (range <= kRuleRange) return add_rule(piece, low + (high - low) / 2, (high - low) / 2);
    const double kept = min(range, kFadedInPiece);
    const int rules = static_cast<int>(std::ceil(kept / kRuleRange));
    const double half = kept / std::fabs(slope) / (2 * rules);
    for (int rule = 0; rule < rules; ++rule) {
      const double inwards = (2 * rule + 1) * half;
      add_rule(piece, slope > 0 ? high - inwards : low + inwards, half);
    }
  }

  void add_rule(std::size_t piece, double middle, double half) {
    const WeightedPanels& panels = kernel_.panels;
    const double start = edge(piece),
                 per_half = 2 / (panels.edges[piece + 1] - panels.edges[piece]);
    const double slope = rate_ - panels.rates[piece];
    const double exponent = panels.log_scales[piece] - panels.rates[piece] * (middle - start) +
                            (log_scale_ + rate_ * middle);
    if (exponent < kFadedInRow) return;
    Lanes t, weights;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kVectors; ++i) {
      const Doubles offset = half * load(&kGaussPoints[i * kWidth]);
      t[i] = (middle - start + offset) * per_half - 1.0;
      weights[i] = half * load(&kGaussWeights[i * kWidth]) * exp(exponent + slope * offset);
    }
    const Lanes values = series(kernel_, piece, t);
    for (std::size_t i = 0; i < kVectors; ++i) weights[i] *= values[i];
    accumulate(kGaussPoints, weights, middle, half);
  }

  PYRW_INLINE void accumulate(const Rule& points, Lanes current, double middle, double half) {
    Lanes twice, previous;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kVectors; ++i) {
      const Doubles t = (origin_ - middle - half * load(&points[i * kWidth])) * per_half_ - 1.0;
      twice[i] = t + t;
      previous[i] = current[i] * t;
    }
    for (std::size_t k = 0; k < terms_; ++k) {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < kVectors; ++i) {
        sums_[k][i] = empty_ ? current[i] : sums_[k][i] + current[i];
        const Doubles next = twice[i] * current[i] - previous[i];
        previous[i] = current[i];
        current[i] = next;
      }
    }
    empty_ = false;
  }

  const PiecewiseKernel& kernel_;
  std::size_t terms_;
  double pivot_, origin_, per_half_, log_scale_, rate_;
  bool empty_ = true;
  std::array<Lanes, kRulePoints> sums_;
};

PieceBlock summarise(const PiecewiseKernel& kernel, std::size_t first, std::size_t end) {
  const WeightedPanels& panels = kernel.panels;
  PieceBlock block;
  block.log_scale = -kInfinity;
  for (std::size_t i = first; i < end; ++i) {
    const double rise = -panels.rates[i] * (panels.edges[i + 1] - panels.edges[i]);
    block.log_scale = max(block.log_scale, panels.log_scales[i] + max(rise, 0.0));
  }
  const double low = panels.edges[first], high = panels.edges[end];
  Moments moments(kernel, kRulePoints, 0, high, high - low, -block.log_scale, 0);
  moments.add_range(low, high);
  Rule sums;
  moments.write(sums.data());
  for (std::size_t i = 0; i < kRulePoints; ++i) {
    // The moments' variable runs against s.
    const double t = -kChebyshevPoints[i];
    double previous = 1, current = t, total = sums[0] / 2;
    for (std::size_t k = 1; k < kRulePoints; ++k) {
      total += sums[k] * current;
      const double next = 2 * t * current - previous;
      previous = current;
      current = next;
    }
    block.weights[i] = total * (2.0 / kRulePoints);
  }
  return block;
}

struct Scaled {
  double value = 0, exponent = -kInfinity;

  [[nodiscard]] double times_exp(double more) const {
    return exponent + more < kFadedInRow ? 0 : value * exp(exponent + more);
  }
};

Scaled value_at(const PiecewiseKernel& kernel, double s) {
  const WeightedPanels& panels = kernel.panels;
  if (s < panels.edges.front() || s >= panels.edges.back()) return {};
  const auto after = std::upper_bound(panels.edges.begin(), panels.edges.end(), s);
  const auto piece = static_cast<std::size_t>(after - panels.edges.begin()) - 1;
  const double offset = s - panels.edges[piece];
  const double width = panels.edges[piece + 1] - panels.edges[piece];
  return {series(kernel, piece, std::array{2 * offset / width - 1})[0],
          panels.log_scales[piece] - panels.rates[piece] * offset};
}

void convolve_panel(const PiecewiseKernel& kernel, const WeightedPanels& basis, std::size_t panel,
                    std::size_t terms, const ConvolutionRows& rows, std::size_t row, double* out) {
  const double x = rows.points[row], left = basis.edges[panel], right = basis.edges[panel + 1];
  const double rate = basis.rates[panel], width = right - left;
  // Positions are measured from x near the panel, to keep the kernel's fine structure round 0,
  // and from the panel far from it, to keep the panel's own.
  const bool distant = std::fabs(x - left) > 16 * width;
  const double base = distant ? left : x, origin = base - left;
  const double log_scale = basis.log_scales[panel] - rate * origin - rows.log_scales[row];
  Moments moments(kernel, terms, x - base, origin, width, log_scale, rate);
  moments.add_range(base - right,
                    base - (rows.starts == nullptr ? left : max(left, rows.starts[row])));
  moments.write(out);
}

}  // namespace

void summarise_pieces(PiecewiseKernel& kernel) {
  const std::size_t pieces = kernel.panels.size();
  kernel.first_level = pieces > 65536 ? 3 : 1;  // saves memory where it counts
  kernel.blocks.clear();
  for (std::size_t length = std::size_t{1} << kernel.first_level; length <= pieces; length *= 2) {
    std::vector<PieceBlock> level(pieces / length);
    for (std::size_t i = 0; i < level.size(); ++i) {
      if (i % 1024 == 0) poll_interrupt();
      level[i] = summarise(kernel, i * length, (i + 1) * length);
    }
    kernel.blocks.push_back(std::move(level));
  }
}

void convolve_basis(const PiecewiseKernel& kernel, const WeightedPanels& basis, std::size_t terms,
                    const ConvolutionRows& rows, double* out) {
  for (std::size_t row = 0; row < rows.count; ++row) {
    if (row % 16 == 0) poll_interrupt();
    for (std::size_t panel = 0; panel < basis.size(); ++panel, out += terms) {
      convolve_panel(kernel, basis, panel, terms, rows, row, out);
    }
  }
}

void convolve_falls(const PiecewiseKernel& kernel, const WeightedPanels& basis, std::size_t terms,
                    const ConvolutionRows& rows, double* out) {
  for (std::size_t row = 0; row < rows.count; ++row) {
    if (row % 16 == 0) poll_interrupt();
    const double x = rows.points[row];
    Scaled next = value_at(kernel, x - basis.edges[0]);
    for (std::size_t panel = 0; panel < basis.size(); ++panel, out += terms) {
      Rule moments;
      convolve_panel(kernel, basis, panel, terms, rows, row, moments.data());
      const double left = basis.edges[panel], right = basis.edges[panel + 1];
      const double rate = basis.rates[panel], per_width = 4 / (right - left);
      const double log_scale = basis.log_scales[panel] - rows.log_scales[row];
      const double at_left = next.times_exp(log_scale);
      next = value_at(kernel, x - right);
      const double at_right = next.times_exp(log_scale - rate * (right - left));
      // T_k' = 2k (T_{k-1} + T_{k-3} + ...), with T_0 counted by half.
      std::array<double, 2> below{0, -moments[0] / 2};
      for (std::size_t k = 0; k < terms; ++k) {
        if (k > 0) below[k % 2] += moments[k - 1];
        const double slope = per_width * static_cast<double>(k) * below[k % 2];
        out[k] = rate * moments[k] - slope + at_right - (k % 2 == 0 ? at_left : -at_left);
      }
    }
  }
}

}  // namespace pyrw::PYRW_TARGET
