#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "output/waveforms.hpp"

namespace faultline::output::comtrade {

enum class Encoding { ascii, binary, binary32, float32 };

/// A value is a * raw + b.
struct Scale {
  double a = 1;
  double b = 0;
};

struct Segment {
  double rate = 0;       ///< Hz
  std::size_t last = 0;  ///< the number of its last sample, counted from 1
};

/// What a .cfg file says.
struct Configuration {
  Waveforms description;  ///< the analog channels, then the status channels; no samples yet
  int revision = 1999;
  std::vector<Scale> scales;      ///< one for each analog channel
  std::vector<Segment> segments;  ///< a rate of 0 means that the time comes from the stamps
  Encoding encoding = Encoding::ascii;
  double stamp_unit = 1e-6;  ///< s

  std::size_t analog_count() const { return scales.size(); }
  std::size_t status_count() const { return description.channels.size() - scales.size(); }
};

/// Reads the bytes of a .cfg file of any revision. `lines_before` precede them in the file called `name`.
Configuration read_configuration(const std::string& name, std::string bytes, int lines_before = 0);

}  // namespace faultline::output::comtrade
