// Bulk draws. Table addresses go through memory: they are cheaper to reload from the first-level
// cache than to pull out of a vector, and gather instructions are slower still.
#include <algorithm>
#include <cmath>

#include "pyrw/random/sampler.hpp"
#include "pyrw/simd/selection.hpp"
#include "pyrw/simd/transpose.hpp"

namespace pyrw::PYRW_TARGET {
namespace {

constexpr std::size_t kChunk = 256;
constexpr double kRareParts = 0x1p-8;

template <class Value>
struct alignas(64) Chunk : std::array<Value, kChunk> {};

// What the first pass leaves for one vector of draws.
template <class Vector>
struct Pending {
  std::array<const double*, kWidth> rows;
  Vector rest;

  PYRW_INLINE void set(const void* table, Words byte_offsets, Vector new_rest) {
    static_assert(sizeof rows == sizeof(Words), "pyrw needs 64-bit addresses.");
    store(static_cast<void*>(rows.data()), reinterpret_cast<std::uintptr_t>(table) + byte_offsets);
    rest = new_rest;
  }

  [[nodiscard]] PYRW_INLINE Columns columns() const {
    return load_rows([this](std::size_t lane) { return rows[lane]; });
  }
};

template <class Vector>
using PendingChunk = std::array<Pending<Vector>, kChunk / kWidth>;

// Calls start(v, words) and later finish(v), for each vector v. The second stage lags a few vectors
// behind: in one piece, its chain of dependent operations would clog the processor's scheduler.
template <class Start, class Finish>
PYRW_INLINE void in_two_stages(Stream& stream, std::size_t count, Start start, Finish finish) {
  const std::size_t lag = std::min(4 * kLanes, count);
  for_random_words(stream, lag, [&](std::size_t i, Words words) { start(i / kWidth, words); });
  for_random_words(stream, count - lag, [&](std::size_t i, Words words) {
    start(i / kWidth + lag / kWidth, words);
    finish(i / kWidth);
  });
  for (std::size_t v = (count - lag) / kWidth; v < count / kWidth; ++v) finish(v);
}

// Calls use(i) for each place of the array at which `select` holds.
template <class Select, class Use>
PYRW_INLINE void for_selected(const double* values, std::size_t count, Select select, Use use) {
  for (std::size_t first = 0; first < count; first += 64) {
    std::uint64_t places = 0;
    for (std::size_t i = std::min(first + 64, count); i > first; i -= kWidth) {
      places = (places << kWidth) | lanes_of(select(load(values + i - kWidth)));
    }
    for (; places != 0; places &= places - 1) use(first + __builtin_ctzll(places));
  }
}

void fill_chunk(const Constant& constant, Stream& /*stream*/, double* out, std::size_t count) {
  for (std::size_t i = 0; i < count; i += kWidth) store(out + i, broadcast(constant.value));
}

void fill_chunk(const Data& data, Stream& stream, double* out, std::size_t count) {
  Chunk<std::uint64_t> index;
  const auto size = static_cast<double>(data.values.size());
  for_random_words(stream, count, [&](std::size_t i, Words words) {
    // Rounding u * size - 1/2 to the nearest whole number, which lands in the low bits.
    const Doubles rounded = (coarse_uniform(words) * size - 0.5) + detail::kRounder;
    store(&index[i], to_bits(rounded) - to_bits(detail::kRounder));
  });
  const double* values = data.values.data();
#pragma GCC unroll 8
  for (std::size_t i = 0; i < count; ++i) out[i] = values[index[i]];
}

void fill_chunk(const Atoms& atoms, Stream& stream, double* out, std::size_t count) {
  PendingChunk<Mask> pending;
  const Atoms::Row* rows = atoms.rows.data();
  const std::uint64_t low_bits = atoms.low_bits, low_mask = (std::uint64_t{1} << low_bits) - 1;
  for_random_words(stream, count, [&](std::size_t i, Words words) {
    pending[i / kWidth].set(rows, (words >> low_bits) * sizeof *rows,
                            bit_cast<Mask>(words & low_mask));
  });
  for (std::size_t v = 0; v < count / kWidth; ++v) {
    const Columns row = pending[v].columns();
    store(out + v * kWidth, pending[v].rest < bit_cast<Mask>(row.third) ? row.first : row.second);
  }
}

void fill_chunk(const Cells& cells, Stream& stream, double* out, std::size_t count) {
  Chunk<double> index;
  fill_chunk(cells.index, stream, index.data(), count);
  fill_uniform(stream, out, count);
  for (std::size_t i = 0; i < count; ++i) {
    const auto cell = static_cast<std::int64_t>(index[i]);
    out[i] = cells.lower[cell] + (cells.upper[cell] - cells.lower[cell]) * out[i];
  }
}

void fill_chunk(const Exponential law, Stream& stream, double* out, std::size_t count) {
  std::array<Exponential::Reduced<Doubles>, kChunk / kWidth> reduced;
  Doubles least = broadcast(1);
  in_two_stages(
      stream, count,
      [&](std::size_t v, Words words) {
        const Doubles u = coarse_uniform(words);
        least = min(least, u);
        reduced[v] = Exponential::reduce(u);
      },
      [&](std::size_t v) { store(out + v * kWidth, law.finish(reduced[v])); });
  if (!any(least < kFarTail)) return;
  for (std::size_t i = 0; i < count; ++i) {
    if (reduced[i / kWidth].octave[i % kWidth] < exponent_of(kFarTail)) {
      out[i] = law.from_uniform(kFarTail * stream.spare.uniform());
    }
  }
}

void fill_chunk(const QuantileTable& table, Stream& stream, double* out, std::size_t count) {
  PendingChunk<Doubles> pending;
  const QuantileTable::Cubic* cubics = table.cubics.data();
  const std::int64_t last_lower_word = table.last_lower_word;
  Doubles total{};
  in_two_stages(
      stream, count,
      [&](std::size_t v, Words words) {
        const Doubles u = coarse_uniform(words);
        pending[v].set(cubics, QuantileTable::offset(to_bits(u), words, last_lower_word), u);
      },
      [&](std::size_t v) {
        const auto [c0, c1, c2, c3] = pending[v].columns();
        store(out + v * kWidth, horner(pending[v].rest, c0, c1, c2, c3));
        total += c0;
      });
  if (!any(is_nan(total))) return;
  const auto unfitted = [](Doubles x) { return is_nan(x); };
  for_selected(out, count, unfitted, [&](std::size_t i) {
    const Pending<Doubles>& draw = pending[i / kWidth];
    const auto* cubic = reinterpret_cast<const QuantileTable::Cubic*>(draw.rows[i % kWidth]);
    out[i] = table.careful_draw(cubic - cubics, draw.rest[i % kWidth], stream.spare);
  });
}

void fill_chunk(const Rounded& law, Stream& stream, double* out, std::size_t count) {
  fill_chunk(law.table, stream, out, count);
  const double origin = law.origin, span = law.span;
  for (std::size_t i = 0; i < count; ++i) out[i] = origin + span * std::nearbyint(out[i]);
}

// The gaps between rare parts are geometric, so the draws in between need no uniform of their own.
void scatter_rare_parts(const Mixture& mixture, ScalarStream& stream, double* out,
                        std::size_t count) {
  const auto first = mixture.edges.begin() + 1, last = mixture.edges.end() - 2;
  const double rare = *last, per_draw = -log1p(-rare);
  double place = std::floor(stream.exponential() / per_draw);
  while (place < static_cast<double>(count)) {
    const auto part = std::upper_bound(first, last, rare * stream.uniform()) - first;
    out[static_cast<std::size_t>(place)] = draw(mixture.parts[part], stream);
    place += 1 + std::floor(stream.exponential() / per_draw);
  }
}

// The likeliest part fills the chunk, and the others overwrite their places.
void fill_chunk(const Mixture& mixture, Stream& stream, double* out, std::size_t count) {
  fill(mixture.parts.back(), stream, out, count);
  const std::size_t others = mixture.parts.size() - 1;
  if (others == 0) return;
  if (mixture.edges[others] < kRareParts)
    return scatter_rare_parts(mixture, stream.spare, out, count);
  Chunk<double> uniforms, draws;
  Doubles least = broadcast(1);
  for_random_words(stream, count, [&](std::size_t i, Words words) {
    store(&uniforms[i], coarse_uniform(words));
    least = min(least, load(&uniforms[i]));
  });
  for (std::size_t part = 0; part < others; ++part) {
    if (!any(least < mixture.edges[part + 1])) continue;
    const Doubles from = broadcast(mixture.edges[part]), to = broadcast(mixture.edges[part + 1]);
    std::array<std::uint16_t, kChunk> places;
    std::size_t needed = 0;
    for_selected(
        uniforms.data(), count,
        [&](Doubles u) -> Selection { return where_at_most(from, u) & where_less(u, to); },
        [&](std::size_t i) { places[needed++] = static_cast<std::uint16_t>(i); });
    fill(mixture.parts[part], stream, draws.data(), (needed + kLanes - 1) / kLanes * kLanes);
    for (std::size_t i = 0; i < needed; ++i) out[places[i]] = draws[i];
  }
}

}  // namespace

void fill(const Sampler& sampler, Stream& stream, double* out, std::size_t count) {
  std::visit(
      [&](const auto& method) {
        for (std::size_t done = 0; done < count; done += kChunk) {
          fill_chunk(method, stream, out + done, std::min(kChunk, count - done));
        }
      },
      sampler.method);
}

void fill_uniform(Stream& stream, double* out, std::size_t count) {
  constexpr double kSmall = 0x1p-12;
  for_random_words(stream, count,
                   [&](std::size_t i, Words words) { store(out + i, coarse_uniform(words)); });
  for (std::size_t i = 0; i < count; i += kWidth) {
    for (unsigned lanes = lanes_of(load(out + i) < kSmall); lanes != 0; lanes &= lanes - 1) {
      out[i + __builtin_ctz(lanes)] = kSmall * stream.spare.uniform();
    }
  }
}

void fill_exponential(Stream& stream, double* out, std::size_t count) {
  fill_uniform(stream, out, count);
  for (std::size_t i = 0; i < count; i += kWidth) store(out + i, -log_of_normal(load(out + i)));
}

}  // namespace pyrw::PYRW_TARGET
