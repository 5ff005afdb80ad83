// Importance sampling that depends on the distance left to the level (Blanchet and Glynn 2008).
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "pyrw/rare/cells.hpp"
#include "pyrw/rare/estimator.hpp"

namespace pyrw::rare {

// One part of a step. Its cells are in groups, and each row of distances favours some groups.
class GuidedPart {
 public:
  // Group g has the cells from starts[g] to starts[g + 1]. There is a row of boosts for each row.
  GuidedPart(std::span<const Cell> cells, const std::vector<std::size_t>& starts,
             std::vector<double> log_boosts);

  [[nodiscard]] std::size_t rows() const { return proposals_.size(); }
  [[nodiscard]] std::size_t groups() const { return groups_.size(); }
  // The chance that a row draws this group or a later one.
  [[nodiscard]] double tail(std::size_t row, std::size_t group) const {
    return proposals_[row].tail(group);
  }

  // Draws from the group that u picks, and adds the exact log likelihood ratio.
  double draw(std::size_t row, double u, Walker& walker, double& log_weight) const;

 private:
  std::vector<CellLaw> groups_;
  std::vector<Choice> proposals_;
  std::vector<double> log_boosts_;
};

// The distances from `lower` up to the next row's. Far from the level, a run of small steps is
// taken in one leap: the fields from `longest` on describe that, and it is 0 for no leaps.
struct Row {
  double lower, log_guide;
  double longest;
  std::array<double, 2> small_groups;  // how many of each part's groups are small
  double log_small;                    // the log of the chance of a small step
  double mean, deviation, skewness;    // of a small step
};

class Guided final : public Estimator {
 public:
  // The last row is so far away that a walk in it meets the roulette at every step.
  Guided(std::array<GuidedPart, 2> parts, std::vector<Row> rows, double level, double steps);

  [[nodiscard]] double log_score(Walker& walker) const override;

 private:
  struct State {
    double position = 0, time = 0, log_weight = 0;
    std::size_t row = 0;
  };

  void move(State& state, double by) const;
  void draw(std::size_t part, double u, State& state, Walker& walker) const;
  void leap(State& state, Walker& walker) const;

  std::array<GuidedPart, 2> parts_;
  std::vector<Row> rows_;
  double level_, steps_;
};

}  // namespace pyrw::rare
