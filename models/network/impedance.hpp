#pragma once

#include <vector>

#include "engine/circuit/circuit.hpp"
#include "models/description.hpp"
#include "models/keys.hpp"

namespace faultline::models {

/// `r` and `l`, or `scr` and `x_over_r`.
std::vector<Key> series_impedance_keys();

/// What those keys give. `scr` refers to the base power at `voltage`, or at the base voltage if that is 0.
engine::Setting series_impedance(const Description& description, const Component& component, double voltage = 0);

}  // namespace faultline::models
