#pragma once

#include <functional>
#include <optional>

#include "models/design/converter_loops.hpp"

/// Active damping, and what else a default current loop needs to be stable on every grid that is designed for.
namespace faultline::models {

struct Stabiliser {
  /// The capacitor's current is fed back through (fast s + slow corner) / (s + corner), unless `corner` is 0.
  double fast = 0, slow = 0, corner = 0;
  double feedforward = 1;  ///< times the default bandwidth
  int gain_steps = 0;      ///< by which the default gain is lowered, as in a retreat
};

struct StabiliserGoal {
  double damping = 0;  ///< the ratio that is enough
  bool asked = false;  ///< if not, a loop that is stable is left as it is
  bool free_gain = false, free_feedforward = false;
};

/// `active_damping` and `damping_feedback`.
std::vector<Key> stabiliser_keys();

/// None if the controller's keys rule one out. Throws InputError.
std::optional<StabiliserGoal> stabiliser_goal(const Parameters& keys, const Filter& filter);

/// From the capacitor's current to the voltage that is taken off the bridge's, on one axis. Throws InputError.
std::optional<santw::StateSpace> damping_feedback(const Parameters& keys, const Stabiliser& stabiliser);

using StabilisedRegulator = std::function<Regulator(const Stabiliser&)>;

/// None if the loop as it is, `plain`, is to be kept.
std::optional<Stabiliser> design_stabiliser(const ConverterPlant& plant, const StabiliserGoal& goal,
                                            const Regulator& plain, const StabilisedRegulator& regulator);

/// Designed gains carry theirs among their figures, with the gain already lowered.
Gains with_stabiliser(Gains gains, const Stabiliser& stabiliser);
std::optional<Stabiliser> stabiliser_in(const Gains& gains);

}  // namespace faultline::models
