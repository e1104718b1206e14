// One-cycle Fourier integrals of the space vectors, which give the sequence quantities of IEC 61400-21-1.
#include <algorithm>
#include <cmath>

#include "models/three_phase.hpp"
#include "study/metrics/meter.hpp"

namespace faultline::study {
namespace {

using engine::Complex;
using models::ConverterView;

constexpr int bins = 100;                      // in a cycle
constexpr std::size_t most_kept = 200 * bins;  // of the reactive current's history
constexpr double least_voltage = 0.01;         // pu; below it a current has no angle
constexpr double least_response = 0.01;        // pu
constexpr double recovered_share = 0.9;

/// Voltage and current, each in the forward and the backward frame.
struct Phasors {
  Complex v1, i1, v2, i2;

  void add(const Phasors& other, double weight) {
    v1 += weight * other.v1;
    i1 += weight * other.i1;
    v2 += weight * other.v2;
    i2 += weight * other.i2;
  }
  double power() const { return (v1 * std::conj(i1)).real(); }
  /// Positive where the converter supports the voltage: lagging in the positive sequence, leading in the negative.
  static double reactive(Complex v, Complex i) {
    return std::abs(v) < least_voltage ? not_applicable : (v * std::conj(i)).imag() / std::abs(v);
  }
};

class SequenceMeter final : public Meter {
 public:
  SequenceMeter(const models::Model& model, const ConverterView& view, double stop)
      : view_(view), stop_(stop), judged_(judged_interval(model, stop)) {
    tune(0, nullptr);
    const double expected = (judged_.end - judged_.start) * bins * view.spec.base.frequency;
    history_.reserve(std::min(
        most_kept, static_cast<std::size_t>(2 * std::max(expected, (judged_.end - judged_.start) / width_)) + 2));
  }

  void observe(double from, const engine::Trace& trace, const double* memory) override {
    for (int k = 0; k < trace.count; ++k) {
      const double to = trace.times[k];
      const double* row = trace.row(k) + view_.watch;
      const Complex turn = std::polar(1.0, tuned_angle_ + omega_ * (to - tuned_time_));
      const Complex v = models::load_complex(row + ConverterView::voltage);
      const Complex i = models::to_vector({row[0], row[1], row[2]});
      const Phasors now{models::times(v, std::conj(turn)), models::times(i, std::conj(turn)), models::times(v, turn),
                        models::times(i, turn)};
      while (from < to) {
        const double boundary = tuned_time_ + static_cast<double>(closed_ + 1 - tuned_bin_) * width_;
        const double end = std::min(to, boundary);
        open_.add(last_, (end - from) / (2 * bins * width_));
        open_.add(now, (end - from) / (2 * bins * width_));
        if (end >= boundary - 1e-9 * width_) {
          close_bin(boundary);
          if (closed_ % (bins / 10) == 0) tune(boundary, memory);
        }
        from = end;
      }
      last_ = now;
    }
  }

  void report(std::vector<Metric>& metrics) const override {
    const bool seen = !history_.empty();
    const double change = Phasors::reactive(final_.v1, final_.i1) - reactive_before_;
    const double start = view_.iq1_curve[0];
    const double demanded = std::clamp((start - std::abs(final_.v1)) / (start - view_.iq1_curve[1]), 0.0, 1.0);
    const bool unbalanced = std::abs(final_.v2) >= least_voltage && std::abs(final_.i2) >= least_response;
    const std::array values{
        v1_min_,
        v2_max_,
        change,
        Phasors::reactive(final_.v2, final_.i2),
        unbalanced ? std::arg(final_.v2 * std::conj(final_.i2)) * 180 / std::numbers::pi : not_applicable,
        rise_time(change),
        settling_time(change),
        change - demanded,
        power_recovery_time()};
    const std::array units{"pu", "pu", "pu", "pu", "deg", "s", "s", "pu", "s"};
    for (std::size_t k = 0; k < values.size(); ++k)
      metrics.push_back({view_.owner + "." + sequence_metric_names()[k], units[k], seen ? values[k] : not_applicable});
  }

 private:
  /// Keeps the window one cycle of the voltage that the converter meets. An island's frequency is the controller's own.
  void tune(double time, const double* memory) {
    const double base = view_.spec.base.omega();
    double omega = base;
    if (const models::Supply::Feed* feed = view_.supply.at(time, memory)) {
      omega = std::max(1.0, feed->source->omega(time));
    } else if (memory != nullptr && view_.readings && view_.readings(memory).omega > 0) {
      // Smoothed over a cycle, since unbalance makes it swing.
      omega = std::lerp(omega_, std::clamp(view_.readings(memory).omega, base / 2, 2 * base), 0.1);
    }
    if (omega == omega_) return;
    omega_ = omega;
    width_ = 2 * std::numbers::pi / (bins * omega);
    tuned_time_ = time;
    tuned_bin_ = closed_;
    tuned_angle_ = 2 * std::numbers::pi * static_cast<double>(closed_ % bins) / bins;
  }

  void close_bin(double time) {
    Phasors& oldest = ring_[closed_++ % bins];
    cycle_.add(oldest, -1);
    cycle_.add(open_, 1);
    oldest = open_;
    open_ = {};
    if (closed_ < bins) return;
    const double slack = 1e-6 * width_;
    if (time <= judged_.start + slack || closed_ == bins) {
      reactive_before_ = Phasors::reactive(cycle_.v1, cycle_.i1);
      power_before_ = cycle_.power();
    }
    if (time <= judged_.start + slack) return;
    v1_min_ = std::min(v1_min_, std::abs(cycle_.v1));
    v2_max_ = std::max(v2_max_, std::abs(cycle_.v2));
    if (time <= judged_.end + slack) {
      if (history_.size() < history_.capacity())
        history_.push_back({time - judged_.start, Phasors::reactive(cycle_.v1, cycle_.i1) - reactive_before_});
      final_ = cycle_;
    } else if (std::abs(power_before_) > least_response && cycle_.power() / power_before_ < recovered_share) {
      last_low_power_ = time;
    }
  }

  double rise_time(double change) const {
    if (!(std::abs(change) >= least_response)) return not_applicable;
    const auto reached =
        std::ranges::find_if(history_, [&](const Response& point) { return point.current / change >= 0.9; });
    return reached == history_.end() ? engine::never : reached->age;
  }

  double settling_time(double change) const {
    if (std::isnan(change)) return not_applicable;
    std::size_t inside = history_.size();
    for (; inside > 0; --inside) {
      const double overshoot = (change < 0 ? -1 : 1) * (history_[inside - 1].current - change) / view_.limit;
      if (!(overshoot >= view_.settling_band[0] && overshoot <= view_.settling_band[1])) break;
    }
    return inside == history_.size() ? engine::never : inside == 0 ? 0 : history_[inside].age;
  }

  double power_recovery_time() const {
    if (judged_.end >= stop_) return not_applicable;
    return last_low_power_ > stop_ - 1.5 * width_ ? engine::never
                                                  : std::max(0.0, last_low_power_ + width_ - judged_.end);
  }

  struct Response {
    double age;      ///< s since the disturbance began
    double current;  ///< reactive, added since then
  };

  const ConverterView& view_;
  double stop_;
  models::Interval judged_;
  double omega_ = 0, width_ = 0;
  double tuned_time_ = 0, tuned_angle_ = 0;  ///< when omega last changed
  long tuned_bin_ = 0, closed_ = 0;
  std::array<Phasors, bins> ring_{};
  Phasors last_, open_, cycle_, final_;
  double reactive_before_ = 0, power_before_ = 0;
  double v1_min_ = engine::never, v2_max_ = 0;
  double last_low_power_ = -engine::never;
  std::vector<Response> history_;
};

}  // namespace

const std::vector<std::string>& sequence_metric_names() {
  static const std::vector<std::string> names{"v1_min",
                                              "v2_max",
                                              "iq1",
                                              "iq2",
                                              "i2_lead",
                                              "iq1_rise_time",
                                              "iq1_settling_time",
                                              "iq1_error",
                                              "power_recovery_time"};
  return names;
}

std::unique_ptr<Meter> make_sequence_meter(const models::Model& model, const ConverterView& view, double stop) {
  return std::make_unique<SequenceMeter>(model, view, stop);
}

}  // namespace faultline::study
