#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "models/model.hpp"

namespace faultline::study {

/// The power that a converter's droop asks for at a frequency, in rad/s. Without a droop, its reference.
inline double droop_power(const models::ConverterView& view, const models::Readings& readings, double omega) {
  return view.droop > 0 ? readings.p_ref - (omega / view.spec.base.omega() - 1) / view.droop : readings.p_ref;
}

/// When a value in pu was last far from where it ends, which is not known before then. It keeps no history.
class Settling {
 public:
  void add(double time, double value) {
    last_ = std::lround(std::clamp(value, -range, range) / resolution) + middle;
    seen_[last_] = time;
  }

  double last_outside(double band) const {
    double time = -engine::never;
    for (long k = 0; k < std::ssize(seen_); ++k)
      if (std::abs(k - last_) > std::lround(band / resolution)) time = std::max(time, seen_[k]);
    return time;
  }

 private:
  static constexpr double range = 4, resolution = 1e-3;
  static constexpr long middle = 4000;

  std::vector<double> seen_ = std::vector<double>(2 * middle + 1, -engine::never);  ///< when each value last occurred
  long last_ = middle;
};

}  // namespace faultline::study
