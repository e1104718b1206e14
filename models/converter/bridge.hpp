#pragma once

#include "engine/circuit/system.hpp"
#include "models/laws/language.hpp"
#include "models/three_phase.hpp"

namespace faultline::models {

/// What a `vsc` offers to whatever modulates it.
struct Bridge {
  engine::Drive drive;  ///< the space vector of the leg voltages, in V
  double half_vdc = 0;
  bool switched = false;
  bool space_vector = false;
  engine::Cell<Phases> request;  ///< the modulations, before the clamp
  engine::Cell<double> tripped;

  double dc_voltage(const engine::Frame& /*frame*/) const { return 2 * half_vdc; }

  /// The three modulations that a vector asks for.
  Phases spread(Complex modulation) const {
    Phases m = to_phases(modulation);
    if (space_vector) laws::centre(m.data());
    return m;
  }

  static double clamp(double m) { return laws::clamp(m, 1); }

  /// The longest vector that no leg clamps, at any angle.
  double reach() const { return space_vector ? 1 / half_sqrt3 : 1; }

  /// Holds a modulation from now on.
  void command(engine::Frame& frame, const Phases& m) const {
    const bool blocked = tripped(frame) != 0;
    request(frame) = blocked ? Phases{} : m;
    if (!switched && !blocked) drive.set(frame.drives, half_vdc * to_vector({clamp(m[0]), clamp(m[1]), clamp(m[2])}));
  }
};

}  // namespace faultline::models
