#pragma once

#include "models/assembly.hpp"
#include "models/keys.hpp"

namespace faultline::models {

/// A source's `replay` key.
Key replay_key();

/// Adds the drives that play a source's record from t = 0, offers its Rotation and returns the voltage.
/// Before that, for the steady start, it is the sinusoid that best fits the record's first cycle.
/// `nominal_peak` is the source's phase peak voltage at 1 pu, and `omega` its own frequency.
ThreePhase add_playback(const Component& source, double nominal_peak, double omega, Assembly& assembly);

}  // namespace faultline::models
