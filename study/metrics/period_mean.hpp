#pragma once

#include <algorithm>
#include <complex>

namespace faultline::study {

/// The mean of a held value over the last whole period, counted from time 0.
class PeriodMean {
 public:
  /// With a period of 0 it is the value itself.
  explicit PeriodMean(double period) : period_(period), end_(period) {}

  std::complex<double> add(double from, double to, std::complex<double> value) {
    if (period_ == 0) return value;
    for (; to >= end_ - 1e-6 * period_; end_ += period_) {
      mean_ = (sum_ + (end_ - from) * value) / period_;
      sum_ = 0;
      from = end_;
    }
    sum_ += std::max(0.0, to - from) * value;
    return mean_;
  }

 private:
  double period_, end_;
  std::complex<double> sum_, mean_;
};

}  // namespace faultline::study
