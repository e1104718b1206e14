#pragma once

#include <string>

namespace faultline::input {

/// A JSON Schema (draft 7) of scenario files, for editors, from the same declarations that the reader follows.
std::string scenario_schema();

}  // namespace faultline::input
