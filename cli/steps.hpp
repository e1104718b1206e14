#pragma once

#include <filesystem>
#include <vector>

#include "cli/arguments.hpp"
#include "cli/console.hpp"
#include "study/run/run.hpp"

/// The steps that several commands take, with their progress and warnings on the console.
namespace faultline::cli {

/// For DesignOptions::progress. It also stops the design on Ctrl-C.
decltype(study::DesignOptions::progress) design_progress(Progress& progress);

/// Finds mistakes before a design spends time on the scenario. Without `always`, it leaves to the run what that
/// would find just as soon.
void check_first(const input::Scenario& scenario, bool always = false);

/// Designs what has no gains, and warns of gains that are shown to be unstable.
std::vector<study::DesignReport> design_and_warn(input::Scenario& scenario, study::DesignCache* cache = nullptr,
                                                 bool thorough = false);

void simulate_to(const std::filesystem::path& file, study::Outcome& outcome, const Arguments& arguments);

/// The metrics of one or more variants, side by side, then their checks.
void say_outcomes(const std::vector<study::Outcome>& outcomes);

}  // namespace faultline::cli
