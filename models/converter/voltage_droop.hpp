#pragma once

#include <algorithm>

#include "models/assembly.hpp"
#include "models/converter/converter_record.hpp"

namespace faultline::models {

/// What the host knows of a controller that has `v_ref` in place of `q_ref`. The loop itself is the controller's.
struct VoltageDroop {
  /// Nothing if it has none. Throws InputError.
  static std::optional<VoltageDroop> of(const ConverterRecord& converter, Assembly& assembly);
  static Key reference_key();
  /// The steady start needs some slope.
  static constexpr double least_droop = 0.01;

  engine::Cell<double> reference;  ///< pu
  double first_reference = 0, droop = 0;

  /// The reactive power that it starts with at a voltage, in pu.
  double steady_power(double voltage) const { return std::clamp((first_reference - voltage) / droop, -1.0, 1.0); }
};

}  // namespace faultline::models
