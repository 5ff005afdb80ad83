// The first passage of a given path.
#pragma once

#include <cstddef>
#include <cstdint>

#include "pyrw/interrupt.hpp"

namespace pyrw {

// A walk stops at the first n >= 1 with S_n > above or S_n <= below.
struct Barriers {
  double above, below;

  [[nodiscard]] int side(double position) const {
    return static_cast<int>(position > above) - static_cast<int>(position <= below);
  }
};

struct Passage {
  std::int64_t time;  // the last index, if the path stays between the barriers
  double position;
  double maximum;  // of the path up to `time`, with its start
  int side;        // +1, -1, or 0 for neither
};

// For a path of one value or more, without NaN.
inline Passage first_passage(const double* path, std::size_t length, double above, double below) {
  std::size_t time = 0;
  double maximum = path[0];
  int side = 0;
  while (side == 0 && time + 1 < length) {
    const double position = path[++time];
    maximum = position > maximum ? position : maximum;
    side = Barriers{above, below}.side(position);
    if (time % kPollInterval == 0) poll_interrupt();
  }
  return {static_cast<std::int64_t>(time), path[time], maximum, side};
}

// One array for each field of Passage.
struct PassageArrays {
  std::int64_t* time;
  double* position;
  double* maximum;
  std::int8_t* side;

  void set(std::size_t index, const Passage& passage) const {
    time[index] = passage.time;
    position[index] = passage.position;
    maximum[index] = passage.maximum;
    side[index] = static_cast<std::int8_t>(passage.side);
  }
};

}  // namespace pyrw
