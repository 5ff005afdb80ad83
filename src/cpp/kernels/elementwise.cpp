#include "pyrw/simd/elementwise.hpp"

#include "pyrw/simd/math.hpp"

namespace pyrw::PYRW_TARGET {
namespace {

template <class Real>
Real apply(Elementary function, Real x) {
  if (function == Elementary::log) return log(x);
  if (function == Elementary::exp) return exp(x);
  return function == Elementary::log1p ? log1p(x) : expm1(x);
}

}  // namespace

void elementwise(Elementary function, const double* x, double* out, std::size_t count) {
  std::size_t i = 0;
  for (; i + kWidth <= count; i += kWidth) store(out + i, apply(function, load(x + i)));
  for (; i < count; ++i) out[i] = apply(function, x[i]);
}

}  // namespace pyrw::PYRW_TARGET
