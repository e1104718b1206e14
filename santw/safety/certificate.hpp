#pragma once

#include <string>

#include "santw/linear/loop.hpp"

namespace faultline::santw {

/// What can be proved about the linear loop with its real saturations and the nominal controller in place.
struct Certificate {
  enum class Kind { unproved, regional, popov, circle };
  Kind kind = Kind::unproved;
  /// For circle and popov, on the design model, for each limited channel: T and L in He(T (I + M) + s L M) > 0.
  Vector sector_multiplier, popov_multiplier;
  /// For regional: the design model returns to the operating point after any reference step of up to this size.
  double step = 0;
  std::string obstacle;  ///< for unproved: why there is no regional proof either
};

/// Tries the circle criterion, then Popov's, both global and on every loop, then an invariant ellipsoid if the loop
/// has at most `most_states`: that work grows with their sixth power. The system must have a controller.
Certificate certify(const ControlSystem& system, const StateSpace& compensator, Index most_states);

/// For each limited channel, the number of its multiplier. A d-q pair saturates as one vector and shares one.
std::vector<Index> multiplier_groups(const ControlSystem& system);

}  // namespace faultline::santw
