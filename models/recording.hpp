#pragma once

#include <array>
#include <vector>

namespace faultline::models {

/// Recorded phase voltages, without gaps.
struct Recording {
  double start = 0;  ///< s: where the window opens, in the record's own time
  /// s from then, never falling: two samples at one time are a step. The first is at or just before 0, since the
  /// window may open between two, and the last is later.
  std::vector<double> time;
  std::array<std::vector<double>, 3> volts;  ///< primary volts, or the stored values times `scale`
};

}  // namespace faultline::models
