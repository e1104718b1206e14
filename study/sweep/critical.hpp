#pragma once

#include "study/run/site_design.hpp"
#include "study/stability/locus.hpp"
#include "study/sweep/path_range.hpp"

namespace faultline::study {

/// Finds where in a range the scenario becomes unstable, by sampling and bisection. The gains stay those of
/// `designed`, unless the path steers their design. `progress` gets the share that is done.
Locus find_critical(const input::ScenarioFile& file, const input::Scenario& designed, const PathRange& range,
                    StabilityOptions options, const std::function<void(double)>& progress);

}  // namespace faultline::study
