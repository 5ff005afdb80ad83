// The steps up - down of a walk, drawn a chunk at a time.
#pragma once

#include <array>
#include <cstddef>

#include "pyrw/interrupt.hpp"
#include "pyrw/random/sampler.hpp"

namespace pyrw {

// Walks that run side by side. Four vectors of the widest target hide each other's latency.
inline constexpr std::size_t kWalks = 32;

struct StepLaw {
  const Sampler& up;
  const Sampler& down;
};

namespace PYRW_TARGET {

class Steps {
 public:
  // Small enough to share the first-level cache with the tables of both laws.
  static constexpr std::size_t kChunk = 256;
  static constexpr std::size_t kRows = kChunk / kWalks;

  Steps(StepLaw law, Key key) : stream_(key), law_(law) {
    fill(law.up, stream_, up_.data(), kChunk);
    fill(law.down, stream_, down_.data(), kChunk);
  }

  PYRW_INLINE void refill() {
    if (!is_constant(law_.up)) fill(law_.up, stream_, up_.data(), kChunk);
    if (!is_constant(law_.down)) fill(law_.down, stream_, down_.data(), kChunk);
    if (++refills_ % 256 == 0) poll_interrupt();
  }

  [[nodiscard]] PYRW_INLINE double at(std::size_t i) const { return up_[i] - down_[i]; }
  [[nodiscard]] PYRW_INLINE Doubles vector_at(std::size_t i) const {
    return load(&up_[i]) - load(&down_[i]);
  }

  // Hands unused steps to `take`, one by one, until it returns false.
  template <class Take>
  PYRW_INLINE void feed(Take take) {
    for (std::size_t i = unused_;; i = 0) {
      while (i < kChunk) {
        if (!take(at(i++))) {
          unused_ = i;
          return;
        }
      }
      refill();
    }
  }

 private:
  static bool is_constant(const Sampler& sampler) {
    return std::holds_alternative<Constant>(sampler.method);
  }

  Stream stream_;
  alignas(64) std::array<double, kChunk> up_, down_;
  StepLaw law_;
  std::size_t unused_ = kChunk;
  std::size_t refills_ = 0;
};

}  // namespace PYRW_TARGET
}  // namespace pyrw
