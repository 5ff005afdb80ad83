// The structs of simulate/dependent/model.py come in by their attributes. They own the arrays and
// the samplers, and outlive each call.
#include <span>

#include "bindings.hpp"
#include "pyrw/dependent/crossing.hpp"
#include "pyrw/dependent/orders.hpp"

namespace pyrw::bindings {
namespace {

using namespace pyrw::dependent;

using IndexArray = py::array_t<std::int64_t, py::array::c_style | py::array::forcecast>;

std::span<const double> borrow(const py::handle& array) {
  if (!py::isinstance<OutputArray<double>>(array)) {
    throw py::type_error("Expected a contiguous array of float64.");
  }
  const auto values = py::reinterpret_borrow<OutputArray<double>>(array);
  return {values.data(), static_cast<std::size_t>(values.size())};
}

std::span<double> writable(OutputArray<double>& array) {
  return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

std::vector<Tap> taps_of(std::span<const double> weights, std::size_t first_lag) {
  std::vector<Tap> taps;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] != 0) taps.push_back({first_lag + i, weights[i]});
  }
  return taps;
}

Filter to_filter(const py::handle& filter) {
  return {filter.attr("limit").cast<double>(), taps_of(borrow(filter.attr("taps")), 0),
          taps_of(borrow(filter.attr("feedback")), 1)};
}

Model to_model(const py::handle& given) {
  Model model{{}, given.attr("drift").cast<double>()};
  for (const py::handle input : given.attr("inputs")) {
    model.inputs.push_back({input.attr("samplers").cast<std::vector<const Sampler*>>(),
                            input.attr("sampler_by_lag").cast<std::vector<std::size_t>>(),
                            to_filter(input.attr("value")), to_filter(input.attr("exponent")),
                            static_cast<Reading>(input.attr("reading").cast<int>()),
                            borrow(input.attr("record"))});
  }
  return model;
}

void paths(const py::object& given, Key key, OutputArray<double> out) {
  const Model model = to_model(given);
  const auto length = static_cast<std::size_t>(out.shape(1));
  const std::span<double> values = writable(out);
  const WithoutGil released;
  sample_paths(model, key, length, values);
}

py::tuple passages(const py::object& given, Key key, double level, double log_normaliser,
                   py::ssize_t count) {
  const Model model = to_model(given);
  OutputArray<double> log_ratios(count);
  const std::span<double> out = writable(log_ratios);
  std::uint64_t steps = 0;
  {
    const WithoutGil released;
    steps = tilt_to_passage(model, key, level, log_normaliser, out);
  }
  return py::make_tuple(log_ratios, steps);
}

OutputArray<double> planned(const py::object& given, Key key, double level, const Sampler& entry,
                            const py::object& offsets, py::ssize_t count) {
  const Model model = to_model(given);
  const Plan plan{&entry, borrow(offsets)};
  OutputArray<double> log_ratios(count);
  const std::span<double> out = writable(log_ratios);
  {
    const WithoutGil released;
    tilt_to_planned_time(model, key, level, plan, out);
  }
  return log_ratios;
}

OutputArray<double> thresholds(const py::object& given, Key key, double level, double tie,
                               const py::sequence& given_scales, const IndexArray& rows) {
  const Model model = to_model(given);
  std::vector<JumpScale> scales;
  for (const py::handle scale : given_scales) {
    const auto number = [&](const char* name) { return scale.attr(name).cast<double>(); };
    scales.push_back({number("centre"), number("first_factor"), number("second_factor"),
                      number("first_factor") != 0, borrow(scale.attr("weights"))});
  }
  std::vector<Probe> probes;
  probes.reserve(rows.shape(0));
  for (py::ssize_t i = 0; i < rows.shape(0); ++i) {
    probes.push_back({rows.at(i, 0), rows.at(i, 1), rows.at(i, 2), rows.at(i, 3)});
  }
  std::vector<Thresholds> found(probes.size());
  {
    const WithoutGil released;
    find_thresholds(model, key, level, tie, scales, probes, found);
  }
  return OutputArray<double>({found.size(), sizeof(Thresholds) / sizeof(double)},
                             reinterpret_cast<const double*>(found.data()));
}

py::tuple orders(const Sampler& interarrival, const Sampler& processing, const Sampler& delay,
                 double renewal_delay, Key key, std::size_t batches, std::uint64_t count,
                 std::uint64_t overtime, const py::object& given_levels) {
  const Plant plant{&interarrival, &processing, &delay, renewal_delay};
  const std::span<const double> levels = borrow(given_levels);
  OutputArray<double> sums({batches, kColumns + 2 * levels.size()});
  const std::span<double> out = writable(sums);
  OrderRun run;
  {
    const WithoutGil released;
    run = run_orders(plant, key, count, overtime, levels, out);
  }
  return py::make_tuple(sums, run.longest_lead_time, run.cut_short);
}

}  // namespace

PYRW_SUBMODULE(dependent) {
  module.def("paths", &paths, py::arg(), py::arg(), py::arg().noconvert());
  module.def("passages", &passages);
  module.def("planned", &planned);
  module.def("thresholds", &thresholds);
  module.def("orders", &orders);
}

}  // namespace pyrw::bindings
