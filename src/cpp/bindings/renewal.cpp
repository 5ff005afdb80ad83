#include <stdexcept>

#include "bindings.hpp"
#include "pyrw/renewal/recursion.hpp"

namespace pyrw::bindings {
namespace {

py::array_t<double> solve_renewal(const InputArray& forcing, const InputArray& masses) {
  if (masses.size() == 0 || !(*masses.data() < 1)) {
    throw std::invalid_argument("The mass at 0 must be given, and be below 1.");
  }
  py::array_t<double> result(forcing.size(), forcing.data());
  const std::span values(result.mutable_data(), static_cast<std::size_t>(result.size()));
  {
    const WithoutGil released;
    PYRW_DISPATCH(renew)(values, {masses.data(), static_cast<std::size_t>(masses.size())});
  }
  return result;
}

}  // namespace

PYRW_SUBMODULE(renewal) { module.def("renew", &solve_renewal); }

}  // namespace pyrw::bindings
