// What a run shows: recorded rows, traces for monitors, and where it diverged.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "engine/run/simulation.hpp"

namespace faultline::engine {
namespace {

/// No voltage, current or state of a working system comes near this.
constexpr double diverged = 1e15;

bool sound(std::span<const double> values) {
  int faults = 0;
  for (const double value : values) faults += static_cast<int>(!(std::abs(value) < diverged));
  return faults == 0;
}

/// Fills a signal's columns and returns the next signal's probes.
const double* fill_columns(const Signal& signal, const Frame& frame, const double* probed, double* columns) {
  if (signal.compute) {
    signal.compute(frame, columns);
    return probed;
  }
  for (int k = 0; k < signal.width; ++k) columns[k] = probed[k];
  return probed + signal.width;
}

[[noreturn]] void report_divergence(double time, const std::string& what) {
  throw NumericalError(
      fmt::format("the simulation diverged at t = {:.9g} s: {} grew without bound. The loop is "
                  "unstable; 'faultline design' reports on its gains",
                  time, what));
}

}  // namespace

void Simulation::show(double from, double to) {
  if (!audience_->monitors.empty() && to > from) {
    const double length = to - from;
    const int pieces = length < 1.001 * problem_.period ? 1 : static_cast<int>(std::ceil(length / problem_.period));
    double start = from;
    for (int piece = 1; piece <= pieces; ++piece) {
      const double end = piece == pieces ? to : from + length * piece / pieces;
      integrator_->trace(watch_group, start, end, watch_trace_);
      if (!system_.continuous.empty()) integrator_->read_at(feedback_group, (start + end) / 2, feedback_.data());
      for (Monitor* monitor : audience_->monitors) monitor->observe(start, watch_trace_, frame_.memory);
      start = end;
    }
  }
  if (!audience_->record) return;
  // A row at the end of the step waits for what happens at that instant.
  const double last = to - time_tolerance(to);
  while (static_cast<double>(row_) * audience_->output_step < last) {
    const double time = static_cast<double>(row_) * audience_->output_step;
    if (!passed_.empty()) take_passed_samples(time + time_tolerance(time));
    frame_.time = time;
    integrator_->read_at(record_group, time, probed_.data());
    record_row();
  }
}

void Simulation::record_row() {
  const double* probed = probed_.data();
  double* columns = columns_.data();
  for (const int index : options_.recorded) {
    probed = fill_columns(system_.signals[index], frame_, probed, columns);
    columns += system_.signals[index].width;
  }
  if (!sound(columns_)) {
    check_divergence(true);
    if (!std::ranges::all_of(columns_, [](double value) { return std::isfinite(value); }))
      report_divergence(frame_.time, "a recorded signal");
  }
  audience_->record(columns_.data());
  if (++row_ % 4096 == 0 && options_.pulse) options_.pulse(frame_.time);
}

void Simulation::take_snapshots() {
  for (; !snapshots_.empty() && snapshots_.front().time <= now_ + time_tolerance(now_);
       snapshots_ = snapshots_.subspan(1))
    snapshots_.front().take(present());
}

void Simulation::check_divergence(bool always) {
  if (options_.pulse && !always && counts_.steps % 256 == 0) options_.pulse(now_);
  const bool stepping = !disturbed_ && !always;
  if (stepping) integrator_->read_at(feedback_group, now_, feedback_.data());
  integrator_->save(state_.storage.data());
  if (sound(state_.storage) && sound(state_.memory) && sound(state_.states) && sound(feedback_)) return;

  std::vector<Expression> probes;
  for (const Signal& signal : system_.signals) probes.insert(probes.end(), signal.probes.begin(), signal.probes.end());
  problem_.probes[all_signals_group] = to_rows(system_.circuit, probes);
  AlignedVector values(padded(static_cast<int>(probes.size())));
  if (disturbed_) integrator_->read_now(all_signals_group, values.data());
  if (!disturbed_) integrator_->read_at(all_signals_group, now_, values.data());
  const double* probed = values.data();
  std::string worst = "an internal state";
  for (const Label& label : system_.sampled_states)
    if (!sound({label.places(frame_), static_cast<std::size_t>(label.places.count)}))
      worst = fmt::format("the state '{}' of '{}'", label.name, label.owner);
  double largest = 1e-6 * diverged;
  for (const Signal& signal : system_.signals) {
    std::vector<double> columns(signal.width);
    probed = fill_columns(signal, frame_, probed, columns.data());
    for (const double value : columns) {
      const double size = std::isfinite(value) ? std::abs(value) : never;
      if (size <= largest) continue;
      largest = size;
      worst = signal.owner + "." + signal.name;
    }
  }
  report_divergence(now_, worst);
}

}  // namespace faultline::engine
