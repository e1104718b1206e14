#pragma once

#include <string>

namespace faultline::input {

/// The base frequency in Hz of the scenario that a result stores, or 0 if it gives none. Opens no file that it names.
double stored_frequency(const std::string& scenario_text);

}  // namespace faultline::input
