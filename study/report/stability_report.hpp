#pragma once

#include <filesystem>
#include <optional>

#include "study/stability/locus.hpp"
#include "study/stability/scan.hpp"

namespace faultline::study {

/// All that `faultline stability` has found.
struct StabilityStudy {
  input::Scenario scenario;
  Stability stability;
  std::optional<Locus> locus;
  std::optional<Scan> scan;
};

void write_stability_report(const StabilityStudy& study, const std::filesystem::path& path);

}  // namespace faultline::study
