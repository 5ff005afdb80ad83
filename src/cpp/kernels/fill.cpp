// Bulk draws. Each method makes its random words in one pass and reads its table in another:
// table addresses are cheaper to reload from the first-level cache than to pull out of a vector.
#include <algorithm>
#include <cmath>

#include "pyrw/random/sampler.hpp"
#include "pyrw/simd/transpose.hpp"

namespace pyrw::PYRW_TARGET {
namespace {

constexpr std::size_t kChunk = 256;

template <class Value>
struct alignas(64) Chunk : std::array<Value, kChunk> {};

template <class Row>
PYRW_INLINE Columns rows_at(const Row* table, const std::uint64_t* byte_offsets) {
  return load_rows([&](std::size_t lane) {
    return reinterpret_cast<const double*>(reinterpret_cast<const char*>(table) +
                                           byte_offsets[lane]);
  });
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
  Chunk<std::uint64_t> offsets, rest;
  const std::uint64_t low_bits = atoms.low_bits, low_mask = (std::uint64_t{1} << low_bits) - 1;
  for_random_words(stream, count, [&](std::size_t i, Words words) {
    store(&offsets[i], (words >> low_bits) * sizeof(Atoms::Row));
    store(&rest[i], words & low_mask);
  });
  const Atoms::Row* rows = atoms.rows.data();
  for (std::size_t i = 0; i < count; i += kWidth) {
    const Columns row = rows_at(rows, &offsets[i]);
    store(out + i, load<Mask>(&rest[i]) < bit_cast<Mask>(row.third) ? row.first : row.second);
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

void fill_chunk(const QuantileTable& table, Stream& stream, double* out, std::size_t count) {
  Chunk<double> uniforms;
  Chunk<std::uint64_t> offsets;
  for_random_words(stream, count, [&](std::size_t i, Words words) {
    const Doubles u = coarse_uniform(words);
    store(&uniforms[i], u);
    store(&offsets[i], QuantileTable::offset(to_bits(u), words));
  });
  const QuantileTable::Cubic* cubics = table.cubics.data();
  Doubles total{};
  for (std::size_t i = 0; i < count; i += kWidth) {
    const auto [c0, c1, c2, c3] = rows_at(cubics, &offsets[i]);
    const Doubles u = load(&uniforms[i]);
    store(out + i, c0 + u * (c1 + u * (c2 + u * c3)));
    total += c0;
  }
  if (!any(is_nan(total))) return;
  for (std::size_t i = 0; i < count; i += kWidth) {
    for (unsigned lanes = lanes_of(is_nan(load(out + i))); lanes != 0; lanes &= lanes - 1) {
      const std::size_t j = i + __builtin_ctz(lanes);
      out[j] = table.careful_draw(offsets[j], uniforms[j], stream.spare);
    }
  }
}

// The first part, which should be the likeliest, fills the chunk. The others overwrite their
// places.
void fill_chunk(const Mixture& mixture, Stream& stream, double* out, std::size_t count) {
  Chunk<double> index, draws;
  fill_chunk(mixture.index, stream, index.data(), count);
  fill(mixture.parts.front(), stream, out, count);
  for (std::size_t part = 1; part < mixture.parts.size(); ++part) {
    std::array<std::uint16_t, kChunk> places;
    std::size_t needed = 0;
    const auto label = static_cast<double>(part);
    for (std::size_t i = 0; i < count; ++i) {
      places[needed] = static_cast<std::uint16_t>(i);
      needed += to_bits(index[i]) == to_bits(label) ? 1 : 0;
    }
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
