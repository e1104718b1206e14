#pragma once

#include "study/metrics/meter.hpp"

namespace faultline::study {

/// The lowest peak of a converter's grid-side current, in pu, that any controller could reach in the first 0.4 cycle
/// of the disturbance, from the state in which the run meets it. NaN if there is no disturbance.
std::unique_ptr<Meter> make_floor_meter(const models::Model& model, const models::ConverterView& view, double stop);

/// The same from the states in which the run meets the disturbance's end. NaN if that is not within the run.
std::unique_ptr<Meter> make_clearing_floor_meter(const models::Model& model, const models::ConverterView& view,
                                                 double stop);

/// Throws InputError, at `where`, if the system is too large for the floor's dense linear programme.
void check_floor_size(const models::Model& model, const Location& where);

}  // namespace faultline::study
