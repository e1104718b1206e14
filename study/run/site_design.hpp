#pragma once

#include "study/run/scenario_design.hpp"
#include "study/stability/stability.hpp"

namespace faultline::study {

struct SiteOptions {
  DesignOptions design;
  /// Lasting faults are examined anyway if a design may retreat for them.
  StabilityOptions stability;
  bool always_examine = false;  ///< whatever the scenario's `check_stability` says
};

/// A scenario's designs, and how it fares with them.
struct SiteDesign {
  std::vector<DesignReport> reports;
  Stability stability;            ///< it has no points if it was not examined
  std::vector<Diagnostic> notes;  ///< what has retreated, or should have
};

/// Designs as design() does, and examines the whole scenario. If a mode grows, the default designs retreat until none
/// does; if that fails, they stay as they were. A certificate is left in a report only beside the scenario's result.
SiteDesign design_for_site(input::Scenario& scenario, const SiteOptions& options);

/// The examination alone, if the scenario's converters or metrics call for one.
Stability examine_site(const input::Scenario& scenario, const SiteOptions& options);

}  // namespace faultline::study
