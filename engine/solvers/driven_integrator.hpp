#pragma once

#include "engine/solvers/integrator.hpp"

namespace faultline::engine {

/// Whether there are continuous controllers, and they reach the circuit only through guards, as a switched bridge's
/// does.
bool controllers_are_driven(const System& system);

/// For such a system: the exact solver for the circuit, and Runge-Kutta steps for the controllers.
std::unique_ptr<Integrator> make_driven_integrator(const Problem& problem);

}  // namespace faultline::engine
