#pragma once

#include <string>
#include <vector>

#include "base/error.hpp"
#include "models/description.hpp"

/// Tells the user where a controller was given active damping, or lower gains, that nobody asked for.
namespace faultline::models {

struct Stabiliser;

/// Empty if it changes nothing.
std::string departures_text(const Stabiliser& stabiliser);

/// At most one note, on the first such controller. Throws InputError.
std::vector<Diagnostic> departure_notes(const Description& description);

}  // namespace faultline::models
