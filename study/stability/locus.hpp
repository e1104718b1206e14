#pragma once

#include <string>
#include <vector>

#include "study/stability/stability.hpp"

namespace faultline::study {

/// How the modes move with one value of the scenario.
struct Locus {
  struct Sample {
    double value = 0;
    Stability stability;  ///< no points if that value makes no valid scenario
  };
  /// Where stability ends.
  struct Crossing {
    double value = 0;
    bool unstable_above = false;
    std::string reason;  ///< what happens just beyond it
  };

  std::string path, unit;
  std::vector<Sample> samples;  ///< ascending
  std::vector<Crossing> crossings;
  std::vector<std::string> findings;  ///< in words, a line for each crossing or one that says there is none
};

}  // namespace faultline::study
