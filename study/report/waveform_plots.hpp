#pragma once

#include <vector>

#include "output/report/page.hpp"
#include "study/run/run.hpp"

namespace faultline::study {

/// Adds the variants' recorded waveforms, thinned to fit the page, and the intervals to shade.
void add_waveforms(output::report::Page& page, const std::vector<Outcome>& outcomes);

}  // namespace faultline::study
