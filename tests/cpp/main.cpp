#include <bit>
#include <cinttypes>
#include <cstdio>
#include <exception>
#include <stdexcept>
#include <string>
#include <utility>

#include "check.hpp"
#include "pyrw/simd/target.hpp"

namespace pyrw::test {
namespace {

auto& tests() {
  static std::vector<std::pair<const char*, void (*)()>> registry;
  return registry;
}

std::uint64_t digest = 0;

}  // namespace

Registration::Registration(const char* name, void (*body)()) { tests().emplace_back(name, body); }

void check(bool holds, const char* condition, const char* file, int line) {
  if (holds) return;
  throw std::logic_error(std::string(file) + ":" + std::to_string(line) + ": " + condition);
}

void record_bits(const std::vector<double>& values) {
  for (const double value : values) {
    digest = std::rotl(digest ^ std::bit_cast<std::uint64_t>(value), 29) * 0x9E3779B97F4A7C15;
  }
}

}  // namespace pyrw::test

int main() try {
  int failures = 0;
  for (const auto& [name, body] : pyrw::test::tests()) {
    try {
      body();
    } catch (const std::exception& error) {
      std::fprintf(stderr, "FAILED %s\n  %s\n", name, error.what());
      ++failures;
    }
  }
  std::fprintf(stderr, "%s: %zu tests, %d failed\n", pyrw::target_name(pyrw::active_target()),
               pyrw::test::tests().size(), failures);
  std::printf("%016" PRIx64 "\n", pyrw::test::digest);
  return failures == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
