#include <cstring>
#include <stdexcept>

#include "bindings.hpp"
#include "pyrw/interrupt.hpp"
#include "pyrw/random/sampler.hpp"
#include "pyrw/simd/elementwise.hpp"

namespace pyrw::bindings {
namespace {

// A struct of doubles is one row of an array.
template <class Row>
std::vector<Row> to_rows(const InputArray& array) {
  if (array.ndim() != 2 || array.shape(1) * sizeof(double) != sizeof(Row) || array.size() == 0) {
    throw std::invalid_argument("The table has the wrong shape.");
  }
  std::vector<Row> rows(array.shape(0));
  std::memcpy(static_cast<void*>(rows.data()), array.data(), array.nbytes());
  return rows;
}

template <class Row>
py::array_t<double> from_rows(const std::vector<Row>& rows) {
  return py::array_t<double>({rows.size(), sizeof(Row) / sizeof(double)},
                             reinterpret_cast<const double*>(rows.data()));
}

Sampler data(const InputArray& values) {
  if (values.size() == 0) throw std::invalid_argument("There must be a value to draw.");
  if (values.size() == 1) return {Constant{*values.data()}};
  return {Data{to_vector(values)}};
}

Sampler atoms(const InputArray& values, const InputArray& weights) {
  return {Atoms(to_vector(values), to_vector(weights))};
}

Sampler cells(const InputArray& lower, const InputArray& upper, const InputArray& weights) {
  if (lower.size() != weights.size() || upper.size() != weights.size()) {
    throw std::invalid_argument("Each cell needs two ends and a weight.");
  }
  return {Cells{index_sampler(to_vector(weights)), to_vector(lower), to_vector(upper)}};
}

Sampler quantile_table(const InputArray& lower, const InputArray& upper, double lower_share) {
  return {QuantileTable({to_rows<HalfLaw::Piece>(lower)}, {to_rows<HalfLaw::Piece>(upper)},
                        lower_share)};
}

Sampler rounded(const Sampler& table, double origin, double span) {
  return {Rounded{std::get<QuantileTable>(table.method), origin, span}};
}

Sampler exponential(double scale) { return {Exponential{scale}}; }

Sampler mixture(std::vector<Sampler> parts, const InputArray& edges) {
  if (parts.empty() || std::ssize(parts) + 1 != edges.size()) {
    throw std::invalid_argument("Each part must lie between two edges.");
  }
  return {Mixture{to_vector(edges), std::move(parts)}};
}

py::tuple state_of(const Constant& constant) { return py::make_tuple("constant", constant.value); }
py::tuple state_of(const Exponential& law) { return py::make_tuple("exponential", law.scale); }
py::tuple state_of(const Data& data) { return py::make_tuple("data", to_array(data.values)); }
py::tuple state_of(const Atoms& atoms) { return py::make_tuple("atoms", from_rows(atoms.rows)); }

py::tuple state_of(const Cells& cells) {
  return py::make_tuple("cells", from_rows(cells.index.rows), to_array(cells.lower),
                        to_array(cells.upper));
}

py::tuple state_of(const QuantileTable& table) {
  return py::make_tuple("table", from_rows(table.halves[0].pieces),
                        from_rows(table.halves[1].pieces), table.lower_share);
}

py::tuple state_of(const Rounded& law) {
  return py::make_tuple("rounded", Sampler{law.table}, law.origin, law.span);
}

py::tuple state_of(const Mixture& mixture) {
  return py::make_tuple("mixture", to_array(mixture.edges), mixture.parts);
}

py::tuple pickle(const Sampler& sampler) {
  return std::visit([](const auto& method) { return state_of(method); }, sampler.method);
}

Sampler unpickle(const py::tuple& state) {
  const auto kind = state[0].cast<std::string>();
  const auto array = [&](std::size_t i) { return state[i].cast<InputArray>(); };
  if (kind == "constant") return {Constant{state[1].cast<double>()}};
  if (kind == "exponential") return exponential(state[1].cast<double>());
  if (kind == "mixture") return mixture(state[2].cast<std::vector<Sampler>>(), array(1));
  if (kind == "rounded") {
    return rounded(state[1].cast<Sampler>(), state[2].cast<double>(), state[3].cast<double>());
  }
  if (kind == "data") return data(array(1));
  if (kind == "table") return quantile_table(array(1), array(2), state[3].cast<double>());
  Atoms rows(to_rows<Atoms::Row>(array(1)));
  if (kind == "atoms") return {std::move(rows)};
  return {Cells{std::move(rows), to_vector(array(2)), to_vector(array(3))}};
}

template <class Next>
py::array_t<double> collect(py::ssize_t count, Next next) {
  py::array_t<double> result(count);
  double* out = result.mutable_data();
  {
    const WithoutGil released;
    for (py::ssize_t i = 0; i < count; ++i) {
      if (i % 65536 == 0) poll_interrupt();
      out[i] = next();
    }
  }
  return result;
}

py::array_t<double> draw_in_bulk(const Sampler& sampler, Key key, py::ssize_t count) {
  Draws draws(sampler, key, 0);
  return collect(count, [&] { return draws.next(); });
}

py::array_t<double> draw_singly(const Sampler& sampler, Key key, py::ssize_t count) {
  ScalarStream stream(key);
  return collect(count, [&] { return draw(sampler, stream); });
}

py::array_t<double> tabulated_quantiles(const Sampler& sampler, bool upper, const InputArray& p) {
  const auto& table = std::get<QuantileTable>(sampler.method);
  const HalfLaw& half = table.halves[upper ? 1 : 0];
  const double share = upper ? 1 - table.lower_share : table.lower_share;
  return collect(p.size(),
                 [&, next = p.data()]() mutable { return half.quantile(*next++ / share); });
}

template <Elementary kFunction>
py::array_t<double> apply(const InputArray& x) {
  py::array_t<double> result(x.size());
  PYRW_DISPATCH(elementwise)(kFunction, x.data(), result.mutable_data(), x.size());
  return result;
}

}  // namespace

PYRW_SUBMODULE(random) {
  py::class_<Sampler>(module, "Sampler")
      .def("draw", &draw_in_bulk)
      .def("draw_singly", &draw_singly)
      .def("tabulated_quantiles", &tabulated_quantiles)
      .def(py::pickle(&pickle, &unpickle));
  module.attr("CHEBYSHEV_TERMS") = HalfLaw::kTerms;
  module.def("data", &data);
  module.def("atoms", &atoms);
  module.def("cells", &cells);
  module.def("quantile_table", &quantile_table);
  module.def("exponential", &exponential);
  module.def("rounded", &rounded);
  module.def("mixture", &mixture);
  module.def("log", &apply<Elementary::log>);
  module.def("exp", &apply<Elementary::exp>);
  module.def("log1p", &apply<Elementary::log1p>);
  module.def("expm1", &apply<Elementary::expm1>);
}

}  // namespace pyrw::bindings
