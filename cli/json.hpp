#pragma once

#include "study/run/summary.hpp"

/// What the commands print for --json.
namespace faultline::cli {

using study::Json;

/// Prints the document, with the format's version and the warnings so far. Does nothing unless one is due.
void say_json(const Json& members);
/// `kind` is input, numerical, output, interrupted or other.
void say_json_error(const char* kind, const std::string& message);

/// The verdict, and each operating point with its modes.
Json stability_json(const study::Stability& stability, const input::Scenario& scenario);

}  // namespace faultline::cli
