#pragma once

#include <vector>

#include "models/keys.hpp"
#include "models/parameters.hpp"

namespace faultline::models {

/// The keys of `hinf_power` that only its design reads.
std::vector<Key> nominal_design_keys();

/// The keys of `antiwindup` that only its design reads.
std::vector<Key> antiwindup_design_keys();

/// Those of them that the user wrote but that the chosen method does not read.
std::vector<std::string> unread_design_keys(const Parameters& antiwindup);

}  // namespace faultline::models
