#pragma once

#include <optional>
#include <string>
#include <vector>

#include "models/description.hpp"

namespace faultline::input {

struct SimulationSettings {
  double stop = 0;  ///< s; 0 if the scenario has no `simulation` and only designs
  double output_step = 0;
  bool steady_start = true;
  std::string solver = "auto";  ///< auto, exact, sparse, cvode or ida
  double rtol = 1e-6;
  bool check_stability = true;
  Location where;
};

/// A name that the user wrote, and where.
struct Mention {
  std::string name;
  Location where;
};

/// A bound on a metric. The bounds are kept as written until the metric's unit is known.
struct Check {
  std::string name;
  Mention metric;  ///< OWNER.METRIC, or METRIC for every owner
  std::optional<Mention> min;
  std::optional<Mention> max;
};

/// One variant of a scenario file, checked and in SI.
struct Scenario {
  Location where;
  std::string variant;  ///< empty if none was applied
  models::Description description;
  SimulationSettings simulation;
  bool record_all = true;
  std::vector<Mention> record;   ///< OWNER.NAME, if not record_all
  std::vector<Mention> metrics;  ///< OWNER.METRIC or METRIC: those that `metrics` lists or a check needs
  std::vector<Check> checks;
  std::vector<Diagnostic> warnings;
};

}  // namespace faultline::input
