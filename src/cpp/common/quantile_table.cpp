#include "pyrw/random/quantile_table.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace pyrw {
namespace {

using Cubic = QuantileTable::Cubic;

// The largest relative error of a tail probability that a cubic may cause.
constexpr double kTolerance = 2e-7;
constexpr Cubic kNoFit{{native::kNaN, 0, 0, 0}};

double evaluate(const Cubic& cubic, double u) {
  const auto& [c0, c1, c2, c3] = cubic.coefficients;
  return native::horner(u, c0, c1, c2, c3);
}

// At Gauss-Legendre nodes, where the error averages out of the cell's mean.
Cubic interpolate(const HalfLaw& half, double start, double width) {
  constexpr std::array kNodes{0.06943184420297371, 0.33000947820757187, 0.6699905217924281,
                              0.9305681557970262};
  std::array<double, 4> u{}, c{};
  for (std::size_t i = 0; i < 4; ++i) {
    u[i] = start + width * kNodes[i];
    c[i] = half.quantile(u[i]);
  }
  for (std::size_t order = 1; order < 4; ++order) {  // divided differences
    for (std::size_t i = 3; i >= order; --i) c[i] = (c[i] - c[i - 1]) / (u[i] - u[i - order]);
  }
  for (std::size_t node = 3; node-- > 0;) {  // from Newton's form to powers of u
    for (std::size_t i = node; i < 3; ++i) c[i] -= u[node] * c[i + 1];
  }
  return {c};
}

Cubic fit(const HalfLaw& half, double start, double width) {
  const Cubic cubic = interpolate(half, start, width);
  const double outer = half.quantile(start), inner = half.quantile(start + width);
  if (outer == inner) return {{outer, 0, 0, 0}};
  const double allowed = kTolerance * std::abs(inner - outer) * start / width +
                         1e-15 * std::max(std::abs(outer), std::abs(inner));
  // A cubic may overshoot its cell by its error, but it must never leave the support.
  if (std::abs(outer - half.quantile(0)) <= 2 * allowed) return kNoFit;
  for (const double share : {0.0, 0.2, 0.5, 0.8, 1.0}) {
    const double u = start + share * width;
    if (!(std::abs(evaluate(cubic, u) - half.quantile(u)) <= allowed)) return kNoFit;
  }
  return cubic;
}

std::int64_t last_word_below(double share) {
  const double steps = share * 0x1p12;
  if (!(steps >= 1 && steps < 0x1p12) || steps != std::floor(steps)) {
    throw std::invalid_argument("The lower share must be a multiple of 2^-12 between 0 and 1.");
  }
  return static_cast<std::int64_t>((share - 0.5) * 0x1p64) - 1;
}

}  // namespace

double HalfLaw::quantile(double u) const {
  constexpr double kLog2E = 0x1.71547652b82fep0;
  const double depth = std::min(1 - kLog2E * native::log(u), pieces.back().end);
  const Piece& piece = *std::partition_point(
      pieces.begin(), pieces.end() - 1, [&](const Piece& earlier) { return earlier.end < depth; });
  const double t = 2 * (depth - piece.start) / (piece.end - piece.start) - 1;
  double current = 0, previous = 0;  // Clenshaw's recurrence
  for (std::size_t k = kTerms - 1; k > 0; --k) {
    previous = std::exchange(current, (piece.coefficients[k] - previous) + 2 * t * current);
  }
  return std::clamp(piece.coefficients[0] + (t * current - previous), piece.least, piece.greatest);
}

QuantileTable::QuantileTable(HalfLaw lower, HalfLaw upper, double lower_share)
    : halves{std::move(lower), std::move(upper)},
      lower_share(lower_share),
      last_lower_word(last_word_below(lower_share)),
      cubics(std::size_t{2} << (kOctaveBits + kCellBits), kNoFit) {
  if (halves[0].pieces.empty() || halves[1].pieces.empty()) {
    throw std::invalid_argument("A quantile table needs a piece on each side.");
  }
  constexpr std::uint64_t kCell = std::uint64_t{1} << (52 - kCellBits);
  for (auto bits = native::to_bits(kFarTail); bits < native::to_bits(1.0); bits += kCell) {
    const double start = native::from_bits(bits), width = native::from_bits(bits + kCell) - start;
    const std::size_t place = offset(bits, std::uint64_t{0}, 0) / sizeof(Cubic);
    cubics[place] = fit(halves[0], start, width);
    cubics[place + 1] = fit(halves[1], start, width);
  }
}

double QuantileTable::careful_draw(std::size_t place, double u, ScalarStream& stream) const {
  if (u < kFarTail) u = kFarTail * stream.uniform();
  return halves[place % 2].quantile(u);
}

}  // namespace pyrw
