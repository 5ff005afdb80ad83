#include "pyrw/random/sampler.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace pyrw {
namespace {

std::vector<Atoms::Row> alias_rows(const std::vector<double>& values,
                                   const std::vector<double>& weights) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  if (values.size() != weights.size() || !(total > 0) || std::isinf(total) ||
      *std::min_element(weights.begin(), weights.end()) < 0) {
    throw std::invalid_argument("Atoms need one weight each, of 0 or more, with a finite sum.");
  }
  const std::size_t count = std::bit_ceil(std::max<std::size_t>(values.size(), 2));
  const double full_row = 0x1p64 / static_cast<double>(count);
  const auto heaviest = std::max_element(weights.begin(), weights.end()) - weights.begin();

  std::vector<Atoms::Row> rows(count, {values[heaviest], values[heaviest], 0});
  std::vector<double> share(count, 0.0);  // in rows
  std::vector<std::size_t> light, heavy;
  for (std::size_t i = 0; i < count; ++i) {
    if (i < values.size() && weights[i] > 0) {
      rows[i].own = rows[i].alias = values[i];
      share[i] = weights[i] / total * static_cast<double>(count);
    }
    (share[i] < 1 ? light : heavy).push_back(i);
  }
  // Rows that are left over are full, up to rounding, and give their own value either way.
  while (!light.empty() && !heavy.empty()) {
    const std::size_t taker = light.back(), giver = heavy.back();
    light.pop_back();
    rows[taker].alias = rows[giver].own;
    rows[taker].threshold = std::llround(share[taker] * full_row);
    share[giver] = (share[giver] - 1) + share[taker];
    if (share[giver] < 1) {
      heavy.pop_back();
      light.push_back(giver);
    }
  }
  return rows;
}

double draw_one(const Constant& constant, ScalarStream& /*stream*/) { return constant.value; }

double draw_one(const Data& data, ScalarStream& stream) {
  return data.values[stream.below(data.values.size())];
}

double draw_one(const Atoms& atoms, ScalarStream& stream) {
  const std::uint64_t word = stream.bits(), index = word >> atoms.low_bits;
  const Atoms::Row& row = atoms.rows[index];
  const auto rest = static_cast<std::int64_t>(word - (index << atoms.low_bits));
  return rest < row.threshold ? row.own : row.alias;
}

double draw_one(const Cells& cells, ScalarStream& stream) {
  const auto cell = static_cast<std::size_t>(draw_one(cells.index, stream));
  return cells.lower[cell] + (cells.upper[cell] - cells.lower[cell]) * stream.uniform();
}

double draw_one(const Exponential& law, ScalarStream& stream) {
  return law.from_uniform(stream.uniform());
}

double draw_one(const QuantileTable& table, ScalarStream& stream) {
  const std::uint64_t word = stream.bits();
  const double u = native::coarse_uniform(word);
  const std::size_t place = QuantileTable::offset(native::to_bits(u), word, table.last_lower_word) /
                            sizeof(QuantileTable::Cubic);
  const auto& [c0, c1, c2, c3] = table.cubics[place].coefficients;
  return std::isnan(c0) ? table.careful_draw(place, u, stream) : native::horner(u, c0, c1, c2, c3);
}

double draw_one(const Rounded& law, ScalarStream& stream) {
  return law.origin + law.span * std::nearbyint(draw_one(law.table, stream));
}

double draw_one(const Mixture& mixture, ScalarStream& stream) {
  const auto first = mixture.edges.begin() + 1;
  const auto part = std::upper_bound(first, mixture.edges.end() - 1, stream.uniform()) - first;
  return draw(mixture.parts[part], stream);
}

}  // namespace

Atoms::Atoms(const std::vector<double>& values, const std::vector<double>& weights)
    : Atoms(alias_rows(values, weights)) {}

Atoms::Atoms(std::vector<Row> finished_rows)
    : rows(std::move(finished_rows)), low_bits(64 - std::countr_zero(rows.size())) {}

Atoms index_sampler(const std::vector<double>& weights) {
  std::vector<double> indices(weights.size());
  std::iota(indices.begin(), indices.end(), 0.0);
  return {indices, weights};
}

double draw(const Sampler& sampler, ScalarStream& stream) {
  return std::visit([&](const auto& method) { return draw_one(method, stream); }, sampler.method);
}

void Draws::refill() {
  PYRW_DISPATCH(fill)(*sampler_, stream_, buffer_.data(), buffer_.size());
  used_ = 0;
}

}  // namespace pyrw
