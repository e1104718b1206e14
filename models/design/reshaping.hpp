#pragma once

#include "models/converter/converter_record.hpp"

namespace faultline::models {

/// The ways in which tuning changes a converter's linear compensator.
struct Reshaping {
  double gain = 1;       ///< factor on the voltage that it adds
  double cross = 0;      ///< as the key
  double cross_lag = 0;  ///< s; it keeps the cross term away from the filter's resonance
  // Factors on its poles and zeros, below and near the resonance. One that couples d and q has only `fast_poles`, for
  // all.
  double slow_poles = 1, slow_zeros = 1, fast_poles = 1, fast_zeros = 1;
  double notch = 1;  ///< factor on the damping of the fast zeros
};

/// Whether its gains are one transfer function for both axes, and a static input block.
bool is_diagonal(const Component& compensator);

/// What leaves its gains as they are.
Reshaping present_shape(const Component& compensator);

/// The gains of the converter's compensator, changed.
Gains reshaped(const ConverterRecord& converter, const Reshaping& shape);

}  // namespace faultline::models
