#pragma once

#include <map>
#include <string>

#include "santw/methods/nonsmooth.hpp"
#include "santw/methods/settings.hpp"

namespace faultline::santw {

/// How a compensator does on the problem that it was designed for.
struct Performance {
  double gamma = 0;     ///< the exact norm; infinite if the design loop is unstable
  double omega = 0;     ///< rad/s, where it peaks
  std::string problem;  ///< what the norm is of, in a few words
  StateSpace closed;    ///< the system that has this norm
  /// gamma1_recomputed and gamma2 for the LMI methods, sensitivity for the closed-loop structured design.
  std::map<std::string, double> figures;
};

Performance measure(const ControlSystem& system, const Settings& settings, const Attempt& attempt,
                    const StateSpace& compensator);

struct AntiwindupDesign {
  StateSpace compensator;
  Attempt attempt;
  std::map<std::string, double> figures;  ///< gamma_optimal or gamma1, where the method gives one
};

/// Returns the first of attempts() that passes the pole screen, or else the first that could be solved.
/// Throws InputError, without a location, if none could.
AntiwindupDesign design_antiwindup(const ControlSystem& system, const Settings& settings,
                                   const Progress& progress = {});

}  // namespace faultline::santw
