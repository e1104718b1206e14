#pragma once

#include <exception>
#include <filesystem>
#include <string>
#include <vector>

#include "study/run/checks.hpp"
#include "study/run/simulate.hpp"
#include "study/run/site_design.hpp"

namespace faultline::study {

/// What came of one variant.
struct Outcome {
  input::Scenario scenario;  ///< with its gains
  SiteDesign design;
  std::filesystem::path file;  ///< the HDF5 result; empty if there is none
  RunResult result;
  std::vector<CheckResult> checks;
  std::string failure;  ///< why the run did not finish; empty if it did
};

/// Whether some component still lacks its gains.
bool needs_design(const input::Scenario& scenario);

/// Finds the mistakes that a run would, without designing or simulating. Returns the warnings.
std::vector<Diagnostic> check_scenario(const input::Scenario& scenario);

/// Throws an InputError unless the scenario says how long to simulate.
void require_simulation(const input::Scenario& scenario);

/// Simulates `outcome.scenario`, which has its gains, and fills in the result and the checks. Throws as simulate does.
void run_and_check(Outcome& outcome, RunOptions options);

/// A variant's name as the stem of a file's name. Different names give different stems.
std::string file_stem(const std::string& variant);

/// The metrics' names without their owner where that leaves no doubt, so that variants whose controllers are named
/// differently can share a row or column.
std::vector<std::string> short_names(const std::vector<Metric>& metrics);

}  // namespace faultline::study
