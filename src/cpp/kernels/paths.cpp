#include "pyrw/walk/paths.hpp"

#include <algorithm>

namespace pyrw::PYRW_TARGET {

void sample_paths(StepLaw law, Key key, double* out, std::size_t count, std::size_t length) {
  Steps steps(law, key);
  std::size_t used = 0;
  for (std::size_t path = 0; path < count; ++path) {
    double position = 0;
    *out++ = position;
    for (std::size_t left = length - 1; left > 0;) {
      const std::size_t run = std::min(left, Steps::kChunk - used);
      std::size_t i = 0;
      // Four steps are summed among themselves first, so only one sum in four waits for another.
      for (; i + 4 <= run; i += 4) {
        const double one = steps.at(used + i), two = one + steps.at(used + i + 1);
        const double three = two + steps.at(used + i + 2), four = three + steps.at(used + i + 3);
        __builtin_prefetch(out + i + Steps::kChunk, 1);
        out[i] = position + one;
        out[i + 1] = position + two;
        out[i + 2] = position + three;
        out[i + 3] = position += four;
      }
      for (; i < run; ++i) out[i] = position += steps.at(used + i);
      out += run;
      left -= run;
      used += run;
      if (used == Steps::kChunk) {
        steps.refill();
        used = 0;
      }
    }
  }
}

}  // namespace pyrw::PYRW_TARGET
