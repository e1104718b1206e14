#pragma once

#include "santw/methods/nonsmooth.hpp"
#include "santw/methods/settings.hpp"

namespace faultline::santw {

struct LmiDesign {
  StateSpace compensator;
  double gamma1 = 0;  ///< with which the last inequality certifies equation 10
};

/// Theorem 1 or Theorem 2 with Algorithm 1 where the limited outputs determine the state; otherwise the same bound by
/// output feedback. Throws InputError, without a location, if no start is feasible.
LmiDesign design_by_lmi(const ControlSystem& system, const Settings& settings, const Weights& weights,
                        const Progress& progress);

/// The least gamma1 with which equation 10 holds for this compensator, from the exact norm; infinite if none does.
double true_gamma1(const Loop& loop, const Weights& weights, const StateSpace& compensator);

}  // namespace faultline::santw
