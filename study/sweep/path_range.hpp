#pragma once

#include <string>
#include <vector>

#include "input/scenario_file.hpp"

namespace faultline::study {

/// The values in the unit that they share, or else in SI. Throws InputError.
std::vector<double> in_one_unit(const std::vector<input::Node>& nodes, std::string& unit);

/// "3 mH", as a user would write it.
std::string quantity_text(double value, const std::string& unit, int digits = 12);

/// The values that one path may take.
struct PathRange {
  /// From "PATH=LOW..HIGH". Throws InputError unless both ends give a valid scenario.
  PathRange(const std::string& text, const input::ScenarioFile& file, const std::string& variant);

  input::Setting at(double value) const;
  /// The value at that share of the way, which is geometric if the range is wide.
  double between(double from, double to, double share) const;

  input::Setting written;
  std::string unit;
  double low = 0, high = 0;
  bool whole = false;  ///< it takes only integers
};

}  // namespace faultline::study
