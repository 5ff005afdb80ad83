#include "pyrw/arrays/rows.hpp"

#include "pyrw/arrays.hpp"

namespace pyrw {
namespace {

// Calls work(row, offset of the row) until it returns false.
template <class Work>
bool for_each_row(Rows rows, std::size_t first, Work work) {
  Poller poller;
  for (std::size_t row = first; row < rows.count; ++row) {
    if (!work(row, row * rows.length)) return false;
    poller.did(rows.length);
  }
  return true;
}

}  // namespace

bool lindley_rows(Rows increments, const double* starts, double* out) {
  const std::size_t length = increments.length;
  if (length == 0) return true;
  const detail::Lindley recursion{increments.values, out, detail::opaque_zero()};
  // Rows are independent, so four run side by side with nothing to guess.
  std::size_t first = 0;
  for (Poller poller; first + 4 <= increments.count; first += 4) {
    detail::run_side_by_side<4>(
        recursion, first * length, length,
        {starts[first], starts[first + 1], starts[first + 2], starts[first + 3]});
    for (std::size_t row = first; row < first + 4; ++row) {
      if (std::isnan(out[(row + 1) * length - 1])) return false;
    }
    poller.did(4 * length);
  }
  return for_each_row(increments, first, [&](std::size_t row, std::size_t offset) {
    return lindley(increments.values + offset, length, starts[row], out + offset);
  });
}

bool replay_rows(Rows arrivals, const double* services, std::size_t servers, double* waits,
                 double* departures) {
  return for_each_row(arrivals, 0, [&](std::size_t /*row*/, std::size_t offset) {
    return replay(arrivals.values + offset, services + offset, arrivals.length, servers,
                  waits + offset, departures + offset);
  });
}

bool ladder_points_rows(Rows paths, bool up, bool strict, std::int64_t* epochs, double* heights,
                        std::int64_t* ends) {
  std::ptrdiff_t total = 0;
  return for_each_row(paths, 0, [&](std::size_t row, std::size_t offset) {
    const std::ptrdiff_t found = ladder_points(paths.values + offset, paths.length, up, strict,
                                               epochs + total, heights + total);
    ends[row] = total += found;
    return found >= 0;
  });
}

void first_passage_rows(Rows paths, Barriers barriers, PassageArrays out) {
  for_each_row(paths, 0, [&](std::size_t row, std::size_t offset) {
    out.set(row,
            first_passage(paths.values + offset, paths.length, barriers.above, barriers.below));
    return true;
  });
}

}  // namespace pyrw
