// How a long loop lets its caller stop it.
#pragma once

#include <cstddef>

namespace pyrw {

// A loop over an array polls once in this many values.
inline constexpr std::size_t kPollInterval = std::size_t{1} << 16U;

// Set by the caller, for its own thread. It stops the loop by throwing.
inline thread_local void (*interrupt_check)() = nullptr;

// Costs about 30 ns. A long loop calls it at least every few milliseconds.
inline void poll_interrupt() {
  if (interrupt_check != nullptr) interrupt_check();
}

// For a loop whose rounds differ in size.
class Poller {
 public:
  void did(std::size_t values) {
    since_poll_ += values + 1;
    if (since_poll_ < kPollInterval) return;
    since_poll_ = 0;
    poll_interrupt();
  }

 private:
  std::size_t since_poll_ = 0;
};

}  // namespace pyrw
