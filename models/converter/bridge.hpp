#pragma once

#include <algorithm>

#include "engine/circuit/system.hpp"
#include "models/three_phase.hpp"

namespace faultline::models {

/// What a `vsc` offers to whatever modulates it.
struct Bridge {
  engine::Drive drive;  ///< the space vector of the leg voltages, in V
  double half_vdc = 0;
  bool switched = false;
  bool space_vector = false;
  // Places in memory.
  int request = 0;  ///< three modulations, before the clamp
  int tripped = 0;

  /// The three modulations that a vector asks for.
  Phases spread(Complex modulation) const {
    Phases m = to_phases(modulation);
    if (!space_vector) return m;
    const double centre = (std::max({m[0], m[1], m[2]}) + std::min({m[0], m[1], m[2]})) / 2;
    return {m[0] - centre, m[1] - centre, m[2] - centre};
  }

  static double clamp(double m) { return std::min(std::max(m, -1.0), 1.0); }

  /// What the clamp adds to a request. Exactly zero while no leg saturates.
  static Complex shortfall(const Phases& m) {
    return to_vector({clamp(m[0]) - m[0], clamp(m[1]) - m[1], clamp(m[2]) - m[2]});
  }

  /// The longest vector that no leg clamps, at any angle.
  double reach() const { return space_vector ? 1 / half_sqrt3 : 1; }

  /// Holds a modulation from now on.
  void command(engine::Frame& frame, const Phases& m) const {
    const bool blocked = frame.memory[tripped] != 0;
    for (int leg = 0; leg < 3; ++leg) frame.memory[request + leg] = blocked ? 0 : m[leg];
    if (!switched && !blocked) drive.set(frame.drives, half_vdc * to_vector({clamp(m[0]), clamp(m[1]), clamp(m[2])}));
  }
};

}  // namespace faultline::models
