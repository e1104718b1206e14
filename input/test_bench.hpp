#pragma once

#include <string>
#include <vector>

#include "input/draft.hpp"
#include "models/parameters.hpp"

namespace faultline::input {

/// From `time` on, in seconds of the run. A ratio of 0 cuts the grid off.
struct ScrStep {
  Node time, scr;
};

/// Leaves one converter of the scenario, and joins it to the grid and the load that a test's `bench` describes.
/// Returns the name of that grid's source. Throws InputError.
std::string build_bench(Draft& draft, const Node& bench, const std::vector<ScrStep>& steps,
                        const models::Parameters& choice, Mistakes& mistakes);

}  // namespace faultline::input
