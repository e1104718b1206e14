// Samples that are no instants. What each will put out is known a period ahead, so it enters the step as an edge, and
// its inputs are read from inside the step afterwards.
#include <algorithm>

#include "engine/run/simulation.hpp"

namespace faultline::engine {

/// No clock ticks twice before the next instant, since the fastest sets their pace.
void Simulation::plan_passed_samples(double until) {
  edges_.clear();
  passed_.clear();
  if (!passing()) return;
  const double last = until - time_tolerance(until);
  for (Clock& clock : clocks_)
    if (clock.passable && clock.next() < last) passed_.push_back(&clock);
  std::ranges::sort(passed_, {}, &Clock::next);
  for (const Clock* clock : passed_) {
    for (const Sampler* sampler : clock->samplers) {
      const Complex step = sampler->coming(frame_) - sampler->drive.get(frame_.drives);
      edges_.push_back({clock->next(), sampler->drive.offset, step.real(), step.imag()});
    }
  }
  std::ranges::reverse(passed_);
}

void Simulation::take_passed_samples(double before) {
  for (; !passed_.empty() && passed_.back()->next() < before; passed_.pop_back()) {
    Clock& clock = *passed_.back();
    frame_.time = clock.next();
    for (const Sampler* sampler : clock.samplers) {
      integrator_->read_sample(sampler->reads, frame_.time, feedback_.data());
      sampler->sample(frame_);
    }
    ++clock.tick;
  }
}

}  // namespace faultline::engine
