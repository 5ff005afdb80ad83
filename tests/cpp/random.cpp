#include <algorithm>
#include <cmath>
#include <numeric>

#include "check.hpp"
#include "laws.hpp"
#include "pyrw/simd/elementwise.hpp"

namespace pyrw::test {
namespace {

constexpr Key kKey{7, 8, 9};
constexpr std::size_t kCount = 100'008;  // no whole number of chunks

std::vector<double> in_bulk(const Sampler& law) {
  Stream stream(kKey);
  std::vector<double> draws(kCount);
  PYRW_DISPATCH(fill)(law, stream, draws.data(), kCount);
  return draws;
}

std::vector<double> singly(const Sampler& law) {
  ScalarStream stream(kKey);
  std::vector<double> draws(kCount);
  for (double& value : draws) value = draw(law, stream);
  return draws;
}

void check_tail(const Sampler& law, double level, double tail) {
  for (const auto& draws : {in_bulk(law), singly(law)}) {
    const auto hits =
        std::count_if(draws.begin(), draws.end(), [=](double x) { return x > level; });
    CHECK(std::abs(static_cast<double>(hits) / kCount - tail) <=
          4 * std::sqrt(tail * (1 - tail) / kCount));
    record_bits(draws);
  }
}

template <class Truth>
void check_function(Elementary function, const std::vector<double>& x, Truth truth) {
  std::vector<double> y(x.size());
  PYRW_DISPATCH(elementwise)(function, x.data(), y.data(), x.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    CHECK(std::abs(y[i] - truth(x[i])) <= 1e-15 * std::abs(y[i]));
  }
  record_bits(y);
}

}  // namespace

TEST(generator_follows_its_definition) {
  Xoshiro<std::uint64_t> generator{1, 2, 3, 4};
  CHECK(generator.next() == 41943041);
  CHECK(generator.next() == 58720359);
  CHECK(generator.next() == 3588806011781223);
}

TEST(every_part_of_a_key_changes_the_stream) {
  std::vector firsts{ScalarStream(Key{0, 0, 0}).bits(), ScalarStream(Key{1, 0, 0}).bits(),
                     ScalarStream(Key{0, 1, 0}).bits(), ScalarStream(Key{0, 0, 1}).bits(),
                     ScalarStream(Key{0, 0, 0}, 1).bits()};
  std::sort(firsts.begin(), firsts.end());
  CHECK(std::adjacent_find(firsts.begin(), firsts.end()) == firsts.end());
}

TEST(a_uniform_goes_below_52_bits) {
  // This state gives several words whose leading bits are all zero.
  ScalarStream stream(Xoshiro<std::uint64_t>{1, 2, 3, 4});
  const double u = stream.uniform();
  CHECK(u > 0 && u < 0x1p-36);
  CHECK(std::fmod(u, 0x1p-64) != 0);
}

TEST(a_far_tail_is_drawn_afresh) {
  for (const Sampler& law : {Sampler{Exponential{1}}, laws::tabulated_exponential(1)}) {
    Stream stream(kKey);
    // Every generator's first word is then 32: the least uniform but 32, on the upper side.
    stream.state[0].fill(0);
    stream.state[3].fill(std::uint64_t{32} << 41U);
    std::vector<double> draws(kLanes);
    PYRW_DISPATCH(fill)(law, stream, draws.data(), kLanes);
    CHECK(*std::min_element(draws.begin(), draws.end()) > -std::log(kFarTail));
    CHECK(std::adjacent_find(draws.begin(), draws.end()) == draws.end());
    record_bits(draws);
  }
}

TEST(exponential_draws_are_accurate_and_never_negative) {
  for (int step = 1; step < 20'000; ++step) {
    const double u = std::exp(-1e-3 * step);
    CHECK(std::abs(Exponential{1}.from_uniform(u) + std::log(u)) < 1.4e-10);
    CHECK(Exponential{1}.from_uniform(1 - step * 0x1p-53) >= 0);
  }
}

TEST(every_sampler_has_its_tail) {
  const Sampler atoms{Atoms({1, 2, 5}, {6, 3, 1})}, table = laws::tabulated_exponential(2);
  check_tail({Constant{3}}, 2, 1);
  check_tail({Data{{1, 2, 3}}}, 2, 1.0 / 3);
  check_tail(atoms, 1, 0.4);
  check_tail({Cells{index_sampler({1, 3}), {0, 2}, {1, 4}}}, 3, 0.375);
  check_tail({Exponential{2}}, 6, std::exp(-3));
  check_tail(table, 6, std::exp(-3));
  check_tail(table, 0.02, std::exp(-0.01));
  check_tail({Mixture{{0, 0.1, 0.4, 1}, {{Constant{9}}, atoms, table}}}, 4,
             0.1 + 0.3 * 0.1 + 0.6 * std::exp(-2));
}

TEST(bulk_exponentials_have_mean_one) {
  Stream stream(kKey);
  std::vector<double> draws(kCount);
  PYRW_DISPATCH(fill_exponential)(stream, draws.data(), kCount);
  CHECK(std::abs(std::accumulate(draws.begin(), draws.end(), 0.0) / kCount - 1) <
        4 / std::sqrt(kCount));
  record_bits(draws);
}

TEST(elementary_functions_agree_with_the_c_library) {
  std::vector<double> exponents(20'001), powers(exponents.size());
  ScalarStream stream(kKey);
  for (double& x : exponents) x = (stream.uniform() - 0.5) * native::exp(14 * stream.uniform() - 7);
  std::transform(exponents.begin(), exponents.end(), powers.begin(),
                 [](double x) { return native::exp(x); });
  check_function(Elementary::exp, exponents, [](double x) { return std::exp(x); });
  check_function(Elementary::expm1, exponents, [](double x) { return std::expm1(x); });
  check_function(Elementary::log, powers, [](double x) { return std::log(x); });
  check_function(Elementary::log1p, powers, [](double x) { return std::log1p(x); });
}

}  // namespace pyrw::test
