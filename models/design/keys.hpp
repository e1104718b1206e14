#pragma once

#include <vector>

#include "models/keys.hpp"

namespace faultline::models {

/// The keys of `hinf_power` that only its design reads.
std::vector<Key> nominal_design_keys();

/// The keys of `antiwindup` that only its design reads.
std::vector<Key> antiwindup_design_keys();

}  // namespace faultline::models
