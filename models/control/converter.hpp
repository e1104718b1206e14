#pragma once

#include <limits>

#include "models/description.hpp"

namespace faultline::models {

enum class Priority { proportional, reactive, active };
enum class LimitShape { circle, box, phase };

struct PllSpec {
  double kp = 0;  ///< rad/s per pu
  double ki = 0;
  bool decoupled = false;
};

/// A converter and its controller's settings, in per unit of the converter's rating. Inductances and capacitances
/// are reactances and susceptances at the base frequency; times are in s and rates in rad/s.
struct ConverterSpec {
  Base base;  ///< with the converter's rating as its power
  double l1 = 0, r1 = 0, c = 0, rd = 0, l2 = 0, r2 = 0;
  double leg_voltage = 0;     ///< at a modulation of 1
  bool space_vector = false;  ///< zero-sequence injection

  double period = 0;  ///< 0 if continuous
  int delay = 0;      ///< samples
  PllSpec pll;
  double reference_lag = 0;
  double feedforward = 0;  ///< the bandwidth of the voltage feed-forward; 0 if it is off

  bool pi = false;  ///< pi_current, not hinf_power
  double kp = 0, ki = 0;

  /// The controller tracks a current reference, not P and Q.
  bool current_reference = false;
  double current_limit = std::numeric_limits<double>::infinity();
  double voltage_bandwidth = 0;  ///< of the voltage that turns power into current
  double k_positive = 0, k_negative = 0, deadband = 0;
  Priority priority = Priority::proportional;

  bool supports_voltage() const { return k_positive > 0 || k_negative > 0; }
  bool separates_sequences() const { return pll.decoupled || supports_voltage(); }
};

/// Of an `hinf_power` or a `pi_current`. Throws InputError.
ConverterSpec converter_spec(const Description& description, const Component& controller);

PllSpec pll_spec(const Component& pll);

/// The base of a `vsc`: the scenario's, with the converter's rating as its power.
Base converter_base(const Description& description, const Component& vsc);

/// Of an `antiwindup` on a converter.
LimitShape limit_shape(const Component& antiwindup);

}  // namespace faultline::models
