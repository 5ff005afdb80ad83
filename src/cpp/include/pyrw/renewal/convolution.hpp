// Convolutions of piecewise functions, each piece an exponential times a Chebyshev series.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "pyrw/simd/target.hpp"

namespace pyrw {

// The points of a quadrature rule, and the most terms that a series may have.
inline constexpr std::size_t kRulePoints = 16;

// On panel i, the weight at y is exp(log_scales[i] - rates[i] * (y - edges[i])).
struct WeightedPanels {
  std::vector<double> edges, log_scales, rates;

  [[nodiscard]] std::size_t size() const { return rates.size(); }
};

// A run of a kernel's pieces, as weights at Chebyshev points that integrate polynomials as it does.
// They make a convolution with a million atoms cost a logarithm of that.
struct PieceBlock {
  double log_scale = 0;
  std::array<double, kRulePoints> weights{};
};

// A function that is 0 outside its panels, and continuous from the right.
struct PiecewiseKernel {
  WeightedPanels panels;
  std::size_t terms = 0;
  std::vector<double> coefficients;  // `terms` for each panel
  std::size_t first_level = 1;
  // blocks[l][i] stands for the 2^(first_level + l) pieces from i times that number.
  std::vector<std::vector<PieceBlock>> blocks;
};

struct ConvolutionRows {
  std::size_t count = 0;
  const double* points = nullptr;
  const double* log_scales = nullptr;  // each row is divided by exp of this
  const double* starts = nullptr;      // if given, each row integrates over y >= this only
};

// Fills in `blocks`.
PYRW_KERNEL(void summarise_pieces(PiecewiseKernel& kernel));

// out[row][panel][k] is the integral of kernel(x - y) weight(y) T_k(y) over the panel.
PYRW_KERNEL(void convolve_basis(const PiecewiseKernel& kernel, const WeightedPanels& basis,
                                std::size_t terms, const ConvolutionRows& rows, double* out));

// The same, against the measure -d(weight T_k), the jumps at both ends of the panel included.
PYRW_KERNEL(void convolve_falls(const PiecewiseKernel& kernel, const WeightedPanels& basis,
                                std::size_t terms, const ConvolutionRows& rows, double* out));

}  // namespace pyrw
