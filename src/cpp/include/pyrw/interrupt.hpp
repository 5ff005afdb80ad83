// How a long loop lets its caller stop it.
#pragma once

namespace pyrw {

// Set by the caller, for its own thread. It stops the loop by throwing.
inline thread_local void (*interrupt_check)() = nullptr;

// Costs about 30 ns. A long loop calls it at least every few milliseconds.
inline void poll_interrupt() {
  if (interrupt_check != nullptr) interrupt_check();
}

}  // namespace pyrw
