// Skipping what an earlier run has done.
#include <algorithm>

#include "engine/run/opening.hpp"
#include "engine/run/simulation.hpp"

namespace faultline::engine {
namespace {

constexpr int instants_between_pauses = 50;

/// When each action is next due, in a run that has come from `start` to just before the instant at `time`.
std::vector<double> due_times(const System& system, State start, double time) {
  const std::vector<double> unread(system.feedback.size());
  Frame frame = start.frame();
  frame.feedback = unread.data();
  std::vector<double> times;
  times.reserve(system.actions.size());
  for (const Action& action : system.actions) {
    // An action that repeats does not say when, except by being applied.
    for (frame.time = action.time; frame.time + time_tolerance(frame.time) < time;) frame.time = action.apply(frame);
    times.push_back(frame.time);
  }
  return times;
}

}  // namespace

/// Goes on from the opening's last pause before `alike_until`, and lengthens the opening if that is its end.
void Simulation::open(Opening& opening, double alike_until, double stop) {
  const std::span<double> whole = integrator_->whole_state();
  const Audience& audience = *audience_;
  if (whole.empty() || system_.opaque || audience.record || audience.log != nullptr) return;
  double until = std::min({alike_until, stop, snapshots_.empty() ? never : snapshots_.front().time});
  until += time_tolerance(until) / 2;

  const Opening::Pause* pause = opening.until(until);
  if (pause != nullptr) {
    const std::vector<double> due = due_times(system_, state_, pause->state.time);
    opening.replay(*pause, audience.monitors, watch_trace_);
    begin(pause->state, &audience, false);
    std::ranges::copy(pause->whole_state, whole.begin());
    counts_ = pause->counts;
    for (int k = 0; k < std::ssize(due); ++k) schedule(due[k], k);
  }
  if (!opening.ends_at(pause)) return;

  opening.expect((until - now_) / problem_.period + 1, watch_trace_, state_.memory.size());
  Audience taped = audience;
  taped.monitors.push_back(&opening);
  audience_ = &taped;
  const auto may_go_on = [&] { return now_ + problem_.period <= until && !opening.full(); };
  while (may_go_on()) {
    for (int k = 0; k < instants_between_pauses && may_go_on(); ++k) to_next_instant(stop);
    opening.add({present(), {whole.begin(), whole.end()}, counts_});
  }
  audience_ = &audience;
}

}  // namespace faultline::engine
