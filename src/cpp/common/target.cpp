#include "pyrw/simd/target.hpp"

#include <algorithm>
#include <cstdlib>
#include <stdexcept>
#include <string>

namespace pyrw {
namespace {

Target best_supported() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) {
    const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl");
    return wide ? Target::avx512 : Target::avx2;
  }
#endif
  return Target::baseline;
}

Target cap() {
  const char* variable = std::getenv("PYRW_SIMD");
  const std::string name = variable == nullptr ? "" : variable;
  if (name.empty()) return Target::avx512;
  for (const Target target : {Target::baseline, Target::avx2, Target::avx512}) {
    if (name == target_name(target)) return target;
  }
  throw std::invalid_argument("PYRW_SIMD must be baseline, avx2 or avx512, got '" + name + "'.");
}

}  // namespace

Target active_target() {
  static const Target target = std::min(best_supported(), cap());
  return target;
}

const char* target_name(Target target) {
  if (target == Target::avx512) return "avx512";
  return target == Target::avx2 ? "avx2" : "baseline";
}

}  // namespace pyrw
