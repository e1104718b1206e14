#pragma once

#include <optional>

#include "santw/linear/state_space.hpp"

namespace faultline::santw {

/// A plant whose last inputs are the controls and whose last outputs are the measurements.
struct GeneralizedPlant {
  StateSpace system;
  Index controls = 0;
  Index measurements = 0;

  Index disturbances() const { return system.inputs() - controls; }
  Index errors() const { return system.outputs() - measurements; }
};

/// A pole on or right of the imaginary axis that `b` cannot reach. Transpose for one that cannot be seen.
std::optional<Complex> unreachable_pole(const Matrix& a, const Matrix& b);

/// Throws InputError, without a location, unless some controller can stabilise the plant.
void require_stabilisable(const GeneralizedPlant& plant);

struct HinfDesign {
  StateSpace controller;
  double gamma = 0;          ///< the closed loop's norm, recomputed
  double gamma_optimal = 0;  ///< the infimum over all stabilising controllers, to a relative 1e-7
};

/// The central H-infinity controller at `backoff` times the optimal gamma, by Glover and Doyle's general formulas.
/// Throws InputError, without a location, that names the assumption which the plant fails.
HinfDesign hinf_synthesis(const GeneralizedPlant& plant, double backoff);

}  // namespace faultline::santw
