#pragma once

#include <string>
#include <vector>

#include "input/draft.hpp"
#include "input/files.hpp"

namespace faultline::input {

/// Adds the checks of the profile that `grid_code` names. If a test is chosen, its disturbance replaces the scenario's
/// faults and sags, and it sets the length of the run.
void apply_grid_code(Draft& draft, const Files& files, Mistakes& mistakes);

/// The tests of that profile. None if there is no profile, or if a test is chosen.
std::vector<std::string> open_tests(const Draft& draft, const Files& files);

}  // namespace faultline::input
