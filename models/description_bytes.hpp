#pragma once

#include <string>

#include "models/description.hpp"

namespace faultline::models {

/// Equal for descriptions that give the same run. Without `late_keys`, the same run until a disturbance starts.
std::string description_bytes(const Description& description, bool late_keys);

}  // namespace faultline::models
