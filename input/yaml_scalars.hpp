#pragma once

#include <string>
#include <string_view>

namespace faultline::input {

/// A text, quoted if YAML needs it.
std::string yaml_text(std::string_view text);
/// A number that reads back exactly, in readers of YAML 1.1 too.
std::string yaml_number(double value);

}  // namespace faultline::input
