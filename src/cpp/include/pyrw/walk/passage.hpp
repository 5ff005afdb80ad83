// Walks run until they pass a barrier.
#pragma once

#include <cstddef>

#include "pyrw/arrays/passage.hpp"
#include "pyrw/walk/steps.hpp"

namespace pyrw {

// Runs `count` independent walks, each for at most `max_steps`, which is 1 or more, or infinite.
PYRW_KERNEL(void sample_passages(StepLaw law, Key key, Barriers barriers, double max_steps,
                                 PassageArrays out, std::size_t count));

}  // namespace pyrw
