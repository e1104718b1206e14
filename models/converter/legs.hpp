#pragma once

#include <string>

#include "models/assembly.hpp"
#include "models/converter/bridge.hpp"

namespace faultline::models {

/// The legs of a bridge whose gates can be off. The current of such a leg flows through the diode that opposes it.
/// At zero the leg opens, until its terminal's voltage passes a rail of the DC link.
class Legs {
 public:
  /// `across` is the legs' voltages less their terminals'.
  Legs(const std::string& name, const Bridge& bridge, const ThreePhase& across, Assembly& assembly);

  const std::vector<Expression>& currents() const { return currents_; }
  /// Out of the bridge.
  double current(const engine::Frame& frame, int leg) const { return frame.feedback[feedback_.first + leg]; }
  /// The places in the feedback of the currents of the legs a and b.
  engine::Slice two_currents() const { return {feedback_.first, 2}; }
  bool any_off(const engine::Frame& frame) const { return armed_(frame) != 0; }

  /// Joins a leg to the rail at `level`, which is 1 or -1. Both say whether its gates have changed.
  bool turn_on(engine::Frame& frame, int leg, double level) const;
  bool turn_off(engine::Frame& frame, int leg) const;
  /// All gates off, and no current.
  void open_all(engine::Frame& frame) const;
  /// Sets the bridge's drive for the legs as they are.
  void apply(engine::Frame& frame) const;

 private:
  struct State {
    Phases level{};   ///< the rail that each is joined to, or 0 if it is open
    Phases off{};     ///< non-zero where both gates are off
    Phases logged{};  ///< non-zero once a tripped leg has opened
  };
  /// The diodes that are nearest to changing. Negative margins are overdue.
  struct Next {
    double margin = engine::never;
    Phases level{};  ///< after the change
  };

  Next next(const engine::Frame& frame) const;
  void commutate(engine::Frame& frame) const;
  void join(engine::Frame& frame, int leg, double level) const;

  std::string name_;
  Bridge bridge_;
  double per_ampere_, per_volt_;
  int first_switch_ = 0;
  std::vector<Expression> currents_;
  engine::Slice feedback_;  ///< three currents, then what is across each leg that is open
  engine::Cell<State> state_;
  engine::Cell<double> armed_;
};

}  // namespace faultline::models
