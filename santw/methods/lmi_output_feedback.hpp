#pragma once

#include "santw/methods/lmi_design.hpp"

namespace faultline::santw {

/// Equation 10 and the bounds on the compensator's poles, with beta = 1 and with time and u in their typical units.
struct LmiTerms {
  double alpha = 0, gamma2 = 0;
  bool dynamic = false;
  double slowest = 0, fastest = 0;
};

/// Lowers gamma1 from a feasible start, by a sequence of inequalities each of which implies equation 10.
/// `plant` is an attenuation_plant() for gamma1 = 1. A dynamic compensator has Theorem 2's form, with Bq = I.
std::optional<LmiDesign> iterate_output_feedback(const GeneralizedPlant& plant, const StateSpace& start,
                                                 const LmiTerms& terms, const Progress& progress);

}  // namespace faultline::santw
