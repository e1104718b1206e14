// Events whose time depends on the solution. One root finder on the dense output serves every solver.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "engine/run/simulation.hpp"

namespace faultline::engine {

void Simulation::list_armed_guards() {
  armed_.clear();
  for (const Guard& guard : system_.guards)
    if (guard.armed(frame_) != 0) armed_.push_back(&guard);
  screened_ = std::ranges::any_of(armed_, &Guard::reads_feedback) ? feedback_group : no_group;
}

void Simulation::fire_guards() {
  for (;;) {
    if (disturbed_) integrator_->read_now(feedback_group, feedback_.data());
    const auto negative = std::ranges::find_if(armed_, [&](const Guard* guard) { return guard->margin(frame_) < 0; });
    if (negative == armed_.end()) return;
    if (now_ - counts_.firings_since > system_.resolution) {
      counts_.firings_since = now_;
      counts_.firings = 0;
    }
    if (++counts_.firings > 100 * std::ssize(system_.guards))
      throw NumericalError(fmt::format("'{}' switches without end at t = {:.9g} s", (*negative)->name, now_));
    (*negative)->fire(frame_);
    follow_switches();
  }
}

double Simulation::least_margin(double time, const double* feedback) {
  Frame frame = frame_;
  frame.time = time;
  frame.feedback = feedback;
  double least = never;
  for (const Guard* guard : armed_) least = std::min(least, guard->margin(frame));
  return least;
}

double Simulation::margin_at(double time) {
  integrator_->read_at(feedback_group, time, feedback_.data());
  return least_margin(time, feedback_.data());
}

/// Whether no margin is negative at the lowest or the highest voltages that the links may have had in the last step.
bool Simulation::links_are_clear() {
  bool clear = true;
  for (const bool highest : {false, true}) {
    for (std::size_t link = 0; link < system_.links.size(); ++link) {
      const auto [low, high] = integrator_->link_bounds(link);
      system_.links[link].voltage(frame_) = highest ? high : low;
    }
    for (const Guard* guard : armed_) clear = clear && guard->margin(frame_) >= 0;
  }
  for (const Link& link : system_.links) link.voltage(frame_) = frame_.states[link.state];
  return clear;
}

/// The first time in the last step at which a margin is negative, or `never`. It may be early, and never late.
double Simulation::find_crossing(double from, double to, int halvings) {
  constexpr int most_halvings = 10;
  if (screened_ == no_group && links_are_clear()) return never;
  const int pieces = std::max(1, static_cast<int>(std::ceil((to - from) / problem_.period - 1e-3)));
  for (int piece = 0; piece < pieces; ++piece) {
    const double end = piece + 1 == pieces ? to : from + (to - from) * (piece + 1) / pieces;
    integrator_->trace(screened_, from + (to - from) * piece / pieces, end, guard_trace_);
    for (int k = 0; k < guard_trace_.count; ++k) {
      const double time = guard_trace_.times[k];
      for (std::size_t link = 0; link < system_.links.size(); ++link)
        system_.links[link].voltage(frame_) = guard_trace_.link(link)[k];
      // A trace is only a screen, and holds nothing of what continuous controllers put out.
      if (system_.continuous.empty() && least_margin(time, guard_trace_.row(k)) >= 0) continue;
      const double margin = margin_at(time);
      if (!(margin < 0)) continue;
      if (halvings == most_halvings || margin_at(from) >= 0) return refine_crossing(from, time, margin);
      // No margin was negative at the start, so the dense output is too coarse there. A shorter step's is finer.
      const double shorter = (from + time) / 2;
      integrator_->rewind(shorter);
      return std::min(shorter, find_crossing(from, shorter, halvings + 1));
    }
  }
  return never;
}

/// The same for a peak of the ripple that a trace has left out.
double Simulation::find_crossing_at_corners(double from, double to, std::span<const Edge> edges) {
  bool suspect = false;
  for (int rank = 0; !suspect && integrator_->read_corners(rank, to, guard_trace_.row(0)); ++rank)
    suspect = least_margin(from, guard_trace_.row(0)) < 0;
  if (!suspect) return never;
  for (const Edge& edge : edges) {
    if (edge.time >= to) break;
    if (const double margin = margin_at(edge.time); margin < 0) return refine_crossing(from, edge.time, margin);
  }
  return never;
}

/// Regula falsi with the Illinois rule. The margin is negative at the time returned.
double Simulation::refine_crossing(double low, double high, double high_margin) {
  double low_margin = std::max(margin_at(low), 0.0);
  int last_side = 0;
  for (int k = 0; high - low > 2 * time_tolerance(high); ++k) {
    const double guess = k % 4 == 3 ? (low + high) / 2 : low + (high - low) * low_margin / (low_margin - high_margin);
    const double inset = time_tolerance(high);
    const double time = std::isfinite(guess) ? std::max(low + inset, std::min(guess, high - inset)) : (low + high) / 2;
    const double margin = margin_at(time);
    const int side = margin < 0 ? 1 : -1;
    (side > 0 ? high : low) = time;
    (side > 0 ? high_margin : low_margin) = margin;
    if (side == last_side) (side > 0 ? low_margin : high_margin) /= 2;
    last_side = side;
  }
  return high;
}

}  // namespace faultline::engine
