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

/// Supplies the callbacks of `options`, and whether libraries may run.
study::SiteOptions on_console(study::SiteOptions options, const Arguments& arguments, Progress& progress);

/// Adds to its notes where a design has departed from the usual one, and says them.
void say_notes(study::SiteDesign& design, const input::Scenario& scenario);

/// Designs what has no gains, on every processor, examines the scenario, and says the notes.
study::SiteDesign design_site(input::Scenario& scenario, const Arguments& arguments, study::SiteOptions options);

void warn_of_instability(const study::SiteDesign& design, const input::Scenario& scenario);

/// Both of those.
study::SiteDesign design_and_warn(input::Scenario& scenario, const Arguments& arguments,
                                  const study::SiteOptions& options);

/// "stable: ..." or the like, and the remedy.
void say_stability(const study::Stability& stability, const input::Scenario& scenario);

void simulate_to(const std::filesystem::path& file, study::Outcome& outcome, const Arguments& arguments);

/// The verdicts of one or more variants, their metrics side by side, then their checks.
void say_outcomes(const std::vector<study::Outcome>& outcomes);

}  // namespace faultline::cli
