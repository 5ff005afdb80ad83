#include <algorithm>
#include <bit>

#include "pyrw/dependent/process.hpp"

namespace pyrw::dependent {
namespace {

std::size_t memory_of(const Filter& filter) {
  std::size_t longest = 0;
  for (const Tap& tap : filter.taps) longest = std::max(longest, tap.lag);
  for (const Tap& tap : filter.feedback) longest = std::max(longest, tap.lag);
  return std::bit_ceil(longest + 1);
}

}  // namespace

RunningFilter::RunningFilter(const Filter& filter)
    : filter_(&filter), mask_(memory_of(filter) - 1), draws_(mask_ + 1), outputs_(mask_ + 1) {}

void RunningFilter::reset() {
  std::fill(draws_.begin(), draws_.end(), 0.0);
  std::fill(outputs_.begin(), outputs_.end(), 0.0);
  settled_ = 0;
}

Process::Process(const Model& model, Key key) : drift_(model.drift) {
  std::uint64_t channel = 1;  // channel 0 is the caller's
  for (const Input& input : model.inputs) {
    feeds_.push_back({&input, {}, RunningFilter(input.value), RunningFilter(input.exponent)});
    for (const Sampler* sampler : input.samplers) {
      feeds_.back().draws.emplace_back(*sampler, key, channel++);
    }
  }
}

void Process::start(std::int64_t planned) {
  time_ = 0;
  planned_ = planned;
  for (Feed& feed : feeds_) {
    feed.value.reset();
    feed.exponent.reset();
    if (feed.input->reading == Reading::in_order) {
      // The row that is drawn must come up at the planned time.
      const std::size_t rows = feed.input->record.size();
      const auto drawn = static_cast<std::size_t>(sample(feed, std::min<std::int64_t>(planned, 0)));
      const auto wait = static_cast<std::size_t>(std::max<std::int64_t>(planned, 0));
      feed.row = (drawn + rows - wait % rows) % rows;
    }
  }
}

double Process::read_record(std::size_t index) {
  Feed& feed = feeds_[index];
  const std::span<const double> record = feed.input->record;
  if (feed.input->reading == Reading::row) {
    feed.row = static_cast<std::size_t>(sample(feed, planned_ - time_));
  } else if (feed.input->reading == Reading::same_row) {
    feed.row = feeds_[index - 1].row;
  } else if (time_ > 0 && ++feed.row == record.size()) {
    feed.row = 0;
  }
  return record[feed.row];
}

void sample_paths(const Model& model, Key key, std::size_t length, std::span<double> out) {
  Process process(model, key);
  for (std::size_t first = 0; first < out.size(); first += length) {
    process.start();
    for (double& value : out.subspan(first, length)) value = process.next();
  }
}

}  // namespace pyrw::dependent
