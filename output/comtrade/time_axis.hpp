#pragma once

#include <string>
#include <vector>

#include "output/comtrade/configuration.hpp"

namespace faultline::output::comtrade {

/// Seconds from the first sample, for each of the raw `stamps` (NaN where one is missing).
///
/// The declared rates set the steps, since stamps are rounded. Where the stamps otherwise agree with the rates and then
/// jump, the recorder paused, and the gap is kept. Without rates the stamps alone count. Warnings go to `record`.
std::vector<double> time_axis(const std::string& name, Configuration& record, std::vector<double> stamps);

}  // namespace faultline::output::comtrade
