#pragma once

#include <array>
#include <cmath>

#include "models/converter/legs.hpp"

namespace faultline::models {

/// The gates of a switched bridge. When a leg's order changes, both its switches are off for the dead time.
class Gates {
 public:
  Gates(Legs legs, const Bridge& bridge, double dead_time, double carrier, engine::System& system);

  /// Sets the gates for the present instant, which may lie in a gap that the last step began. Returns whether any has
  /// changed.
  bool order(engine::Frame& frame, const Phases& levels) const;
  /// Modulator::plan, for orders that will reverse at those times, or `never`.
  double plan(engine::Frame& frame, const Phases& reversals, double until, std::vector<engine::Edge>& edges,
              const engine::Preview& preview) const;
  engine::Slice previewed() const { return legs_.two_currents(); }

 private:
  /// Times are kept within a period of the carrier, so that a state holds a whole number of periods later too.
  struct Memory {
    Phases level{};               ///< as ordered; 0 before the first order
    Phases since{-1, -1, -1};     ///< when the present gap began, or -1
    Phases reversal{-1, -1, -1};  ///< when the order was planned to change, or -1
  };
  /// A gap in the coming step.
  struct Gap {
    double start = 0;
    int leg = 0;
    bool outwards = false;  ///< the sign of its current
  };

  double in_period(double time) const { return std::max(0.0, time - period_ * std::floor(time * carrier_)); }
  /// How long ago a time in memory was: negative if it is still to come.
  double age(double kept, double time) const;
  double plan_gaps(const engine::Frame& frame, std::span<Gap> gaps, double until, std::vector<engine::Edge>& edges,
                   const engine::Preview& preview) const;

  Legs legs_;
  Bridge bridge_;
  double dead_time_, carrier_, period_;
  double clear_current_;  ///< a previewed current this far from zero has the sign that it seems to have
  engine::Cell<Memory> memory_;
};

/// Takes the mean effect of dead time off an averaged bridge's voltage, through the held drive `loss`.
/// `currents` are the legs', and `request` gives their modulations.
void add_mean_dead_time(const Component& vsc, const Bridge& bridge, const engine::Drive& loss,
                        const std::vector<Expression>& currents, std::function<Phases(const engine::Frame&)> request,
                        Assembly& assembly);

}  // namespace faultline::models
