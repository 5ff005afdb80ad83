// Y_t = t * drift + a linear filter of each of several sequences of draws, for t = 0, 1, ...
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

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

// Times are taken this many at once, so that most loops over them are vector loops.
inline constexpr std::size_t kChunk = 256;

class RunningFilter {
 public:
  explicit RunningFilter(const Filter& filter);

  void reset();

  // Takes the next draws, at most kChunk of them, and adds its outputs to `total`.
  void add(std::span<const double> draws, double* total);

 private:
  const Filter* filter_;
  std::size_t draw_memory_, output_memory_;
  std::vector<double> draws_, outputs_;  // what is remembered, and then the chunk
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

  // Makes the draws of the next `count` times, at most kChunk. They may be changed before use.
  void draw(std::size_t count);

  std::span<double> draws(std::size_t input) { return {feeds_[input].chunk.data(), count_}; }

  // Y_t at those times. Call it once after each `draw`.
  std::span<const double> values();

  // The sum of the exponent filters at those times. Call it once after each `draw`, or never.
  std::span<const double> exponents();

 private:
  struct Feed {
    const Input* input;
    std::vector<Draws> draws;
    RunningFilter value, exponent;
    std::size_t next_row = 0;
    std::array<double, kChunk> chunk{};
  };

  void sample(Feed& feed, std::span<double> out) const;
  void read_record(Feed& feed);

  std::vector<Feed> feeds_;
  double drift_;
  std::int64_t first_time_ = 0, planned_ = kUnplanned;
  std::size_t count_ = 0, chunks_ = 0;
  std::array<double, kChunk> rows_{}, values_{}, exponents_{};
};

// Writes Y_0, ..., Y_{length - 1} of one path after another.
void sample_paths(const Model& model, Key key, std::size_t length, std::span<double> out);

}  // namespace pyrw::dependent
