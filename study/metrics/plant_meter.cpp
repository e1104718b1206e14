#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "study/metrics/meter.hpp"

namespace faultline::study {
namespace {

class PlantMeter final : public Meter {
 public:
  explicit PlantMeter(const models::PlantView& view) : view_(view), outputs_(view.upper.size()) {}

  void observe(double from, const engine::Trace& trace, const double* memory) override {
    const double length = trace.times[trace.count - 1] - from;
    for (int k = 0; k < view_.error.count; ++k) squared_error_ += length * std::pow(memory[view_.error.first + k], 2);
    for (int k = 0; k < view_.request.count; ++k)
      peak_request_ = std::max(peak_request_, std::abs(memory[view_.request.first + k]));
    for (int point = 0; point < trace.count; from = trace.times[point++]) {
      for (std::size_t k = 0; k < outputs_.size(); ++k) {
        Output& output = outputs_[k];
        const double y = trace.row(point)[view_.watch + k];
        const double excess = std::abs(y - std::clamp(y, view_.lower[k], view_.upper[k]));
        output.peak = std::max(output.peak, std::abs(y));
        output.violation = std::max(output.violation, excess);
        output.squared += (trace.times[point] - from) * (excess * excess + output.last * output.last) / 2;
        output.last = excess;
      }
    }
  }

  void report(std::vector<Metric>& metrics) const override {
    for (std::size_t k = 0; k < outputs_.size(); ++k) {
      metrics.push_back({fmt::format("{}.peak_y{}", view_.owner, k + 1), "", outputs_[k].peak});
      metrics.push_back({fmt::format("{}.peak_violation_y{}", view_.owner, k + 1), "", outputs_[k].violation});
      metrics.push_back({fmt::format("{}.squared_violation_y{}", view_.owner, k + 1), "", outputs_[k].squared});
    }
    metrics.push_back({view_.owner + ".peak_input_request", "", peak_request_});
    metrics.push_back({view_.owner + ".squared_error", "", squared_error_});
  }

 private:
  struct Output {
    double peak = 0, violation = 0, squared = 0, last = 0;
  };

  const models::PlantView& view_;
  std::vector<Output> outputs_;
  double squared_error_ = 0;
  double peak_request_ = 0;
};

}  // namespace

std::unique_ptr<Meter> make_plant_meter(const models::PlantView& view) { return std::make_unique<PlantMeter>(view); }

}  // namespace faultline::study
