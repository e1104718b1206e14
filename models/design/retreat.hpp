#pragma once

#include "models/description.hpp"

/// The steps by which a default design gives up speed, to be stable at a site where it otherwise is not.
namespace faultline::models {

inline constexpr int most_retreat = 8;

Key retreat_key();

/// Whether it has that key, and the user has set neither that nor anything that it would replace.
bool may_retreat(const Component& component);

/// From the key, or else from what the gains remember.
int retreat_steps(const Parameters& keys);

/// What the steps mean for a controller. Resonances with the network come first, since less gain at high frequency
/// costs far less than less gain everywhere.
struct ControllerRetreat {
  int roll_off = 0;        ///< steps of the action weight's corner
  int gain = 0;            ///< steps of `gain_step`
  double feedforward = 1;  ///< share of the default bandwidth

  static constexpr double gain_step = 1.4;
};
ControllerRetreat controller_retreat(const Parameters& keys);

/// A converter's compensator after that many steps: the voltage that it adds is smaller.
Gains weakened(Gains compensator, int steps);

}  // namespace faultline::models
