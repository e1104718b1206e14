#pragma once

#include <string>
#include <vector>

#include "input/scenario.hpp"

namespace faultline::study {

/// A state of affairs in which a scenario stays for long enough to settle.
struct OperatingPoint {
  double time = 0;    ///< at which it begins
  std::string cause;  ///< such as "at the start"
  /// With the events' values in place. Its only disturbances are the lasting ones, which begin at time 0.
  models::Description description;
  bool disturbed = false;
  /// The values with which the scenario starts, as changes; for a point that no power flow finds.
  std::vector<models::Change> origin;

  /// Equal for points that have the same modes.
  std::string key() const;
};

/// The distinct ones, in order of time. Of more than `most`, an even choice that keeps the first and the last.
std::vector<OperatingPoint> operating_points(const input::Scenario& scenario, std::size_t most, bool& thinned);

/// A component's keys, less one.
models::Parameters without_key(const models::Component& component, std::string_view key);

}  // namespace faultline::study
