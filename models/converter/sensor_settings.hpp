#pragma once

#include <complex>

#include "models/converter/converter_record.hpp"
#include "models/keys.hpp"

namespace faultline::models {

/// What lies between a quantity and its samples: an analogue filter, or a mean over time, or nothing.
struct SensorFilter {
  double bandwidth = 0;  ///< rad/s, of a first-order filter
  double window = 0;     ///< s, of the mean

  bool ideal() const { return bandwidth == 0 && window == 0; }
  /// In s, at low frequency.
  double delay() const { return bandwidth > 0 ? 1 / bandwidth : window / 2; }
  /// Of the lag in the circuit. A mean is the difference of a slow lag's values at the window's two ends.
  double lag_bandwidth() const { return window > 0 ? 0.1 / window : bandwidth; }
  /// The share of its value that the lag keeps over the window.
  double kept() const { return window > 0 ? std::exp(-lag_bandwidth() * window) : 0; }
  /// Its response to a vector that turns at `omega`.
  std::complex<double> gain(double omega) const;
};

struct SensorSettings {
  SensorFilter voltage, current;
  double noise = 0;  ///< pu, the RMS in each phase
  int seed = 0;

  bool ideal() const { return voltage.ideal() && current.ideal() && noise == 0; }
};

bool samples_at_turning_points(double carrier_frequency, double period);

/// Of a controller with that period, which is 0 if it is continuous. Throws InputError.
SensorSettings sensor_settings(const ConverterRecord& converter, double period);

/// A controller's `sensors`.
Key sensors_key();

}  // namespace faultline::models
