#pragma once

#include "models/design/converter_loops.hpp"
#include "models/design/designer.hpp"

/// State anti-windup on the current that the nominal voltage would lead to. A rule gives its gains.
namespace faultline::models {

/// The highest well-damped bandwidth of the filter's current, in rad/s.
double fastest_bandwidth(const ConverterPlant& plant);
/// The gain that gives it, in pu of voltage per pu of current.
double fastest_gain(const ConverterPlant& plant);

/// The compensator's `gains`, or those that it is going to get. Throws InputError if they cannot act on a prediction.
santw::StateSpace predicted_gains(const ConverterRecord& converter);

/// For an `antiwindup` whose method is `predicted`.
extern const Designer predicted_designer;

}  // namespace faultline::models
