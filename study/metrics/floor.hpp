#pragma once

#include "engine/run/simulation.hpp"
#include "models/model.hpp"

namespace faultline::study {

/// The lowest peak of a converter's grid-side current, in pu, that any controller could reach in the first 0.4 cycle
/// of the disturbance, from the state in which the run meets it. NaN if there is no disturbance.
double peak_floor(const models::Model& model, const models::ConverterView& view, const engine::State& start,
                  double stop);

/// Throws InputError, at `where`, if the system is too large for the floor's dense linear programme.
void check_floor_size(const models::Model& model, const Location& where);

}  // namespace faultline::study
