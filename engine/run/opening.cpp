#include "engine/run/opening.hpp"

#include <algorithm>

namespace faultline::engine {

void Opening::expect(double traces, const Trace& trace, std::size_t memory) {
  memory_ = memory;
  // A run that failed may have left more.
  traces_.resize(pauses_.empty() ? 0 : pauses_.back().traces);
  memories_.resize(pauses_.empty() ? 0 : pauses_.back().memories);
  const std::size_t each = 2 + 2 * trace.times.size() + trace.values.size();
  const auto count =
      static_cast<std::size_t>(std::min(traces, 1 + 1.0 * most_kept / static_cast<double>(each + memory)));
  // With room to spare, since the next run often goes a little further.
  for (const auto& [kept, more] : {std::pair{&traces_, count * each}, {&memories_, count * memory}})
    if (kept->size() + more > kept->capacity()) kept->reserve((kept->size() + more) * 5 / 4);
}

void Opening::observe(double from, const Trace& trace, const double* memory) {
  traces_.insert(traces_.end(), {from, static_cast<double>(trace.count)});
  traces_.insert(traces_.end(), trace.times.begin(), trace.times.begin() + trace.count);
  traces_.insert(traces_.end(), trace.corner.begin(), trace.corner.begin() + trace.count);
  traces_.insert(traces_.end(), trace.row(0), trace.row(trace.count));
  memories_.insert(memories_.end(), memory, memory + memory_);
}

void Opening::add(Pause pause) {
  pause.traces = traces_.size();
  pause.memories = memories_.size();
  pauses_.push_back(std::move(pause));
}

const Opening::Pause* Opening::until(double time) const {
  const auto later = std::ranges::upper_bound(pauses_, time, {}, [](const Pause& pause) { return pause.state.time; });
  return later == pauses_.begin() ? nullptr : &later[-1];
}

void Opening::replay(const Pause& pause, std::span<Monitor* const> monitors, Trace& trace) const {
  const double* memory = memories_.data();
  for (const double* at = traces_.data(); at < traces_.data() + pause.traces; memory += memory_) {
    const double from = *at++;
    trace.count = static_cast<int>(*at++);
    for (int k = 0; k < trace.count; ++k) {
      trace.times[k] = at[k];
      trace.corner[k] = static_cast<int>(at[trace.count + k]);
    }
    at += 2 * trace.count;
    std::copy_n(at, trace.count * trace.stride, trace.row(0));
    at += trace.count * trace.stride;
    for (Monitor* monitor : monitors) monitor->observe(from, trace, memory);
  }
}

}  // namespace faultline::engine
