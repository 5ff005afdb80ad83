// The functions of math.hpp on arrays, so that tests can reach each target's version.
#pragma once

#include <cstddef>

#include "pyrw/simd/target.hpp"

namespace pyrw {

enum class Elementary { log, exp, log1p, expm1 };

PYRW_KERNEL(void elementwise(Elementary function, const double* x, double* out, std::size_t count));

}  // namespace pyrw
