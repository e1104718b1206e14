#pragma once

#include <filesystem>
#include <string>

#include "input/scenario.hpp"

namespace faultline::study {

/// The name of the controller to export: `wanted`, or the only one if that is empty. Throws an InputError if there is
/// no such controller, or if it is not a converter's sampled controller.
std::string controller_to_export(const input::Scenario& scenario, const std::string& wanted);

/// Writes the controller as C, with its test vectors, its real-code wrapper, a Makefile and a scenario that loads it
/// back, and with `fmu` as controller.fmu too. The scenario must have its gains. Returns the warnings.
std::vector<Diagnostic> export_controller(const input::Scenario& scenario, const std::string& name,
                                          const std::filesystem::path& folder, bool single_precision, bool fmu);

}  // namespace faultline::study
