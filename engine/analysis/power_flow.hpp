#pragma once

#include <vector>

#include "engine/circuit/system.hpp"

namespace faultline::engine {

/// The angular frequencies at which the system is driven at its start, first the one that its converters follow, or
/// else the first source's. Each island adds the one that its droops give. Throws InputError if it has none.
std::vector<double> driving_frequencies(const System& system, const State& state);

/// The sinusoidal steady state at `time`, with every injection at its wanted current and its controller started.
/// It is exact without sampling or switching. Throws InputError if there is no such operating point.
State phasor_state(const System& system, double time);

}  // namespace faultline::engine
