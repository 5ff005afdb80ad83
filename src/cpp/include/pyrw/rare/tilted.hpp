// Estimators for walks whose steps are drawn alike. A step is the sum of two independent parts.
#pragma once

#include <array>
#include <cstddef>
#include <utility>

#include "pyrw/rare/cells.hpp"
#include "pyrw/rare/estimator.hpp"

namespace pyrw::rare {

using Parts = std::array<CellLaw, 2>;

// Siegmund (1976). The parts' masses are those of the walk times exp(rate * value).
class Tilted final : public Estimator {
 public:
  Tilted(Parts parts, double rate, double level, double steps)
      : parts_(std::move(parts)), rate_(rate), level_(level), steps_(steps) {}

  [[nodiscard]] double log_score(Walker& walker) const override;

 private:
  Parts parts_;
  double rate_, level_, steps_;
};

// A passage within `steps` either follows a big jump, which is then forced, or does not, which is
// left to a tilted walk without big jumps. A part's cells from `first_big` on are big.
class Split final : public Estimator {
 public:
  Split(Tilted climb, Parts parts, std::array<std::size_t, 2> first_big, double jump_share,
        double level, double steps);

  [[nodiscard]] double log_score(Walker& walker) const override;

 private:
  [[nodiscard]] double log_jump_score(Walker& walker) const;
  [[nodiscard]] double small(std::size_t part, Walker& walker) const;
  [[nodiscard]] double big_step(Walker& walker) const;

  Tilted climb_;
  Parts parts_;
  std::array<double, 2> big_;  // the chance that each part is big
  double jump_share_, level_, steps_;
};

// Asmussen and Kroese (2006), for a geometric sum of ladder heights, whose total mass is below 1.
class Conditional final : public Estimator {
 public:
  Conditional(CellLaw heights, double level) : heights_(std::move(heights)), level_(level) {}

  [[nodiscard]] double log_score(Walker& walker) const override;

 private:
  CellLaw heights_;
  double level_;
};

}  // namespace pyrw::rare
