#pragma once

#include "models/assembly.hpp"

namespace faultline::models {

/// Adds the drives that play a source's `replay` record from t = 0, and returns the voltage.
/// Before that, for the steady start, it is the sinusoid that best fits the record's first cycle.
ThreePhase add_playback(const Component& source, double nominal_peak, double omega, Assembly& assembly);

}  // namespace faultline::models
