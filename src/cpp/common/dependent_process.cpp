#include <algorithm>

#include "pyrw/dependent/process.hpp"
#include "pyrw/interrupt.hpp"

namespace pyrw::dependent {
namespace {

std::size_t longest_lag(const std::vector<Tap>& taps) {
  std::size_t longest = 0;
  for (const Tap& tap : taps) longest = std::max(longest, tap.lag);
  return longest;
}

// Moves the last `memory` entries that are in use to the front.
void remember(std::vector<double>& buffer, std::size_t memory, std::size_t count) {
  std::copy(buffer.data() + count, buffer.data() + count + memory, buffer.data());
}

}  // namespace

RunningFilter::RunningFilter(const Filter& filter)
    : filter_(&filter),
      draw_memory_(longest_lag(filter.taps)),
      output_memory_(longest_lag(filter.feedback)),
      draws_(draw_memory_ + kChunk),
      outputs_(output_memory_ + kChunk) {}

void RunningFilter::reset() {
  std::fill_n(draws_.begin(), draw_memory_, 0.0);
  std::fill_n(outputs_.begin(), output_memory_, 0.0);
  settled_ = 0;
}

void RunningFilter::add(std::span<const double> draws, double* total) {
  const std::size_t count = draws.size();
  if (const double limit = filter_->limit; limit != 0) {
    double settled = settled_;
    for (std::size_t i = 0; i < count; ++i) {
      total[i] += settled;
      settled += limit * draws[i];
    }
    settled_ = settled;
  }
  if (filter_->taps.empty()) return;

  double* const recent = draws_.data() + draw_memory_;
  double* const outputs = outputs_.data() + output_memory_;
  std::copy(draws.begin(), draws.end(), recent);
  std::fill_n(outputs, count, 0.0);
  for (const auto [lag, weight] : filter_->taps) {
    const double* const lagged = recent - lag;
    for (std::size_t i = 0; i < count; ++i) outputs[i] += weight * lagged[i];
  }
  if (!filter_->feedback.empty()) {
    for (double* output = outputs; output < outputs + count; ++output) {
      double sum = *output;
      for (const auto [lag, weight] : filter_->feedback) sum += weight * *(output - lag);
      *output = sum;
    }
  }
  for (std::size_t i = 0; i < count; ++i) total[i] += outputs[i];
  remember(draws_, draw_memory_, count);
  remember(outputs_, output_memory_, count);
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
  first_time_ = 0;
  count_ = 0;
  planned_ = planned;
  for (Feed& feed : feeds_) {
    feed.value.reset();
    feed.exponent.reset();
    if (feed.input->reading == Reading::in_order) {
      // The row that is drawn must come up at the planned time.
      const std::size_t rows = feed.input->record.size();
      const std::size_t sampler = planned < 0 ? 0 : feed.input->sampler_by_lag.front();
      const auto drawn = static_cast<std::size_t>(feed.draws[sampler].next());
      const auto wait = static_cast<std::size_t>(std::max<std::int64_t>(planned, 0));
      feed.next_row = (drawn + rows - wait % rows) % rows;
    }
  }
}

void Process::draw(std::size_t count) {
  if (++chunks_ % 16 == 0) poll_interrupt();
  first_time_ += static_cast<std::int64_t>(count_);
  count_ = count;
  for (Feed& feed : feeds_) {
    if (feed.input->reading == Reading::value) {
      sample(feed, {feed.chunk.data(), count});
    } else {
      read_record(feed);
    }
  }
}

std::span<const double> Process::values() {
  const auto first = static_cast<double>(first_time_);
  for (int i = 0; i < static_cast<int>(count_); ++i) values_[i] = drift_ * (first + i);
  for (Feed& feed : feeds_) feed.value.add({feed.chunk.data(), count_}, values_.data());
  return {values_.data(), count_};
}

std::span<const double> Process::exponents() {
  std::fill_n(exponents_.begin(), count_, 0.0);
  for (Feed& feed : feeds_) feed.exponent.add({feed.chunk.data(), count_}, exponents_.data());
  return {exponents_.data(), count_};
}

void Process::sample(Feed& feed, std::span<double> out) const {
  const std::vector<std::size_t>& choice = feed.input->sampler_by_lag;
  const std::int64_t last_lag = std::ssize(choice) - 1;
  for (std::int64_t lag = planned_ - first_time_; !out.empty();) {
    // One sampler serves all lags from the last on, and one all times after the planned one.
    const std::int64_t same = lag < 0 ? std::ssize(out) : std::max<std::int64_t>(lag - last_lag, 1);
    const std::int64_t run = std::min<std::int64_t>(same, std::ssize(out));
    Draws& draws = feed.draws[lag < 0 ? 0 : choice[std::min(lag, last_lag)]];
    for (double& value : out.first(run)) value = draws.next();
    out = out.subspan(run);
    lag -= run;
  }
}

void Process::read_record(Feed& feed) {
  const std::span<const double> record = feed.input->record;
  if (feed.input->reading == Reading::in_order) {
    for (std::size_t i = 0; i < count_; ++i) {
      feed.chunk[i] = record[feed.next_row];
      if (++feed.next_row == record.size()) feed.next_row = 0;
    }
    return;
  }
  if (feed.input->reading == Reading::row) sample(feed, {rows_.data(), count_});
  for (std::size_t i = 0; i < count_; ++i)
    feed.chunk[i] = record[static_cast<std::size_t>(rows_[i])];
}

void sample_paths(const Model& model, Key key, std::size_t length, std::span<double> out) {
  Process process(model, key);
  for (std::size_t first = 0; first < out.size(); first += length) {
    process.start();
    for (std::size_t time = 0; time < length; time += kChunk) {
      process.draw(std::min(kChunk, length - time));
      std::ranges::copy(process.values(), &out[first + time]);
    }
  }
}

}  // namespace pyrw::dependent
