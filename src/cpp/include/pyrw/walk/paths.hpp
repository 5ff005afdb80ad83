// Whole sample paths.
#pragma once

#include <cstddef>

#include "pyrw/walk/steps.hpp"

namespace pyrw {

// Writes `count` rows of S_0 = 0, S_1, ..., S_(length - 1).
PYRW_KERNEL(void sample_paths(StepLaw law, Key key, double* out, std::size_t count,
                              std::size_t length));

}  // namespace pyrw
