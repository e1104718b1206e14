#pragma once

#include <string>
#include <utility>
#include <vector>

#include "input/node.hpp"
#include "models/parameters.hpp"

namespace faultline::input {

/// One entry of a gains file, or gains given in place.
models::Gains read_gains(const Node& entry);

/// The entry as block YAML, each line after `indent`, with numbers that read back exactly.
std::string gains_text(const models::Gains& gains, const std::string& indent);

/// A whole gains file, from each entry's name and gains.
std::string gains_file_text(const std::vector<std::pair<std::string, const models::Gains*>>& entries);

/// "[1.0, 2.5]"
std::string numbers_text(const std::vector<double>& numbers);

}  // namespace faultline::input
