#include <span>
#include <stdexcept>

#include "bindings.hpp"
#include "pyrw/rare/guided.hpp"
#include "pyrw/rare/tilted.hpp"

namespace pyrw::bindings {
namespace {

using rare::Cell;

// The rows of an array, seen in place as structs of doubles.
template <class Row>
std::span<const Row> view(const InputArray& table) {
  if (table.ndim() != 2 || table.shape(1) * sizeof(double) != sizeof(Row)) {
    throw std::invalid_argument("The table has the wrong shape.");
  }
  return {reinterpret_cast<const Row*>(table.data()), static_cast<std::size_t>(table.shape(0))};
}

rare::CellLaw cell_law(const InputArray& table) { return rare::CellLaw(view<Cell>(table)); }

rare::Parts parts(const std::array<InputArray, 2>& tables) {
  return {cell_law(tables[0]), cell_law(tables[1])};
}

rare::Tilted tilted(const std::array<InputArray, 2>& tables, double rate, double level,
                    double steps) {
  return {parts(tables), rate, level, steps};
}

rare::Split split(const std::array<InputArray, 2>& small, double rate,
                  const std::array<InputArray, 2>& whole, std::array<std::size_t, 2> first_big,
                  double jump_share, double level, double steps) {
  for (const std::size_t part : {0, 1}) {
    if (first_big[part] > static_cast<std::size_t>(whole[part].shape(0))) {
      throw std::invalid_argument("The big cells must be among the cells.");
    }
  }
  return {tilted(small, rate, level, steps), parts(whole), first_big, jump_share, level, steps};
}

rare::Conditional conditional(const InputArray& heights, double level) {
  return {cell_law(heights), level};
}

using PartTables = std::tuple<InputArray, std::vector<std::size_t>, InputArray>;

rare::GuidedPart guided_part(const PartTables& tables) {
  const auto& [cells, starts, log_boosts] = tables;
  return {view<Cell>(cells), starts, to_vector(log_boosts)};
}

rare::Guided guided(const PartTables& first, const PartTables& second, const InputArray& rows,
                    double level, double steps) {
  const auto all = view<rare::Row>(rows);
  return {{guided_part(first), guided_part(second)}, {all.begin(), all.end()}, level, steps};
}

py::tuple sample(const rare::Estimator& estimator, Key key, std::size_t count,
                 std::uint64_t most_draws, bool record) {
  rare::Batch batch;
  {
    const WithoutGil released;
    batch = estimator.sample(key, count, most_draws, record);
  }
  return py::make_tuple(to_array(batch.log_scores), batch.draws, to_array(batch.positions),
                        batch.ends);
}

}  // namespace

PYRW_SUBMODULE(rare) {
  py::class_<rare::Estimator>(module, "Estimator").def("sample", &sample);
  py::class_<rare::Tilted, rare::Estimator>(module, "Tilted").def(py::init(&tilted));
  py::class_<rare::Split, rare::Estimator>(module, "Split").def(py::init(&split));
  py::class_<rare::Conditional, rare::Estimator>(module, "Conditional").def(py::init(&conditional));
  py::class_<rare::Guided, rare::Estimator>(module, "Guided").def(py::init(&guided));
}

}  // namespace pyrw::bindings
