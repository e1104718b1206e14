#pragma once

#include <string_view>

namespace faultline {

/// The version of the scenario, gains and result formats that this program writes.
inline constexpr int format_version = 1;

std::string_view program_version();

}  // namespace faultline
