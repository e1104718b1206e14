#pragma once

#include <string>

namespace faultline::study {

struct Metric {
  std::string name;  ///< OWNER.METRIC
  std::string unit;
  double value = 0;  ///< infinity for "never", NaN for "not applicable"
};

}  // namespace faultline::study
