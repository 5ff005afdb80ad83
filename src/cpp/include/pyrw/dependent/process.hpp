// Y_t = t * drift + a linear filter of each of several sequences of draws, for t = 0, 1, ...
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "pyrw/interrupt.hpp"
#include "pyrw/random/sampler.hpp"

namespace pyrw::dependent {

struct Tap {
  std::size_t lag;
  double weight;
};

// Gives limit * (the sum of all earlier draws) + e_t, where e_t is the sum of `taps` over the
// draws and of `feedback` over its own past.
struct Filter {
  double limit = 0;
  std::vector<Tap> taps, feedback;
};

class RunningFilter {
 public:
  explicit RunningFilter(const Filter& filter);

  void reset();

  PYRW_INLINE double push(double draw, std::size_t time) {
    double transient = 0;
    if (!filter_->taps.empty()) {
      draws_[time & mask_] = draw;
      for (const auto& [lag, weight] : filter_->taps) {
        transient += weight * draws_[(time - lag) & mask_];
      }
      for (const auto& [lag, weight] : filter_->feedback) {
        transient += weight * outputs_[(time - lag) & mask_];
      }
      outputs_[time & mask_] = transient;
    }
    const double output = settled_ + transient;
    settled_ += filter_->limit * draw;
    return output;
  }

 private:
  const Filter* filter_;
  std::size_t mask_;
  std::vector<double> draws_, outputs_;
  double settled_ = 0;
};

enum class Reading {
  value,     // the sampler gives the draw
  row,       // the sampler gives a row of the record
  same_row,  // the row that the input before this one has just read
  in_order,  // the sampler gives one row, and the others follow it round the record
};

struct Input {
  // The first is the law itself, and the others are its tilts.
  std::vector<const Sampler*> samplers;
  // Which to use at each lag before the planned time. The last entry holds for ever.
  std::vector<std::size_t> sampler_by_lag;
  Filter value, exponent;
  Reading reading = Reading::value;
  std::span<const double> record;
};

struct Model {
  std::vector<Input> inputs;
  double drift = 0;
};

// Runs paths of a model, which must outlive it.
class Process {
 public:
  static constexpr std::int64_t kUnplanned = -1;

  Process(const Model& model, Key key);

  // Begins a path whose draws are tilted up to the planned time.
  void start(std::int64_t planned = kUnplanned);

  // The next Y_t. Each draw goes through `edit(input, draw)`.
  template <class Edit>
  PYRW_INLINE double next(Edit edit) {
    return advance<false>(edit);
  }

  PYRW_INLINE double next() { return advance<false>(unedited); }

  // The next Y_t, after which `exponent` is the sum of the inputs' exponent filters.
  PYRW_INLINE double next_with_exponent() { return advance<true>(unedited); }

  [[nodiscard]] double exponent() const { return exponent_; }

 private:
  struct Feed {
    const Input* input;
    std::vector<Draws> draws;
    RunningFilter value, exponent;
    std::size_t row = 0;
  };

  static constexpr auto unedited = [](std::size_t /*input*/, double draw) { return draw; };

  PYRW_INLINE static double sample(Feed& feed, std::int64_t lag) {
    if (lag < 0) return feed.draws.front().next();
    const auto& choice = feed.input->sampler_by_lag;
    return feed.draws[choice[std::min(static_cast<std::size_t>(lag), choice.size() - 1)]].next();
  }

  double read_record(std::size_t index);

  template <bool kWithExponent, class Edit>
  PYRW_INLINE double advance(Edit edit) {
    if (++ticks_ % 65536 == 0) poll_interrupt();
    const auto time = static_cast<std::size_t>(time_);
    double value = drift_ * static_cast<double>(time_), exponent = 0;
    for (std::size_t i = 0; i < feeds_.size(); ++i) {
      Feed& feed = feeds_[i];
      const bool direct = feed.input->reading == Reading::value;
      const double draw = edit(i, direct ? sample(feed, planned_ - time_) : read_record(i));
      value += feed.value.push(draw, time);
      if constexpr (kWithExponent) exponent += feed.exponent.push(draw, time);
    }
    if constexpr (kWithExponent) exponent_ = exponent;
    ++time_;
    return value;
  }

  std::vector<Feed> feeds_;
  double drift_, exponent_ = 0;
  std::int64_t time_ = 0, planned_ = kUnplanned;
  std::uint64_t ticks_ = 0;
};

// Writes Y_0, ..., Y_{length - 1} of one path after another.
void sample_paths(const Model& model, Key key, std::size_t length, std::span<double> out);

}  // namespace pyrw::dependent
