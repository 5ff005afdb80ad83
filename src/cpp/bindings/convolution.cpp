#include "pyrw/renewal/convolution.hpp"

#include <algorithm>
#include <optional>
#include <stdexcept>

#include "bindings.hpp"

namespace pyrw::bindings {
namespace {

void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

WeightedPanels to_panels(const InputArray& edges, const InputArray& log_scales,
                         const InputArray& rates) {
  WeightedPanels panels{to_vector(edges), to_vector(log_scales), to_vector(rates)};
  require(panels.edges.size() == panels.size() + 1 && panels.log_scales.size() == panels.size(),
          "panels need one more edge than scales and rates");
  const auto out_of_order = [](double left, double right) { return !(left < right); };
  require(std::ranges::adjacent_find(panels.edges, out_of_order) == panels.edges.end(),
          "the edges of panels must increase");
  return panels;
}

void require_terms(std::size_t terms) {
  require(terms >= 1 && terms <= kRulePoints, "a series needs 1 to 16 terms");
}

PiecewiseKernel to_kernel(const InputArray& edges, const InputArray& log_scales,
                          const InputArray& rates, const InputArray& coefficients) {
  PiecewiseKernel kernel;
  kernel.panels = to_panels(edges, log_scales, rates);
  require(coefficients.ndim() == 2 && coefficients.shape(0) == rates.size(),
          "each panel needs one row of coefficients");
  kernel.terms = static_cast<std::size_t>(coefficients.shape(1));
  require_terms(kernel.terms);
  kernel.coefficients = to_vector(coefficients);
  const WithoutGil released;
  PYRW_DISPATCH(summarise_pieces)(kernel);
  return kernel;
}

py::array_t<double> convolve(const PiecewiseKernel& kernel, const InputArray& edges,
                             const InputArray& log_scales, const InputArray& rates,
                             std::size_t terms, const InputArray& points,
                             const InputArray& row_scales, const std::optional<InputArray>& starts,
                             bool falls) {
  const WeightedPanels basis = to_panels(edges, log_scales, rates);
  require_terms(terms);
  require(row_scales.size() == points.size() && (!starts || starts->size() == points.size()),
          "each point needs one scale and one start");
  const ConvolutionRows rows{static_cast<std::size_t>(points.size()), points.data(),
                             row_scales.data(), starts ? starts->data() : nullptr};
  py::array_t<double> result({rows.count, basis.size() * terms});
  double* out = result.mutable_data();
  {
    const WithoutGil released;
    const auto run = falls ? PYRW_DISPATCH(convolve_falls) : PYRW_DISPATCH(convolve_basis);
    run(kernel, basis, terms, rows, out);
  }
  return result;
}

}  // namespace

PYRW_SUBMODULE(convolution) {
  py::class_<PiecewiseKernel>(module, "Kernel").def(py::init(&to_kernel)).def("convolve", convolve);
}

}  // namespace pyrw::bindings
