// What every file of bindings shares.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <vector>

#include "pyrw/random/stream.hpp"

namespace py = pybind11;

namespace pyrw::bindings {

// An argument that is converted, and copied, only if it is not contiguous float64 already.
using InputArray = py::array_t<double, py::array::c_style | py::array::forcecast>;
// An array to write into. Declare its argument `.noconvert()`, or a copy may get the writes.
template <class Value>
using OutputArray = py::array_t<Value, py::array::c_style>;

inline std::vector<double> to_vector(const InputArray& array) {
  return {array.data(), array.data() + array.size()};
}

template <class Value>
py::array_t<Value> to_array(const std::vector<Value>& values) {
  return py::array_t<Value>(static_cast<py::ssize_t>(values.size()), values.data());
}

// Releases the GIL for its lifetime, and makes `poll_interrupt` answer Ctrl-C.
class WithoutGil {
 public:
  WithoutGil();
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil();

 private:
  py::gil_scoped_release release_;
};

struct Submodule {
  Submodule(const char* name, void (*define)(py::module_&));
};

}  // namespace pyrw::bindings

// Defines `pyrw._core.<name>`. The body that follows adds to `module`.
#define PYRW_SUBMODULE(name)                                                        \
  static void define_##name(py::module_& module);                                   \
  static const ::pyrw::bindings::Submodule submodule_##name(#name, &define_##name); \
  static void define_##name(py::module_& module)

// In Python a key is a tuple of three integers.
template <>
struct pybind11::detail::type_caster<pyrw::Key> {
  PYBIND11_TYPE_CASTER(pyrw::Key, const_name("tuple[int, int, int]"));

  bool load(handle source, bool convert) {
    make_caster<std::array<std::uint64_t, 3>> words;
    if (!words.load(source, convert)) return false;
    value = {(*words)[0], (*words)[1], (*words)[2]};
    return true;
  }
};
