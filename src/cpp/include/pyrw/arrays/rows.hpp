// The array kernels on each row of a batch. Outputs have the input's layout, unless stated.
#pragma once

#include <cstddef>
#include <cstdint>

#include "pyrw/arrays/passage.hpp"

namespace pyrw {

struct Rows {
  const double* values;
  std::size_t count, length;
};

// Each returns false for the input that the kernel for one row refuses.
bool lindley_rows(Rows increments, const double* starts, double* out);
bool replay_rows(Rows arrivals, const double* services, std::size_t servers, double* waits,
                 double* departures);

// The records of all rows follow one another. Those of row i end before ends[i].
bool ladder_points_rows(Rows paths, bool up, bool strict, std::int64_t* epochs, double* heights,
                        std::int64_t* ends);

void first_passage_rows(Rows paths, Barriers barriers, PassageArrays out);

}  // namespace pyrw
