// Drawn walks, and given arrays. Python allocates every output, and has checked the shapes.
#include "bindings.hpp"
#include "pyrw/arrays/rows.hpp"
#include "pyrw/walk/passage.hpp"
#include "pyrw/walk/paths.hpp"
#include "pyrw/walk/queue.hpp"

namespace pyrw::bindings {
namespace {

// Refuses an array that pybind11 would convert, as the writes would go to the copy.
template <class Value>
Value* writable(const py::handle& array, py::ssize_t size) {
  if (!py::isinstance<OutputArray<Value>>(array) || array.cast<py::array>().size() != size) {
    throw py::type_error("An output has the wrong type, layout or size.");
  }
  return array.cast<OutputArray<Value>>().mutable_data();
}

PassageArrays passage_arrays(const py::tuple& out, py::ssize_t count) {
  return {writable<std::int64_t>(out[0], count), writable<double>(out[1], count),
          writable<double>(out[2], count), writable<std::int8_t>(out[3], count)};
}

py::tuple draw_queues(const Sampler& up, const Sampler& down, Key key, std::uint64_t customers,
                      std::uint64_t overtime, const InputArray& levels) {
  const std::vector<double> rising = to_vector(levels);
  const QueueSums sums = [&] {
    const WithoutGil released;
    return PYRW_DISPATCH(run_queues)({up, down}, key, customers, overtime, rising);
  }();
  return py::make_tuple(py::array_t<double>(kWalks, sums.customers.data()),
                        py::array_t<double>(kWalks, sums.total_wait.data()),
                        py::array_t<double>({rising.size(), kWalks}, sums.above.data()),
                        sums.longest_wait, sums.cut_short);
}

void draw_paths(const Sampler& up, const Sampler& down, Key key, const py::array& out) {
  double* values = writable<double>(out, out.size());
  const std::size_t count = out.shape(0), length = out.shape(1);
  const WithoutGil released;
  PYRW_DISPATCH(sample_paths)({up, down}, key, values, count, length);
}

void draw_passages(const Sampler& up, const Sampler& down, Key key, double above, double below,
                   double max_steps, const py::tuple& out) {
  const py::ssize_t count = out[0].cast<py::array>().size();
  const PassageArrays arrays = passage_arrays(out, count);
  const WithoutGil released;
  PYRW_DISPATCH(sample_passages)({up, down}, key, {above, below}, max_steps, arrays, count);
}

Rows rows_of(const InputArray& array) {
  return {array.data(), static_cast<std::size_t>(array.shape(0)),
          static_cast<std::size_t>(array.shape(1))};
}

bool lindley_of(const InputArray& increments, const InputArray& starts, const py::array& out) {
  auto* waits = writable<double>(out, increments.size());
  const Rows rows = rows_of(increments);
  const WithoutGil released;
  return lindley_rows(rows, starts.data(), waits);
}

bool ladder_points_of(const InputArray& paths, bool up, bool strict, const py::tuple& out) {
  auto* epochs = writable<std::int64_t>(out[0], paths.size());
  auto* heights = writable<double>(out[1], paths.size());
  auto* ends = writable<std::int64_t>(out[2], paths.shape(0));
  const Rows rows = rows_of(paths);
  const WithoutGil released;
  return ladder_points_rows(rows, up, strict, epochs, heights, ends);
}

void first_passage_of(const InputArray& paths, double above, double below, const py::tuple& out) {
  const PassageArrays arrays = passage_arrays(out, paths.shape(0));
  const Rows rows = rows_of(paths);
  const WithoutGil released;
  first_passage_rows(rows, {above, below}, arrays);
}

bool replay_of(const InputArray& arrivals, const InputArray& services, std::size_t servers,
               const py::tuple& out) {
  auto* waits = writable<double>(out[0], services.size());
  auto* departures = writable<double>(out[1], arrivals.size());
  const Rows rows = rows_of(arrivals);
  const WithoutGil released;
  return replay_rows(rows, services.data(), servers, waits, departures);
}

}  // namespace

PYRW_SUBMODULE(walk) {
  module.def("queues", &draw_queues);
  module.def("paths", &draw_paths);
  module.def("passages", &draw_passages);
  module.def("lindley", &lindley_of);
  module.def("ladder_points", &ladder_points_of);
  module.def("first_passage", &first_passage_of);
  module.def("replay", &replay_of);
}

}  // namespace pyrw::bindings
