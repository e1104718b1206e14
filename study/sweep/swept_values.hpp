#pragma once

#include <string>
#include <variant>
#include <vector>

#include "study/sweep/runner.hpp"

namespace faultline::study {

/// What one axis is in every case.
struct SweptValues {
  /// A quantity is a number in SI, or NaN if it is in pu and its case is invalid. Anything else is its label,
  /// and so is a value in pu that goes to no component.
  using Value = std::variant<double, bool, std::string>;

  std::string unit;
  std::vector<Value> values;
};

SweptValues swept_values(const CaseRunner& runner, std::size_t axis);

}  // namespace faultline::study
