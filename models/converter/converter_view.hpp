#pragma once

#include "models/assembly.hpp"
#include "models/converter/bridge.hpp"
#include "models/keys.hpp"

namespace faultline::models {

/// Adds a controlled converter's currents and voltage to what metrics watch. The controller names its `converter`
/// and `filter`; the caller may fill in the rest of the view.
ConverterView& watch_converter(const Component& controller, const ConverterSpec& spec, Assembly& assembly);

/// The same for a filter that no controller has claimed.
void watch_uncontrolled_filter(const Component& filter, Assembly& assembly);

/// Puts a controller's `p_ref` and `q_ref`, and their changes, among the readings that start at `shown`.
void add_references(const Component& component, int shown, double rating, Assembly& assembly);

/// The keys of every converter's controller that only metrics read.
std::vector<Key> metric_keys();
void read_metric_settings(const Parameters& keys, ConverterView& view);

/// The mean bridge voltage at an operating point, as a modulation vector. Throws InputError if the bridge cannot give
/// it.
Complex steady_modulation(const engine::Owner& controller, const Bridge& bridge, const engine::Phasors& phasors);

}  // namespace faultline::models
