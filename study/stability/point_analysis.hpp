#pragma once

#include <functional>

#include "models/model.hpp"
#include "study/stability/mode.hpp"
#include "study/stability/operating_points.hpp"

namespace faultline::study {

struct AnalysisOptions {
  bool all_modes = false;  ///< and else only the rightmost
  bool libraries = false;  ///< a library may be run, to fit its ringdown
  /// Called now and then. It may throw, to stop the analysis.
  std::function<void(double)> pulse;
  bool is_steady_start = false;  ///< so that no other state will do if its power flow is infeasible
};

/// Finds the periodic state of an operating point, stable or not, and its modes. What goes wrong is in the result.
PointModes examine_point(const OperatingPoint& point, const AnalysisOptions& options);

/// Takes a component, and its changes, out of a description.
void remove_component(models::Description& description, const std::string& name);

}  // namespace faultline::study
