#pragma once

#include <string>

#include "models/converter/converter_record.hpp"

namespace faultline::study {

struct TestVectors {
  std::string csv;
  int count = 0;
};

/// Inputs that take a controller through its limits, and what the simulator's own control law answers from rest:
/// a cycle at part load, one of an unbalanced sag with over-current, and one with references that cannot be met.
TestVectors test_vectors(const models::ConverterRecord& converter);

}  // namespace faultline::study
