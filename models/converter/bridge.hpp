#pragma once

#include "engine/circuit/system.hpp"
#include "models/laws/language.hpp"
#include "models/three_phase.hpp"

namespace faultline::models {

/// What a `vsc` offers to whatever modulates it.
struct Bridge {
  engine::Drive drive;  ///< the space vector of the leg voltages at the nominal DC voltage, in V
  double half_vdc = 0;  ///< nominal
  bool switched = false;
  bool space_vector = false;
  engine::Cell<Phases> request;  ///< the modulations, before the clamp
  engine::Cell<double> tripped;
  engine::Cell<double> blocked;       ///< the gates are off, by a trip or by order
  engine::Cell<Phases> withheld;      ///< the request that it would have if they were not
  engine::Cell<double> link_voltage;  ///< none if the DC voltage is stiff

  double dc_voltage(const engine::Frame& frame) const { return link_voltage ? link_voltage(frame) : 2 * half_vdc; }

  /// The three modulations that a vector asks for.
  Phases spread(Complex modulation, bool centred = false) const {
    Phases m = to_phases(modulation);
    if (space_vector || centred) laws::centre(m.data());
    return m;
  }

  static double clamp(double m) { return laws::clamp(m, 1); }

  /// The longest vector that no leg clamps, at any angle.
  double reach() const { return space_vector ? 1 / half_sqrt3 : 1; }

  /// Appends an edge for each leg that leaves its `level` at a time before `until`, in order of time.
  void add_edges(const Phases& times, const Phases& level, double until, std::vector<engine::Edge>& edges) const {
    for (const int leg : in_order(times)) {
      if (times[leg] >= until) return;
      const Complex step = -4.0 / 3 * level[leg] * half_vdc * phase_axis[leg];
      // Written in place: copying what was just stored would stall.
      edges.emplace_back() = {times[leg], drive.offset, step.real(), step.imag()};
    }
  }

  /// The legs, by rising value.
  static std::array<int, 3> in_order(const Phases& values) {
    std::array legs{0, 1, 2};
    for (const int k : {1, 2, 1})
      if (values[legs[k]] < values[legs[k - 1]]) std::swap(legs[k], legs[k - 1]);
    return legs;
  }

  /// Holds a modulation from now on.
  void command(engine::Frame& frame, const Phases& m) const {
    if (blocked(frame) != 0) {
      withheld(frame) = m;
      return;
    }
    request(frame) = m;
    if (!switched) drive.set(frame.drives, mean_voltage(m));
  }

  Complex mean_voltage(const Phases& m) const { return half_vdc * to_vector({clamp(m[0]), clamp(m[1]), clamp(m[2])}); }
};

/// What a `vsc` offers to its DC link.
struct DcSide {
  std::size_t link = 0;  ///< in System::links
  /// Blocks it for the rest of the run, and notes the cause.
  std::function<void(engine::Frame&, std::string_view cause)> trip;
};

}  // namespace faultline::models
