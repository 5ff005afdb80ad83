// A first-come, first-served queue, run on given arrival and service times.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include "pyrw/arrays/speculation.hpp"

namespace pyrw {
namespace detail {

// The state is the time at which the next server comes free.
struct Trace {
  static constexpr double empty = -std::numeric_limits<double>::infinity();

  const double* arrivals;
  const double* services;
  double* waits;
  double* departures;
  bool valid = true;

  void require(bool condition) {
    if (__builtin_expect(static_cast<long>(condition), 1) == 0) valid = false;
  }

  double serve(double free_at, std::size_t i) {
    const double arrival = arrivals[i], service = services[i];
    const double start = arrival > free_at ? arrival : free_at;
    require(service >= 0);
    waits[i] = start - arrival;
    return departures[i] = start + service;
  }

  // For any customer but the first.
  double advance(double free_at, std::size_t i) {
    require(arrivals[i] >= arrivals[i - 1]);
    return serve(free_at, i);
  }

  [[nodiscard]] double written_state(std::size_t i) const { return departures[i]; }

  void prefetch(std::size_t i) const {
    __builtin_prefetch(arrivals + i);
    __builtin_prefetch(services + i);
    __builtin_prefetch(waits + i, 1);
    __builtin_prefetch(departures + i, 1);
  }
};

// Both replace the earliest of the times at which servers come free. Each vector ends in +inf.
inline void replace_in_sorted(std::vector<double>& times, double time) {
  for (std::size_t i = 0; i + 1 < times.size(); ++i) {
    times[i] = std::min(std::max(times[i], time), times[i + 1]);
  }
}

inline void replace_in_heap(std::vector<double>& times, double time) {
  std::size_t hole = 0;
  for (std::size_t child = 1; child + 1 < times.size(); child = 2 * hole + 1) {
    child += times[child + 1] < times[child] ? 1 : 0;
    if (time <= times[child]) break;
    times[hole] = times[child];
    hole = child;
  }
  times[hole] = time;
}

// Returns the last departure.
template <void (*kReplace)(std::vector<double>&, double)>
double serve_in_parallel(Trace& trace, std::size_t length, std::size_t servers) {
  std::vector<double> free_at(servers + 1, Trace::empty);
  free_at.back() = -Trace::empty;
  kReplace(free_at, trace.departures[0]);
  for (std::size_t i = 1; i < length; ++i) {
    kReplace(free_at, trace.advance(free_at.front(), i));
    if (i % kPollInterval == 0) poll_interrupt();
  }
  return *std::max_element(free_at.begin(), free_at.end() - 1);
}

}  // namespace detail

// The arrays must not overlap. Returns false unless there is a server, every time is finite, the
// arrivals are in order, and no service time is negative.
inline bool replay(const double* arrivals, const double* services, std::size_t length,
                   std::size_t servers, double* waits, double* departures) {
  if (servers == 0 || length == 0) return servers > 0;
  // Up to here, touching every server without a branch beats a heap.
  constexpr std::size_t kFewServers = 48;
  detail::Trace trace{arrivals, services, waits, departures};
  double last = trace.serve(detail::Trace::empty, 0);
  servers = std::min(servers, length);
  if (servers == 1) {
    detail::run_recursion<2>(trace, last, 1, length);
    last = departures[length - 1];
  } else if (servers <= kFewServers) {
    last = detail::serve_in_parallel<detail::replace_in_sorted>(trace, length, servers);
  } else {
    last = detail::serve_in_parallel<detail::replace_in_heap>(trace, length, servers);
  }
  return trace.valid && std::isfinite(arrivals[0]) && std::isfinite(last);
}

}  // namespace pyrw
