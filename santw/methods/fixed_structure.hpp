#pragma once

#include "santw/methods/nonsmooth.hpp"
#include "santw/methods/settings.hpp"

namespace faultline::santw {

/// Algorithm 2: a block-diagonal compensator of the chosen order, with the cross block if asked for. Without a
/// controller it is state-only. Throws InputError, without a location, if none meets the constraints.
StateSpace design_fixed_structure(const ControlSystem& system, const Settings& settings, const Weights& weights,
                                  const Progress& progress);

/// A requirement to minimise the norm from all of the plant's disturbances to all of its errors.
Requirement whole_norm(GeneralizedPlant plant, double period);

}  // namespace faultline::santw
