#pragma once

#include <string>
#include <vector>

#include "output/waveforms.hpp"

namespace faultline::study {

/// The channels of any file that belong on one plot: three phases, or one channel.
struct FileSignal {
  struct Part {
    std::size_t channel = 0;
    std::string name;
    std::string phase;  ///< a, b, c or empty
    double scale = 1;   ///< to primary values in the signal's unit
  };

  std::string name;  ///< "filter.i2"; for a recorder's phases, "IA IB IC"
  std::string unit;  ///< without a prefix, if it is one of V, A, W and var
  std::vector<Part> parts;
};

std::vector<FileSignal> file_signals(const std::vector<output::Channel>& channels);

}  // namespace faultline::study
