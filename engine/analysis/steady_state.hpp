#pragma once

#include <functional>

#include "engine/run/simulation.hpp"

namespace faultline::engine {

struct SteadyState {
  State state;
  /// False if the system would not repeat itself, as when its loop is unstable. `state` is then the phasor solution.
  bool periodic = true;
};

/// The state at t = 0 from which the system, left without events, repeats itself: ripple, PLL and controllers included.
/// Throws InputError if the operating point is infeasible. The rest is as in SimulationOptions.
SteadyState find_steady_state(const System& system, const std::function<void(double)>& pulse = {},
                              Shelf<Preparation>* preparations = nullptr);

/// Where a run begins: that state or rest, or what either comes to in the system's `warm_up`.
SteadyState find_start(const System& system, bool steady, const std::function<void(double)>& pulse = {},
                       Shelf<Preparation>* preparations = nullptr);

/// The state near `guess`, at t = 0, that repeats after `period`. It need not be stable.
SteadyState find_periodic_state(const System& system, const State& guess, double period,
                                const std::function<void(double)>& pulse = {});

/// The shortest time, of a few cycles, in which the driving frequencies and the samplers all come round.
std::optional<double> common_period(const System& system, const std::vector<double>& frequencies);

}  // namespace faultline::engine
