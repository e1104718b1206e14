#pragma once

#include "models/assembly.hpp"
#include "models/converter/converter_record.hpp"
#include "models/keys.hpp"

namespace faultline::models {

/// Adds a controlled converter's currents and voltage to what metrics watch.
ConverterView& watch_converter(const ConverterRecord& converter, const ConverterSpec& spec, Assembly& assembly);

/// The same for a filter, if no controller has claimed it.
void watch_uncontrolled_filter(const Component& filter, Assembly& assembly);

/// The keys of every converter's controller that only metrics read.
std::vector<Key> metric_keys();

}  // namespace faultline::models
