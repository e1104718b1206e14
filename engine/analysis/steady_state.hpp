#pragma once

#include <functional>

#include "engine/circuit/system.hpp"

namespace faultline::engine {

struct SteadyState {
  State state;
  /// False if the system would not repeat itself, as when its loop is unstable. `state` is then the phasor solution.
  bool periodic = true;
};

/// The state at t = 0 from which the system, left without events, repeats itself: ripple, PLL and controllers included.
/// Throws InputError if the operating point is infeasible. `pulse` is as in SimulationOptions.
SteadyState find_steady_state(const System& system, const std::function<void(double)>& pulse = {});

/// The state at t = 0 after the system's `warm_up`, from the phasor solution if `steady` and else from rest.
State warmed_up(const System& system, bool steady, const std::function<void(double)>& pulse = {});

}  // namespace faultline::engine
