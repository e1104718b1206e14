#pragma once

#include <string>

#include "models/converter/law.hpp"
#include "output/firmware/fmu.hpp"

namespace faultline::study {

/// Sets the templates' values that come from the law's own text: its C, with only the options in use, and its inputs
/// and states. Returns the inputs, each phase by itself.
std::vector<output::FmuVariable> add_law_code(output::CodeTemplate& code, const models::ConverterRecord& converter,
                                              bool single_precision);

}  // namespace faultline::study
