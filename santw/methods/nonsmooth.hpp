#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "santw/methods/requirements.hpp"

namespace faultline::santw {

/// Told the share of the work that is done, from 0 to 1. May be empty.
using Progress = std::function<void(double)>;

struct Search {
  double typical_omega = 1;  ///< rad/s, near which the loops' dynamics lie
  int starts = 1;
  unsigned seed = 1;
  double tolerance = 1e-6;  ///< a descent ends when it can gain less than this share of the objective
  Progress progress;
};

struct StructuredDesign {
  StateSpace compensator;
  double objective = 0;      ///< the largest minimised norm
  double worst_excess = 0;   ///< the largest bounded norm over its bound
  bool poles_stable = true;  ///< of the requirements without channels

  bool feasible() const { return poles_stable && worst_excess < 1.002; }
};

/// Minimises the largest H-infinity norm over a structured compensator, subject to the bounds and the poles of the
/// requirements. The result is the best local optimum found, or else the least infeasible point; nothing if no start
/// could stabilise the loops that have channels. The same arguments give the same result.
std::optional<StructuredDesign> minimise_norm(std::vector<Requirement> requirements, const Structure& structure,
                                              const Search& search);

}  // namespace faultline::santw
