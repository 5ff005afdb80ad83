// The renewal equation on the integers.
#pragma once

#include <span>

#include "pyrw/simd/target.hpp"

namespace pyrw {

// Solves z[n] = forcing[n] + sum of masses[k] z[n - k] over k = 0, ..., n, in place: `values` holds
// the forcing at first and z at last. masses[0] must be below 1. Every target gives the same bits.
PYRW_KERNEL(void renew(std::span<double> values, std::span<const double> masses));

}  // namespace pyrw
