#pragma once

#include <string_view>

namespace faultline::output {

/// A script, style sheet or code template that the build put into the program, by its file name.
std::string_view embedded(std::string_view name);

}  // namespace faultline::output
