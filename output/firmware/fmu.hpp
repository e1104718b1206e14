#pragma once

#include <string>
#include <vector>

#include "output/firmware/code_template.hpp"

namespace faultline::output {

struct FmuVariable {
  std::string name, unit, help;
  double start = 0;
};

/// The bytes of an FMI 2.0 co-simulation unit around the controller that `code` prints. `inputs` are the numbers of
/// its input block, in order. The binary is built with $CC or cc. Throws OutputError.
std::string make_fmu(CodeTemplate code, const std::vector<FmuVariable>& inputs, double base_frequency);

}  // namespace faultline::output
