// What the estimators of P(M > level) share.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <vector>

#include "pyrw/random/stream.hpp"
#include "pyrw/rare/cells.hpp"

namespace pyrw::rare {

struct Batch {
  std::vector<double> log_scores;  // fewer than were asked for, if the draws ran out
  std::uint64_t draws = 0;
  std::vector<double> positions;  // if recorded: S_1, S_2, ... of each path, end to end
  std::vector<std::size_t> ends;  // and where each path ends
};

// The randomness of a batch, and the account of its work.
class Walker {
 public:
  struct OutOfDraws : std::exception {};

  Walker(Key key, std::uint64_t most_draws, std::vector<double>* positions)
      : stream_(key), most_draws_(most_draws), positions_(positions) {}

  [[nodiscard]] std::uint64_t draws() const { return draws_; }

  PYRW_INLINE double uniform() {
    if (++draws_ > next_check_) check();
    return stream_.uniform();
  }

  PYRW_INLINE double draw(const CellLaw& law) {
    return law.is_constant() ? law.lowest() : law.isf(uniform());
  }

  // The number of failures before a success, given the log of the chance of a failure.
  double geometric(double log_failure);

  PYRW_INLINE void visit(double position) {
    if (positions_ != nullptr) positions_->push_back(position);
  }

 private:
  void check();

  ScalarStream stream_;
  std::uint64_t draws_ = 0, next_check_ = 0, most_draws_;
  std::vector<double>* positions_;
};

class Estimator {
 public:
  virtual ~Estimator() = default;

  // The log of one independent score, whose mean is the probability.
  [[nodiscard]] virtual double log_score(Walker& walker) const = 0;

  [[nodiscard]] Batch sample(Key key, std::size_t count, std::uint64_t most_draws,
                             bool record) const;
};

inline constexpr double kMiss = -native::kInfinity;

}  // namespace pyrw::rare
