#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "study/run/run.hpp"

/// What came of runs, as JSON.
namespace faultline::study {

using Json = nlohmann::ordered_json;

/// The verdict, metrics, checks and warnings of one variant, or its error.
Json summary_of(const Outcome& outcome);

/// JSON has no infinity, so that becomes "inf" or "-inf". NaN becomes null.
std::string json_text(Json document, bool indented);

/// The contents of metrics.json.
std::string metrics_json(const std::vector<Outcome>& outcomes);

}  // namespace faultline::study
