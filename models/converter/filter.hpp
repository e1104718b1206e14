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
/// An LC filter has no `x2`, and an L filter only `x1` and `r1`.
struct Filter {
  double omega = 0;
  double x1 = 0, r1 = 0, susceptance = 0, rd = 0, x2 = 0, r2 = 0;

  bool has_capacitor() const { return susceptance > 0; }
  /// The reactance of the stiffest grid that is designed for. It is 0 unless that would short the capacitor.
  double least_grid_reactance() const { return has_capacitor() && x2 == 0 ? 0.02 : 0; }
  /// On that grid, in rad/s. It bounds the speed of default designs, so an L filter gives that of a usual LCL filter.
  double resonance() const;
  /// At steady state, converter current = current_ratio * grid current + shunt_admittance * grid voltage.
  Complex shunt_admittance() const { return has_capacitor() ? 1.0 / Complex(rd, -1 / susceptance) : 0; }
  Complex current_ratio() const { return 1.0 + shunt_admittance() * Complex(r2, x2); }

  /// The paper's equation 25 with the damping resistor, in the synchronous frame, behind a grid of that reactance with
  /// X/R = 7. From [bridge voltage; grid voltage] to [grid-side current; converter-side current; terminal voltage].
  santw::StateSpace state_space(double grid_reactance) const;
};

Filter filter_values(const Component& filter, const Base& base);

}  // namespace faultline::models
