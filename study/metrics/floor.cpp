// A linear programme: minimise the peak over the leg voltages, knowing the fault in advance, acting only once a real
// controller could. Every controlled converter is free, so the bound holds whatever the others do.
#include "study/metrics/floor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "engine/solvers/flow.hpp"
#include "models/three_phase.hpp"
#include "study/metrics/least_peak.hpp"

namespace faultline::study {
namespace {

using models::ConverterView;

constexpr double horizon_cycles = 0.4;
constexpr std::size_t most_converters = 4;
constexpr int most_states = 400;

/// The three currents at the end of each of `steps` steps.
Eigen::VectorXd response(const engine::Flow& flow, const Eigen::MatrixXd& currents, engine::AlignedVector z,
                         int steps) {
  Eigen::VectorXd result(3 * steps);
  engine::AlignedVector next(z.size());
  for (int k = 0; k < steps; ++k) {
    flow.across_period(z.data(), next.data());
    std::swap(z, next);
    result.segment(3 * k, 3) = currents * Eigen::Map<const Eigen::VectorXd>(z.data(), currents.cols());
  }
  return result;
}

/// The first instant after `time` at which the circuit or its sources may change again.
double next_action(const engine::System& system, engine::State state) {
  double next = engine::never;
  const double now = state.time + engine::time_tolerance(state.time);
  const std::vector<double> unread(system.feedback.size());
  for (const engine::Action& action : system.actions) {
    // An action that repeats does not say when, except by being applied.
    engine::Frame frame = state.frame();
    frame.feedback = unread.data();
    next = std::min(next, action.time > now ? action.time : action.apply(frame));
  }
  return next;
}

/// From the state in which a controller can first act, until `stop` or the next scheduled event.
/// `highest` has each link's highest voltage.
double least_later_peak(const models::Model& model, const ConverterView& view, const engine::State& state,
                        const std::vector<double>& highest, double stop) {
  const engine::System& system = model.system;
  const double period = view.spec.period;
  // An averaged bridge holds its voltage for a sample; the others can change it within one.
  const double step = period == 0 ? system.resolution : period / std::ceil(period / system.resolution - 1e-6);
  const int held_for = period == 0 || view.switched ? 2 : static_cast<int>(std::round(period / step));
  const double end = std::min(stop, next_action(system, state));
  const int steps = static_cast<int>((end - state.time) / step + 1e-6);
  if (steps <= 0) return 0;

  const engine::Topology topology(system.circuit, state.switches);
  const engine::ReducedModel reduced(topology);
  const engine::Flow flow(reduced, step, {});
  const Eigen::MatrixXd currents =
      reduced.outputs(engine::to_rows(system.circuit, system.watch)).middleRows(view.watch, 3);
  engine::AlignedVector z(engine::padded(reduced.size()) + engine::panel_rows);
  std::ranges::copy(state.drives, z.begin());
  reduced.to_state.multiply(0, state.storage.data(), z.data() + reduced.drives);

  const int moves = (steps + held_for - 1) / held_for;
  const auto legs = 3 * std::ranges::count_if(model.converters, [](const ConverterView& c) { return bool(c.request); });
  Eigen::MatrixXd effects = Eigen::MatrixXd::Zero(3 * steps, legs * moves);
  Eigen::Index column = 0;
  for (const ConverterView& converter : model.converters) {
    if (!converter.request) continue;
    converter.drive.set(z.data(), 0);
    double half_vdc = converter.half_vdc;
    for (std::size_t link = 0; link < highest.size(); ++link) {
      if (system.links[link].taps.front().nominal.offset != converter.drive.offset) continue;
      half_vdc = std::max(half_vdc, highest[link] / 2);
      for (const engine::Link::Tap& tap : system.links[link].taps)
        for (const int derivative : {0, 1}) tap.rest.set(z.data(), 0, derivative);
    }
    for (const engine::Complex axis : models::phase_axis) {
      engine::AlignedVector leg(z.size());
      converter.drive.set(leg.data(), 2.0 / 3 * half_vdc * axis);
      Eigen::VectorXd pulse = response(flow, currents, leg, steps);
      const Eigen::Index later = std::max(0, 3 * (steps - held_for));
      pulse.tail(later) -= Eigen::VectorXd(pulse.head(later));
      for (int move = 0; move < moves; ++move) {
        const Eigen::Index rest = 3 * (steps - move * held_for);
        effects.col(column++).tail(rest) = pulse.head(rest);
      }
    }
  }
  return least_peak(response(flow, currents, z, steps), effects);
}

double horizon(const ConverterView& view) { return horizon_cycles / view.spec.base.frequency; }

double largest_phase(const ConverterView& view, const double* watched) {
  const double* i = watched + view.watch + ConverterView::grid_current;
  return std::max({std::abs(i[0]), std::abs(i[1]), std::abs(i[2])});
}

void note_links(const engine::Trace& trace, std::vector<double>& highest) {
  for (std::size_t link = 0; link < highest.size(); ++link)
    highest[link] = std::max(highest[link], *std::max_element(trace.link(link), trace.link(link) + trace.count));
}

/// It follows the run itself: a library cannot be taken back to its start for a second one.
class FloorMeter final : public Meter {
 public:
  FloorMeter(const models::Model& model, const ConverterView& view, double stop)
      : model_(model), view_(view), stop_(stop), highest_(model.system.links.size()) {}

  void add_snapshots(std::vector<engine::Snapshot>& snapshots) override {
    if (model_.disturbance.empty()) return;
    // The first sample that can show the disturbance is the one after it strikes.
    const double inception = model_.disturbance.start;
    const double period = view_.spec.period;
    const double acts =
        period == 0 ? inception : (std::floor(inception / period + 1e-6) + 1 + view_.spec.delay) * period;
    snapshots.push_back({acts, [this](const engine::State& state) { state_ = state; }});
  }

  void observe(double /*from*/, const engine::Trace& trace, const double* /*memory*/) override {
    note_links(trace, highest_);
    for (int k = 0; k < trace.count && !state_; ++k)
      if (trace.times[k] >= model_.disturbance.start)
        unavoidable_ = std::max(unavoidable_, largest_phase(view_, trace.row(k)));
  }

  void report(std::vector<Metric>& metrics) const override {
    const double end = std::min(stop_, model_.disturbance.start + horizon(view_));
    const double floor = std::max(unavoidable_, state_ ? least_later_peak(model_, view_, *state_, highest_, end) : 0);
    metrics.push_back({view_.owner + ".floor", "pu", model_.disturbance.empty() ? not_applicable : floor});
  }

 private:
  const models::Model& model_;
  const ConverterView& view_;
  double stop_;
  std::vector<double> highest_;
  double unavoidable_ = 0;
  std::optional<engine::State> state_;
};

/// A fault's poles open one by one, each at its current's zero. So the state is kept at each sample of the cycles after
/// the scheduled end, and each opening gets a floor of its own.
class ClearingFloorMeter final : public Meter {
 public:
  ClearingFloorMeter(const models::Model& model, const ConverterView& view, double stop)
      : model_(model), view_(view), stop_(stop), highest_(model.system.links.size()) {}

  void add_snapshots(std::vector<engine::Snapshot>& snapshots) override {
    const double end = model_.disturbance.end;
    if (model_.disturbance.empty() || end >= stop_) return;
    const double step = view_.spec.period > 0 ? view_.spec.period : model_.system.resolution;
    const double first = std::ceil(end / step - 1e-6) - 1;
    const double last = std::min(stop_, end + clearing_cycles / view_.spec.base.frequency);
    for (int k = 0; (first + k) * step < last; ++k)
      snapshots.push_back(
          {std::max(0.0, (first + k) * step), [this](const engine::State& state) { samples_.push_back({state}); }});
    until_ = last;
  }

  void observe(double /*from*/, const engine::Trace& trace, const double* /*memory*/) override {
    note_links(trace, highest_);
    for (int k = 0; k < trace.count && !samples_.empty() && trace.times[k] < until_; ++k)
      if (trace.times[k] >= model_.disturbance.end)
        samples_.back().peak = std::max(samples_.back().peak, largest_phase(view_, trace.row(k)));
  }

  void report(std::vector<Metric>& metrics) const override {
    std::vector<std::size_t> seen;  // the samples that first show a change
    for (std::size_t k = 1; k < samples_.size(); ++k)
      if (samples_[k].state.switches != samples_[k - 1].state.switches) seen.push_back(k);
    if (seen.empty() && samples_.size() > 2)  // a sag ends on time; a sample at that very instant does not see it yet
      seen.push_back(samples_[1].state.time > model_.disturbance.end + engine::time_tolerance(stop_) ? 1 : 2);
    double floor = seen.empty() ? not_applicable : 0;
    for (std::size_t k = 0; k < seen.size(); ++k) {
      const std::size_t acts = std::min(seen[k] + view_.spec.delay, samples_.size() - 1);
      for (std::size_t late = seen[k] - 1; late < acts; ++late) floor = std::max(floor, samples_[late].peak);
      double end = std::min(stop_, samples_[seen[k]].state.time + horizon(view_));
      if (k + 1 < seen.size()) end = std::min(end, samples_[seen[k + 1] - 1].state.time);
      floor = std::max(floor, least_later_peak(model_, view_, samples_[acts].state, highest_, end));
    }
    metrics.push_back({view_.owner + ".clearing_floor", "pu", floor});
  }

 private:
  static constexpr double clearing_cycles = 2;

  struct Sample {
    engine::State state;
    double peak = 0;  ///< until the next
  };

  const models::Model& model_;
  const ConverterView& view_;
  double stop_;
  std::vector<double> highest_;
  double until_ = 0;
  std::vector<Sample> samples_;
};

}  // namespace

std::unique_ptr<Meter> make_clearing_floor_meter(const models::Model& model, const ConverterView& view, double stop) {
  return std::make_unique<ClearingFloorMeter>(model, view, stop);
}

std::unique_ptr<Meter> make_floor_meter(const models::Model& model, const ConverterView& view, double stop) {
  return std::make_unique<FloorMeter>(model, view, stop);
}

void check_floor_size(const models::Model& model, const Location& where) {
  if (model.converters.size() > most_converters || model.system.circuit.storage_size() > most_states)
    throw InputError(where,
                     fmt::format("the floor is limited to {} converters and {} states", most_converters, most_states));
}

}  // namespace faultline::study
