#pragma once

#include <array>
#include <vector>

#include "models/keys.hpp"
#include "models/parameters.hpp"

namespace faultline::models {

/// Recorded phase voltages, ready to drive a source. There are at least two samples, without gaps.
struct Recording {
  /// s from the start of the window, rising. The first is at or just before 0, since the window may open between two.
  std::vector<double> time;
  std::array<std::vector<double>, 3> volts;
};

/// The children of a source's `replay` key.
std::vector<Key> replay_keys();

/// `nominal_peak` is the source's phase peak voltage at 1 pu. Throws InputError.
Recording load_replay(const Parameters& replay, double nominal_peak);

}  // namespace faultline::models
