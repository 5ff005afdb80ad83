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

std::size_t piece_at(const WeightedPanels& panels, double s) {
  const auto after = std::upper_bound(panels.edges.begin(), panels.edges.end(), s);
  return static_cast<std::size_t>(after - panels.edges.begin()) - 1;
}

template <class Real>
PYRW_INLINE Real series(const PiecewiseKernel& kernel, std::size_t piece, Real t) {
  const double* coefficients = &kernel.coefficients[piece * kernel.terms];
  const Real twice = t + t;
  Real current{}, previous{};
  for (std::size_t k = kernel.terms - 1; k > 0; --k) {
    const Real next = twice * current + (coefficients[k] - previous);
    previous = current;
    current = next;
  }
  return t * current + (coefficients[0] - previous);
}

// The Chebyshev moments of kernel(s) exp(log_scale + rate s), in the variable (origin - s) / half
// - 1.
class Moments {
 public:
  Moments(const PiecewiseKernel& kernel, std::size_t terms, double origin, double width,
          double log_scale, double rate)
      : kernel_(kernel),
        terms_(terms),
        origin_(origin),
        per_half_(2 / width),
        log_scale_(log_scale),
        rate_(rate) {}

  void add_range(double low, double high) {
    const std::vector<double>& edges = kernel_.panels.edges;
    low = max(low, edges.front());
    high = min(high, edges.back());
    if (low >= high) return;
    for (std::size_t piece = piece_at(kernel_.panels, low); edges[piece] < high;) {
      const std::size_t covered = edges[piece] >= low ? add_largest_block(piece, high) : 0;
      if (covered == 0) add_piece(piece, max(low, edges[piece]), min(high, edges[piece + 1]));
      piece += std::max<std::size_t>(covered, 1);
    }
  }

  void write(double* out) {
    for (std::size_t k = 0; k < terms_; ++k) {
      if (empty_) {
        out[k] = 0;
        continue;
      }
      // The same tree of sums for every vector width.
      for (std::size_t half = kRulePoints / 2; half > 0; half /= 2) {
        for (std::size_t i = 0; i < half; ++i) sums_[k][i] += sums_[k][i + half];
      }
      out[k] = sums_[k][0];
    }
  }

 private:
  // Returns how many pieces it took.
  std::size_t add_largest_block(std::size_t first, double high) {
    const std::vector<double>& edges = kernel_.panels.edges;
    const PieceBlock* block = nullptr;
    std::size_t length = 0;
    for (std::size_t level = 0; level < kernel_.blocks.size(); ++level) {
      const std::size_t shift = kernel_.first_level + level, count = std::size_t{1} << shift;
      if (first % count != 0 || (first >> shift) >= kernel_.blocks[level].size()) break;
      const double end = edges[first + count];
      if (end > high || std::fabs(rate_) * (end - edges[first]) > kBlockRange) break;
      block = &kernel_.blocks[level][first >> shift];
      length = count;
    }
    if (block == nullptr) return 0;
    const double half = (edges[first + length] - edges[first]) / 2, middle = edges[first] + half;
    const double exponent = block->log_scale + log_scale_ + rate_ * middle;
    if (exponent < kFadedInRow) return length;
    Rule weights;
    for (std::size_t i = 0; i < kRulePoints; i += kWidth) {
      const Doubles offset = half * load(&kChebyshevPoints[i]);
      store(&weights[i], load(&block->weights[i]) * exp(exponent + rate_ * offset));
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
    const double start = panels.edges[piece], per_half = 2 / (panels.edges[piece + 1] - start);
    const double slope = rate_ - panels.rates[piece];
    const double exponent = panels.log_scales[piece] - panels.rates[piece] * (middle - start) +
                            (log_scale_ + rate_ * middle);
    if (exponent < kFadedInRow) return;
    Rule weights;
    for (std::size_t i = 0; i < kRulePoints; i += kWidth) {
      const Doubles offset = half * load(&kGaussPoints[i]);
      const Doubles value = series(kernel_, piece, (middle - start + offset) * per_half - 1.0);
      store(&weights[i], half * load(&kGaussWeights[i]) * value * exp(exponent + slope * offset));
    }
    accumulate(kGaussPoints, weights, middle, half);
  }

  void accumulate(const Rule& points, const Rule& weights, double middle, double half) {
    if (empty_) std::fill_n(sums_.begin(), terms_, Rule{});
    empty_ = false;
    for (std::size_t i = 0; i < kRulePoints; i += kWidth) {
      // Far from the origin, rounding may push a point out of a narrow panel.
      const Doubles loose = (origin_ - middle - half * load(&points[i])) * per_half_ - 1.0;
      const Doubles t = max(min(loose, broadcast(1.0)), broadcast(-1.0)), twice = t + t;
      Doubles current = load(&weights[i]), previous = current * t;
      for (std::size_t k = 0; k < terms_; ++k) {
        store(&sums_[k][i], load(&sums_[k][i]) + current);
        const Doubles next = twice * current - previous;
        previous = current;
        current = next;
      }
    }
  }

  const PiecewiseKernel& kernel_;
  std::size_t terms_;
  double origin_, per_half_, log_scale_, rate_;
  bool empty_ = true;
  std::array<Rule, kRulePoints> sums_;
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
  Moments moments(kernel, kRulePoints, high, high - low, -block.log_scale, 0);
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

// kernel(s) exp(log_scale)
double value_at(const PiecewiseKernel& kernel, double s, double log_scale) {
  const WeightedPanels& panels = kernel.panels;
  if (s < panels.edges.front() || s >= panels.edges.back()) return 0;
  const std::size_t piece = piece_at(panels, s);
  const double offset = s - panels.edges[piece];
  const double exponent = panels.log_scales[piece] - panels.rates[piece] * offset + log_scale;
  if (exponent < kFadedInRow) return 0;
  const double width = panels.edges[piece + 1] - panels.edges[piece];
  return exp(exponent) * series(kernel, piece, 2 * offset / width - 1);
}

void convolve_panel(const PiecewiseKernel& kernel, const WeightedPanels& basis, std::size_t panel,
                    std::size_t terms, const ConvolutionRows& rows, std::size_t row, double* out) {
  const double x = rows.points[row], left = basis.edges[panel], right = basis.edges[panel + 1];
  const double rate = basis.rates[panel];
  const double log_scale = basis.log_scales[panel] - rate * (x - left) - rows.log_scales[row];
  Moments moments(kernel, terms, x - left, right - left, log_scale, rate);
  moments.add_range(x - right, x - (rows.starts == nullptr ? left : max(left, rows.starts[row])));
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
    for (std::size_t panel = 0; panel < basis.size(); ++panel, out += terms) {
      Rule moments;
      convolve_panel(kernel, basis, panel, terms, rows, row, moments.data());
      const double x = rows.points[row], left = basis.edges[panel], right = basis.edges[panel + 1];
      const double rate = basis.rates[panel];
      const double log_scale = basis.log_scales[panel] - rows.log_scales[row];
      const double at_left = value_at(kernel, x - left, log_scale);
      const double at_right = value_at(kernel, x - right, log_scale - rate * (right - left));
      // T_k' = 2k (T_{k-1} + T_{k-3} + ...), with T_0 counted by half.
      std::array<double, 2> below{0, -moments[0] / 2};
      for (std::size_t k = 0; k < terms; ++k) {
        if (k > 0) below[k % 2] += moments[k - 1];
        const double slope = 4 * static_cast<double>(k) * below[k % 2] / (right - left);
        out[k] = rate * moments[k] - slope + at_right - (k % 2 == 0 ? at_left : -at_left);
      }
    }
  }
}

}  // namespace pyrw::PYRW_TARGET
