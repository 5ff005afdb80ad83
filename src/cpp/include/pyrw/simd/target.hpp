// Instruction sets: the one being compiled for, and the one chosen at run time.
#pragma once

// The build sets this for the kernels. Other code gets the best that its own flags allow.
#ifndef PYRW_TARGET
#if defined(__AVX512F__) && defined(__AVX512DQ__)
#define PYRW_TARGET avx512
#elif defined(__AVX2__)
#define PYRW_TARGET avx2
#else
#define PYRW_TARGET baseline
#endif
#endif

namespace pyrw {

namespace PYRW_TARGET {}
namespace native = PYRW_TARGET;

enum class Target { baseline, avx2, avx512 };

// The best that the processor has, capped by the environment variable PYRW_SIMD.
Target active_target();
const char* target_name(Target target);

template <class Function>
Function* choose(Function* for_baseline, Function* for_avx2, Function* for_avx512) {
  const Target target = active_target();
  if (target == Target::avx512) return for_avx512;
  return target == Target::avx2 ? for_avx2 : for_baseline;
}

}  // namespace pyrw

// Inside namespace pyrw, declares a function that a file of kernels/ defines for every target.
#define PYRW_KERNEL(...) \
  namespace baseline {   \
  __VA_ARGS__;           \
  }                      \
  namespace avx2 {       \
  __VA_ARGS__;           \
  }                      \
  namespace avx512 {     \
  __VA_ARGS__;           \
  }                      \
  static_assert(true)

// The version of a kernel for the active target.
#ifdef __x86_64__
#define PYRW_DISPATCH(name) \
  ::pyrw::choose(&::pyrw::baseline::name, &::pyrw::avx2::name, &::pyrw::avx512::name)
#else
#define PYRW_DISPATCH(name) (&::pyrw::baseline::name)
#endif
