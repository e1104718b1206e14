#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstring>
#include <optional>
#include <utility>

#include "models/three_phase.hpp"
#include "study/metrics/droop_point.hpp"
#include "study/metrics/meter.hpp"
#include "study/metrics/period_mean.hpp"
#include "study/metrics/slip_counter.hpp"

namespace faultline::study {
namespace {

using engine::Complex;
using engine::Trace;
using models::ConverterView;

constexpr double recovered_band = 0.05;  // pu

/// The RMS of what is left of a current over one cycle once both sequences and the DC offset are taken out.
class Ripple {
 public:
  Ripple(double end, double omega) : start_(end - 2 * std::numbers::pi / omega), end_(end), omega_(omega) {}

  bool covers(double from, double to) const { return to > start_ && from < end_; }

  void add(double from, Complex first, double to, Complex second) {
    const double low = std::max(from, start_);
    const double high = std::min(to, end_);
    if (high <= low) return;
    const double middle = (low + high) / 2;
    const Complex current = first + (second - first) * ((middle - from) / (to - from));
    const Complex turn = turn_at(middle);
    const double weight = (high - low) / (end_ - start_);
    square_ += weight * models::squared(current);
    parts_[0] += weight * current;
    parts_[1] += weight * models::times(current, turn);
    parts_[2] += weight * models::times(current, std::conj(turn));
  }

  double start() const { return start_; }
  double end() const { return end_; }
  double value() const {
    return std::sqrt(
        std::max(0.0, square_ - models::squared(parts_[0]) - models::squared(parts_[1]) - models::squared(parts_[2])));
  }

 private:
  /// exp(j omega time). Near the last that was worked out in full, a series is exact to rounding.
  Complex turn_at(double time) {
    const double x = omega_ * (time - anchor_time_);
    if (!(std::abs(x) < 0.1)) {
      anchor_time_ = time;
      return anchor_ = std::polar(1.0, omega_ * time);
    }
    const double s = x * x;
    const double cosine = 1 - s * (1.0 / 2 - s * (1.0 / 24 - s * (1.0 / 720 - s * (1.0 / 40320))));
    const double sine = x * (1 - s * (1.0 / 6 - s * (1.0 / 120 - s * (1.0 / 5040 - s * (1.0 / 362880)))));
    return models::times(anchor_, {cosine, sine});
  }

  double start_, end_, omega_;
  double anchor_time_ = 0;
  Complex anchor_ = 1;
  double square_ = 0;
  std::array<Complex, 3> parts_{};
};

class ConverterMeter final : public Meter {
 public:
  ConverterMeter(const models::Model& model, const ConverterView& view, double stop)
      : model_(model),
        view_(view),
        stop_(stop),
        judged_(judged_interval(model, stop)),
        ripples_{Ripple(judged_.end, omega_before(judged_.end)), Ripple(stop, omega_before(stop))},
        slips_(view.supply) {
    if (view.droop > 0 || view.holds_voltage) reactive_.emplace();
  }

  void observe(double from, const Trace& whole, const double* memory) override {
    const Trace& trace = whole.corners == nullptr ? whole : whole.corners->of(whole, view_.watch, 6);
    first_ = whole.corners == nullptr ? view_.watch : 0;
    const double to = trace.times[trace.count - 1];
    follow_currents(from, trace);
    for (Ripple& ripple : ripples_)
      if (ripple.covers(from, to)) add_ripple(ripple, from, trace);
    std::memcpy(last_.data(), trace.row(trace.count - 1) + first_, sizeof(last_));
    if (to > from && view_.request) follow_control(from, to, memory);
  }

  void report(std::vector<Metric>& metrics) const override {
    const auto add = [&](const char* name, const char* unit, double value) {
      metrics.push_back({view_.owner + "." + name, unit, value});
    };
    add("peak_grid_current", "pu", peaks_[0]);
    add("peak_converter_current", "pu", peaks_[1]);
    if (!view_.request) return;
    add("time_above_limit", "s", time_above_);
    add("squared_violation", "pu^2 s", violation_);
    add("peak_modulation", "", peak_request_);
    const double length = judged_.end - judged_.start;
    add("p_error", "pu", std::sqrt(squared_errors_[0] / length));
    add("q_error", "pu", std::sqrt(squared_errors_[1] / length));
    add("recovery_time", "s", recovery_time());
    add("ripple", "pu", ripple());
    const bool has_angle =
        (slips_.applies() || leader_ >= 0) && pll_angle_ != 0;  // a plug-in need not tell its frequency
    add("pole_slips", "",
        has_angle ? std::max(slips_.slips(), std::floor(widest_drift_ / (2 * std::numbers::pi) + 0.5))
                  : not_applicable);
    add("tripped", "", tripped_);
  }

 private:
  double omega_before(double time) const {
    const models::Supply::Feed* feed = view_.supply.at(time - 1e-9);
    return feed != nullptr ? std::max(1.0, feed->source->omega(time - 1e-9)) : view_.spec.base.omega();
  }

  static double largest(const double* phases) {
    return std::max({std::abs(phases[0]), std::abs(phases[1]), std::abs(phases[2])});
  }

  void follow_currents(double from, const Trace& trace) {
    using Currents = Eigen::Array<double, 6, 1>;
    Currents most = Currents::Zero();
    for (int k = 0; k < trace.count; ++k) most = most.max(Currents::Map(trace.row(k) + first_).abs());
    for (int column = 0; column < 6; ++column) {
      double& peak = peaks_[column / 3];
      if (most[column] > peak - near_peak) peak = std::max({peak, most[column], peak_between(from, trace, column)});
    }
    if (std::max(largest(most.data()), largest(last_.data())) > view_.limit) add_violation(from, trace);
  }

  /// The highest vertex of the parabolas through three points that have no corner between them.
  double peak_between(double from, const Trace& trace, int column) const {
    double best = 0;
    double t0 = from;
    double y0 = last_[column];
    for (int k = 0; k + 1 < trace.count; ++k) {
      const double t1 = trace.times[k];
      const double y1 = trace.row(k)[first_ + column];
      const double left = t1 - std::exchange(t0, t1);
      const double rise = y1 - std::exchange(y0, y1);
      const double right = trace.times[k + 1] - t1;
      if (trace.corner[k] != 0 || !(left < 8 * right && right < 8 * left)) continue;
      // Slopes at the ends and the curvature, all times left right (left + right), to put off dividing.
      const double next_rise = trace.row(k + 1)[first_ + column] - y1;
      const double bend = next_rise * left - rise * right;
      const double slope = next_rise * left * left + rise * right * right;
      if ((slope - 2 * bend * left) * (slope + 2 * bend * right) < 0)
        best = std::max(best, std::abs(y1 - slope * slope / (4 * bend * left * right * (left + right))));
    }
    return best;
  }

  /// The excess is taken as linear between points.
  void add_violation(double from, const Trace& trace) {
    double before = largest(last_.data()) - view_.limit;
    for (int k = 0; k < trace.count; ++k) {
      const double after = largest(trace.row(k) + first_) - view_.limit;
      const double high = std::max(before, after);
      const double low = std::min(before, after);
      if (high > 0) {
        const double above = (trace.times[k] - from) * (low >= 0 ? 1 : high / (high - low));
        time_above_ += above;
        violation_ += above * (low >= 0 ? high * high + high * low + low * low : high * high) * (1.0 / 3);
      }
      before = after;
      from = trace.times[k];
    }
  }

  void add_ripple(Ripple& ripple, double from, const Trace& trace) const {
    Complex before = models::to_vector({last_[0], last_[1], last_[2]});
    for (int k = 0; k < trace.count; ++k) {
      const double* row = trace.row(k) + first_;
      const Complex after = models::to_vector({row[0], row[1], row[2]});
      ripple.add(from, before, trace.times[k], after);
      before = after;
      from = trace.times[k];
    }
  }

  void follow_control(double from, double to, const double* memory) {
    peak_request_ = std::max(peak_request_, largest(view_.request(memory).data()));
    tripped_ = view_.tripped(memory);
    const models::Readings& readings = view_.readings(memory);
    pll_angle_ += (to - from) * readings.omega;
    if (to >= next_angle_check_) follow_angle(to, memory);
    if (leader_ >= 0) follow_leader(from, to, memory);
    // A Q droop leaves the reference on purpose, so its error counts from where it was.
    if (reactive_ && from <= judged_.start) q_offset_ = readings.q - readings.q_ref;
    const double p_error =
        readings.p - droop_power(view_, readings, source_omega_ > 0 ? source_omega_ : readings.omega);
    const double q_error = readings.q - readings.q_ref - q_offset_;
    if (const double overlap = std::min(to, judged_.end) - std::max(from, judged_.start); overlap > 0) {
      squared_errors_[0] += overlap * p_error * p_error;
      squared_errors_[1] += overlap * q_error * q_error;
    }
    const Complex error = mean_error_.add(from, to, {p_error, q_error});
    if (reactive_) reactive_->add(to, error.imag() + q_offset_ + readings.q_ref);
    const bool is_off = reactive_ ? view_.is_limiting(memory) : std::abs(error.imag()) > recovered_band;
    if (is_off || std::abs(error.real()) > recovered_band) last_outside_ = to;
  }

  /// On an island, synchronism is kept with the converter that leads it. Locking on from rest is no slip.
  void follow_leader(double from, double to, const double* memory) {
    const ConverterView& leader = model_.converters[leader_];
    const bool locked = view_.supply.starts_locked || to > 25 / view_.spec.base.frequency;
    if (!locked || tripped_ != 0 || leader.tripped(memory) != 0 || leader.readings(memory).omega == 0) return;
    drift_ += (to - from) * (view_.readings(memory).omega - leader.readings(memory).omega);
    widest_drift_ = std::max(widest_drift_, std::abs(drift_));
  }

  void follow_angle(double time, const double* memory) {
    next_angle_check_ = time + 0.1 / view_.spec.base.frequency;
    // Once it has tripped, nothing holds the frame of a converter that forms the grid.
    if (!reactive_ || tripped_ == 0) slips_.look(time, pll_angle_, memory);
    if (const int leader = view_.supply.planned(time).leader; leader != leader_) {
      leader_ = leader;
      drift_ = 0;
    }
    if (reactive_) {
      const models::Supply::Feed* feed = view_.supply.at(time, memory);
      source_omega_ = feed != nullptr ? feed->source->omega(time) : 0;
    }
    if (++checks_ % 5 != 0) return;
    // An island's frequency is the controller's own. Its mean over half a cycle is free of unbalance.
    const double omega = (pll_angle_ - marked_angle_) / (time - marked_time_);
    marked_angle_ = pll_angle_;
    marked_time_ = time;
    for (Ripple& ripple : ripples_) {
      if (omega < 1 || ripple.start() < time || view_.supply.at(ripple.end() - 1e-9, memory) != nullptr) continue;
      if (const Ripple retuned(ripple.end(), omega); retuned.start() >= time) ripple = retuned;
    }
  }

  /// Never, unless the run shows a whole cycle inside the band.
  double recovery_time() const {
    const bool by_events = reactive_ && model_.disturbance.empty();
    const double end = by_events ? model_.last_event : model_.disturbance.empty() ? stop_ : model_.disturbance.end;
    if (end >= stop_) return not_applicable;
    const double last = reactive_ ? std::max(last_outside_, reactive_->last_outside(recovered_band)) : last_outside_;
    return last > stop_ - 1 / view_.spec.base.frequency ? engine::never : std::max(0.0, last - end);
  }

  /// The last cycle of the disturbance counts only if its first cycle, with the inrush, is over by then.
  double ripple() const {
    if (ripples_[1].start() < 0) return not_applicable;
    const bool settled = ripples_[0].start() > judged_.start + 0.99 / view_.spec.base.frequency;
    return std::max(settled ? ripples_[0].value() : 0, ripples_[1].value());
  }

  /// No peak hides further than this above the points beside it, in pu.
  static constexpr double near_peak = 0.02;

  const models::Model& model_;
  const ConverterView& view_;
  double stop_;
  models::Interval judged_;
  std::array<Ripple, 2> ripples_;
  SlipCounter slips_;
  int first_ = 0;  ///< of its columns in the present trace
  std::array<double, 6> last_{};
  std::array<double, 2> peaks_{};
  std::array<double, 2> squared_errors_{};
  double time_above_ = 0, violation_ = 0, peak_request_ = 0, tripped_ = 0;
  PeriodMean mean_error_{view_.ripple_period};
  double last_outside_ = -engine::never;
  double pll_angle_ = 0, next_angle_check_ = 0, marked_angle_ = 0, marked_time_ = 0;
  long checks_ = 0;
  int leader_ = -1;
  double drift_ = 0, widest_drift_ = 0;
  // Only where it has a droop.
  std::optional<Settling> reactive_;
  double source_omega_ = 0, q_offset_ = 0;
};

}  // namespace

std::unique_ptr<Meter> make_converter_meter(const models::Model& model, const ConverterView& view, double stop) {
  return std::make_unique<ConverterMeter>(model, view, stop);
}

}  // namespace faultline::study
