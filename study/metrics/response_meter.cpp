// What grid operators ask of a converter that forms the grid: its frequency, its inertia and its answer to a step.
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "models/three_phase.hpp"
#include "study/metrics/droop_point.hpp"
#include "study/metrics/meter.hpp"

namespace faultline::study {
namespace {

using models::ConverterView;

constexpr int bins = 100;              // in a cycle of the base frequency
constexpr int answer_bins = 5 * bins;  // after a step
constexpr double least_jump = 0.005;   // rad
constexpr double least_answer = 0.01;  // pu
constexpr double lowest_voltage = 0.8, highest_voltage = 1.1;

/// Means over a bin or a cycle.
struct Means {
  double omega = 0, power = 0, off_droop = 0, voltage = 0;

  void add(const Means& other, double weight) {
    omega += weight * other.omega;
    power += weight * other.power;
    off_droop += weight * other.off_droop;
    voltage += weight * other.voltage;
  }
};

class ResponseMeter final : public Meter {
 public:
  ResponseMeter(const models::Model& model, const ConverterView& view, double stop)
      : view_(view), end_(judged_interval(model, stop).end), width_(1 / (bins * view.spec.base.frequency)) {
    answer_.reserve(answer_bins);
  }

  void observe(double from, const engine::Trace& trace, const double* memory) override {
    const double to = trace.times[trace.count - 1];
    if (to > end_ - bins * width_ && from < end_) follow_current(trace);
    const models::Readings& readings = view_.readings(memory);
    const double* row = trace.row(trace.count - 1) + view_.watch;
    const Means now{readings.omega, readings.p, readings.p - droop_power(view_, readings, readings.omega),
                    std::sqrt(models::squared(models::load_complex(row + ConverterView::voltage)))};
    while (from < to) {
      const double boundary = static_cast<double>(closed_ + 1) * width_;
      const double end = std::min(to, boundary);
      open_.add(now, (end - from) / width_);
      if (end >= boundary - 1e-9 * width_) close_bin(boundary, memory);
      from = end;
    }
  }

  void report(std::vector<Metric>& metrics) const override {
    const bool has_cycle = closed_ >= bins;
    const auto hertz = [&](double omega) { return highest_ > 0 ? omega / (2 * std::numbers::pi) : not_applicable; };
    const double step = step_power();
    const std::array values{hertz(lowest_),
                            hertz(highest_),
                            inertial_,
                            step,
                            response_time(step),
                            has_cycle ? std::abs(cycle_.off_droop) : not_applicable,
                            has_cycle ? abnormal_ : not_applicable,
                            has_cycle ? settled_ : not_applicable};
    const std::array units{"Hz", "Hz", "pu", "pu", "s", "pu", "s", "pu"};
    for (std::size_t k = 0; k < values.size(); ++k)
      metrics.push_back({view_.owner + "." + response_metric_names()[k], units[k], values[k]});
  }

 private:
  void follow_current(const engine::Trace& trace) {
    for (int k = 0; k < trace.count; ++k)
      for (int phase = 0; phase < 3 && trace.times[k] > end_ - bins * width_ && trace.times[k] <= end_; ++phase)
        settled_ = std::max(settled_, std::abs(trace.row(k)[view_.watch + ConverterView::grid_current + phase]));
  }

  void close_bin(double time, const double* memory) {
    // Just inside the bin, so that what happens at its end belongs to the next.
    const double inside = time - 1e-6 * width_;
    const models::Supply::Feed* feed = view_.supply.at(inside, memory);
    if (!stepped_) look_for_step(inside, feed);
    if (stepped_ && answer_.size() < answer_bins) answer_.push_back(open_.power - power_before_);

    Means& oldest = ring_[closed_++ % bins];
    cycle_.add(oldest, -1.0 / bins);
    cycle_.add(open_, 1.0 / bins);
    oldest = std::exchange(open_, {});
    if (closed_ < bins) return;
    lowest_ = std::min(lowest_, cycle_.omega);
    highest_ = std::max(highest_, cycle_.omega);
    if (cycle_.voltage < lowest_voltage || cycle_.voltage > highest_voltage) abnormal_ += width_;

    const double acceleration = feed != nullptr ? feed->source->acceleration(inside) : 0;
    if (first_ramp_ == 0) first_ramp_ = acceleration;
    ramp_over_ = ramp_over_ || acceleration != first_ramp_;
    if (first_ramp_ != 0 && !ramp_over_) inertial_ = cycle_.off_droop;
  }

  /// The first jump of the source's angle, or the loss of the source.
  void look_for_step(double time, const models::Supply::Feed* feed) {
    const double before = time - width_;
    const models::Supply::Feed* earlier = view_.supply.at(before);
    if (earlier == nullptr || closed_ == 0) return;
    if (feed != nullptr) {
      if (feed->source != earlier->source) return;
      const models::Rotation& source = *feed->source;
      const double jump =
          std::remainder(source.angle(time) - source.angle(before) - source.omega(time) * width_, 2 * std::numbers::pi);
      if (std::abs(jump) < least_jump) return;
      direction_ = jump > 0 ? -1 : 1;
    }
    stepped_ = true;
    power_before_ = cycle_.power * bins / static_cast<double>(std::min<long>(closed_, bins));
  }

  /// Against a jump, the first peak; on a new island, what is left once the step is over.
  double step_power() const {
    if (answer_.size() < answer_bins) return not_applicable;
    if (direction_ == 0) return std::accumulate(answer_.end() - bins, answer_.end(), 0.0) / bins;
    return direction_ > 0 ? std::ranges::max(answer_) : -std::ranges::min(answer_);
  }

  double response_time(double step) const {
    if (!(std::abs(step) >= least_answer)) return not_applicable;
    const double goal = direction_ == 0 ? step : direction_ * step;
    const auto reached = std::ranges::find_if(answer_, [&](double change) { return change / goal >= 0.9; });
    return static_cast<double>(reached - answer_.begin() + 1) * width_;
  }

  const ConverterView& view_;
  double end_;  ///< of the disturbance
  double width_;
  long closed_ = 0;
  std::array<Means, bins> ring_{};
  Means open_, cycle_;
  double lowest_ = engine::never, highest_ = 0, abnormal_ = 0, settled_ = 0;
  double first_ramp_ = 0, inertial_ = not_applicable;
  bool ramp_over_ = false, stepped_ = false;
  double direction_ = 0;  ///< in which power opposes the jump; 0 if the step was the loss of the source
  double power_before_ = 0;
  std::vector<double> answer_;  ///< the change of power in each bin since the step
};

}  // namespace

const std::vector<std::string>& response_metric_names() {
  static const std::vector<std::string> names{
      "lowest_frequency", "highest_frequency", "inertial_power",        "step_power",
      "response_time",    "droop_error",       "abnormal_voltage_time", "settled_current"};
  return names;
}

std::unique_ptr<Meter> make_response_meter(const models::Model& model, const ConverterView& view, double stop) {
  return std::make_unique<ResponseMeter>(model, view, stop);
}

}  // namespace faultline::study
