#pragma once

#include <string>
#include <vector>

#include "santw/linear/diagram.hpp"

namespace faultline::santw {

/// A plant with its nominal controller.
struct Loop {
  std::string name;  ///< for messages, where there are several: "at SCR 2"
  /// From [u; disturbance] to [limited outputs y; tracked outputs; further measurements]. See as_sampled().
  StateSpace plant;
  /// From [error e; further measurements; input saturation error] to the requested u.
  StateSpace controller;
  Index limited = 0;
  Index tracked = 0;
  double period = 0;  ///< s; 0 if continuous

  Index controls() const { return controller.outputs(); }
  Index disturbances() const { return plant.inputs() - controls(); }
  /// Of [y; u], the values that can saturate.
  Index channels() const { return limited + controls(); }
  /// Of [u_my; u_mu], the outputs of a joint compensator.
  Index actions() const { return controls() + tracked; }
};

/// The plant as a controller with that period sees it, in the w-plane: held, `delay` samples late, and measured just
/// before the new input arrives. The first `controls` inputs are the controller's. Unchanged if `period` is 0.
StateSpace as_sampled(const StateSpace& plant, Index controls, double period, int delay);

/// Typical sizes, from which the default weights and bounds follow.
struct Scales {
  double omega = 1;        ///< rad/s, of the dynamics that the compensator works on
  double input = 1;        ///< the u that moves y by about 1
  double error = 1;        ///< the e that goes with it
  double weight_pole = 1;  ///< rad/s, above which a saturation error matters less
  double slowest = 0.1;    ///< rad/s, the range of a compensator's poles
  double fastest = 1000;
  /// A disturbance of u, as a share of the main one, that the closed-loop objective adds. Without it, a feed-forward
  /// would seem to leave the compensator nothing to do at low frequency.
  double unmeasured = 0;
};

/// Everything that a compensator is designed for and checked against.
struct ControlSystem {
  /// The first is the design model; the rest are variations that must be tolerated. All have the same sizes.
  std::vector<Loop> loops;
  bool has_controller = true;  ///< if not, each loop's controller passes e straight to u and nothing is fed back
  bool converter = false;      ///< y and u are d-q pairs, each limited in magnitude
  Vector lower, upper;         ///< of [y; u]; infinite where there is no limit
  Vector operating_point;      ///< [reference; disturbance]
  Scales scales;

  const Loop& model() const { return loops.front(); }
  /// The positions in [y; u] that have a limit.
  std::vector<Index> limited_channels() const;
};

/// 1 for each of [y; u] that is saturated, and 0 for the others.
using Pattern = Vector;

Pattern pattern_of(const Loop& loop, bool outputs, bool inputs);

/// Above this many limits, patterns() no longer lists every combination.
inline constexpr Index exhaustive_limits = 8;

/// Every pattern that the limits allow, the empty one first; or, of very many, all with at most two channels
/// saturated or at most one free.
std::vector<Pattern> patterns(const ControlSystem& system);

/// What drives a loop. A signal that is left empty is zero.
struct Excitation {
  Wire reference, disturbance;
  Wire bounds;  ///< the saturation error is bounds - pattern * [y; u]
  Wire action;  ///< [u_my; u_mu]
  Pattern pattern;
  bool tracking = true;  ///< the tracked outputs are fed back; if not, `reference` is the error e itself
  bool clamped = true;   ///< the plant gets the saturated input; in the paper's models it gets the request
};

struct LoopWires {
  Wire values;    ///< [y; u]
  Wire error;     ///< sat([y; u]) - [y; u]
  Wire measured;  ///< that error as the compensator gets it: when sampled, the input's is one sample old
};

LoopWires connect(Diagram& diagram, const Loop& loop, const Excitation& drive);

/// A state-only compensator with zeros added for the input's error and for u_mu. A joint one is left as it is.
StateSpace as_joint(const StateSpace& compensator, const Loop& loop);

/// The nominal loop with the compensator attached, from [saturation error; reference; disturbance] to [y; u].
StateSpace compensated_loop(const Loop& loop, const StateSpace& compensator);

/// The pole, in continuous time, that lies furthest right when nothing saturates and there is no compensator.
Complex nominal_pole(const Loop& loop);

}  // namespace faultline::santw
