#pragma once

#include "models/description.hpp"
#include "models/three_phase.hpp"

namespace faultline::santw {
struct StateSpace;
}

namespace faultline::models {

/// What a filter offers to the controller that measures it.
struct FilterPart {
  ThreePhase converter_current, grid_current, grid_voltage;
};

/// A converter's filter in per unit: reactances and the susceptance at `omega`, in rad/s.
struct Filter {
  double omega = 0;
  double x1 = 0, r1 = 0, susceptance = 0, rd = 0, x2 = 0, r2 = 0;

  /// On a stiff grid, in rad/s.
  double resonance() const;
  /// At steady state, converter current = current_ratio * grid current + shunt_admittance * grid voltage.
  Complex shunt_admittance() const { return 1.0 / Complex(rd, -1 / susceptance); }
  Complex current_ratio() const { return 1.0 + shunt_admittance() * Complex(r2, x2); }

  /// The paper's equation 25 with the damping resistor, in the synchronous frame, behind a grid of that reactance with
  /// X/R = 7. From [bridge voltage; grid voltage] to [grid-side current; converter-side current; terminal voltage].
  santw::StateSpace state_space(double grid_reactance) const;
};

Filter filter_values(const Component& filter, const Base& base);

}  // namespace faultline::models
