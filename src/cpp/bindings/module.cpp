// The extension itself: its submodules, the instruction set, and stopping a call.
#include <atomic>
#include <chrono>
#include <map>
#include <memory>
#include <string>

#include "bindings.hpp"
#include "pyrw/interrupt.hpp"

namespace pyrw::bindings {
namespace {

using Clock = std::chrono::steady_clock;

auto& submodules() {
  static std::map<std::string, void (*)(py::module_&)> registry;
  return registry;
}

// Python hands Ctrl-C to its main thread alone, which passes it on to the workers through this.
struct Cancellation {
  std::atomic<bool> requested{false};
};

thread_local std::shared_ptr<Cancellation> watched;
thread_local Clock::time_point last_signal_check;

void check_python() {
  if (watched != nullptr) {
    if (watched->requested) throw std::runtime_error("The run was cancelled.");
    return;
  }
  // Taking the GIL may mean waiting for another thread, so it is done seldom.
  if (Clock::now() - last_signal_check < std::chrono::milliseconds(25)) return;
  const py::gil_scoped_acquire acquire;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  last_signal_check = Clock::now();
}

}  // namespace

WithoutGil::WithoutGil() {
  last_signal_check = Clock::now();
  interrupt_check = &check_python;
}

WithoutGil::~WithoutGil() { interrupt_check = nullptr; }

Submodule::Submodule(const char* name, void (*define)(py::module_&)) {
  submodules().emplace(name, define);
}

PYBIND11_MODULE(_core, module) {
  module.def("simd", [] { return target_name(active_target()); });
  py::class_<Cancellation, std::shared_ptr<Cancellation>>(module, "Cancellation")
      .def(py::init<>())
      .def("request", [](Cancellation& self) { self.requested = true; })
      .def("watch", [](const std::shared_ptr<Cancellation>& self) { watched = self; });
  for (const auto& [name, define] : submodules()) {
    py::module_ submodule = module.def_submodule(name.c_str());
    define(submodule);
  }
}

}  // namespace pyrw::bindings
