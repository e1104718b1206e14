#pragma once

#include <limits>
#include <map>
#include <string>
#include <vector>

#include "base/error.hpp"

namespace faultline::models {

/// How far an assessment goes.
enum class Depth {
  poles,     ///< a screen of a few milliseconds
  patterns,  ///< a compensator's screen in full: every saturation pattern on every plant
  thorough,  ///< also norms, certificates and curves
  patient,   ///< also a regional certificate for a large loop
};

/// The largest singular value of one transfer matrix against frequency.
struct GainCurve {
  std::string label;
  std::vector<double> omega;  ///< rad/s, ascending
  std::vector<double> gain;
};

/// What is known about one controller's or compensator's gains.
struct DesignReport {
  std::string component;
  Location where;
  std::string method;     ///< the compensator's, or else the component's type
  bool designed = false;  ///< false if the user supplied the gains
  /// Recomputed from the matrices; infinite if that loop is unstable, NaN if it was not computed.
  double gamma = std::numeric_limits<double>::quiet_NaN();
  std::map<std::string, double> figures;  ///< gamma, gamma_optimal, worst_pole and the like; all finite
  std::vector<std::string> findings;      ///< one line each, ready to print
  bool unstable = false;                  ///< shown to be unstable, as opposed to unproved
  std::string instability;                ///< if so, one line that says how
  std::vector<GainCurve> curves;
};

}  // namespace faultline::models
