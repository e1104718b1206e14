#pragma once

#include <string>

#include "input/scenario.hpp"

namespace faultline::input {

/// The scenario as one YAML file, in SI and with its gains in place, that reads back to exactly the same numbers.
std::string scenario_text(const Scenario& scenario);

}  // namespace faultline::input
