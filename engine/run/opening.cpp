// On the tape a trace is its start, its count, its times, corners and values, and then the memory.
#include "engine/run/opening.hpp"

#include <algorithm>

namespace faultline::engine {

void Opening::expect(double traces, const Trace& trace, std::size_t memory) {
  memory_ = memory;
  tape_.resize(pauses_.empty() ? 0 : pauses_.back().shown);  // a run that failed may have left more
  const auto each = static_cast<double>(2 + 2 * trace.times.size() + trace.values.size() + memory);
  const double wanted = std::min(static_cast<double>(tape_.size()) + traces * each, most_kept + each);
  // With room to spare, since the next run often goes a little further.
  if (wanted > static_cast<double>(tape_.capacity())) tape_.reserve(static_cast<std::size_t>(1.25 * wanted));
}

void Opening::observe(double from, const Trace& trace, const double* memory) {
  tape_.insert(tape_.end(), {from, static_cast<double>(trace.count)});
  tape_.insert(tape_.end(), trace.times.begin(), trace.times.begin() + trace.count);
  tape_.insert(tape_.end(), trace.corner.begin(), trace.corner.begin() + trace.count);
  tape_.insert(tape_.end(), trace.row(0), trace.row(trace.count));
  tape_.insert(tape_.end(), memory, memory + memory_);
}

void Opening::add(Pause pause) {
  pause.shown = tape_.size();
  pauses_.push_back(std::move(pause));
}

const Opening::Pause* Opening::until(double time) const {
  const auto later = std::ranges::upper_bound(pauses_, time, {}, [](const Pause& pause) { return pause.state.time; });
  return later == pauses_.begin() ? nullptr : &later[-1];
}

void Opening::replay(const Pause& pause, std::span<Monitor* const> monitors, Trace& trace) const {
  for (const double* at = tape_.data(); at < tape_.data() + pause.shown; at += memory_) {
    const double from = *at++;
    trace.count = static_cast<int>(*at++);
    for (int k = 0; k < trace.count; ++k) {
      trace.times[k] = at[k];
      trace.corner[k] = static_cast<int>(at[trace.count + k]);
    }
    at += 2 * trace.count;
    std::copy_n(at, trace.count * trace.stride, trace.row(0));
    at += trace.count * trace.stride;
    for (Monitor* monitor : monitors) monitor->observe(from, trace, at);
  }
}

}  // namespace faultline::engine
