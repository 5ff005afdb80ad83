// Drawn walks, and given arrays. Python allocates every output, and has checked the shapes.
#include "bindings.hpp"
#include "pyrw/arrays.hpp"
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

py::tuple queues(const Sampler& up, const Sampler& down, Key key, std::uint64_t customers,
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

void paths(const Sampler& up, const Sampler& down, Key key, const py::array& out) {
  double* values = writable<double>(out, out.size());
  const std::size_t count = out.shape(0), length = out.shape(1);
  const WithoutGil released;
  PYRW_DISPATCH(sample_paths)({up, down}, key, values, count, length);
}

void passages(const Sampler& up, const Sampler& down, Key key, double above, double below,
              double max_steps, const py::tuple& out) {
  const py::ssize_t count = out[0].cast<py::array>().size();
  const PassageArrays arrays = passage_arrays(out, count);
  const WithoutGil released;
  PYRW_DISPATCH(sample_passages)({up, down}, key, {above, below}, max_steps, arrays, count);
}

// Calls work(row, offset of the row) without the GIL, until it returns false.
template <class Work>
bool for_each_row(const InputArray& array, Work work) {
  const std::size_t rows = array.shape(0), length = array.shape(1);
  const WithoutGil released;
  Poller poller;
  for (std::size_t row = 0; row < rows; ++row) {
    if (!work(row, row * length)) return false;
    poller.did(length);
  }
  return true;
}

bool lindley_of_rows(const InputArray& increments, const InputArray& starts, const py::array& out) {
  double* waits = writable<double>(out, increments.size());
  const std::size_t rows = starts.size(), length = increments.shape(1);
  const WithoutGil released;
  return lindley_rows(increments.data(), rows, length, starts.data(), waits);
}

bool ladder_points_of_rows(const InputArray& paths, bool up, bool strict, const py::tuple& out) {
  auto* epochs = writable<std::int64_t>(out[0], paths.size());
  auto* heights = writable<double>(out[1], paths.size());
  auto* ends = writable<std::int64_t>(out[2], paths.shape(0));
  std::ptrdiff_t total = 0;
  return for_each_row(paths, [&, length = paths.shape(1)](std::size_t row, std::size_t offset) {
    const std::ptrdiff_t found =
        ladder_points(paths.data() + offset, length, up, strict, epochs + total, heights + total);
    ends[row] = total += found;
    return found >= 0;
  });
}

void first_passage_of_rows(const InputArray& paths, double above, double below,
                           const py::tuple& out) {
  const PassageArrays arrays = passage_arrays(out, paths.shape(0));
  for_each_row(paths, [&, length = paths.shape(1)](std::size_t row, std::size_t offset) {
    arrays.set(row, first_passage(paths.data() + offset, length, above, below));
    return true;
  });
}

bool replay_rows(const InputArray& arrivals, const InputArray& services, std::size_t servers,
                 const py::tuple& out) {
  double* waits = writable<double>(out[0], services.size());
  double* departures = writable<double>(out[1], arrivals.size());
  return for_each_row(arrivals, [&, length = arrivals.shape(1)](std::size_t, std::size_t offset) {
    return replay(arrivals.data() + offset, services.data() + offset, length, servers,
                  waits + offset, departures + offset);
  });
}

}  // namespace

PYRW_SUBMODULE(walk) {
  module.def("queues", &queues);
  module.def("paths", &paths);
  module.def("passages", &passages);
  module.def("lindley", &lindley_of_rows);
  module.def("ladder_points", &ladder_points_of_rows);
  module.def("first_passage", &first_passage_of_rows);
  module.def("replay", &replay_rows);
}

}  // namespace pyrw::bindings
