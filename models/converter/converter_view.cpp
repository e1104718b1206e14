#include "models/converter/converter_view.hpp"

#include <fmt/core.h>

#include "models/converter/bridge.hpp"
#include "models/converter/filter.hpp"
#include "models/converter/sensor_settings.hpp"
#include "models/declare.hpp"

namespace faultline::models {
namespace {

/// Violations are counted above this where no limit is written.
constexpr double usual_limit = 1.2;

ConverterView& watch(const std::string& owner, const std::string& filter_name, const ConverterSpec& spec,
                     Assembly& assembly) {
  const FilterPart& filter = *assembly.find<FilterPart>(filter_name);
  assembly.offer("watched " + filter_name, true);
  std::vector<Expression>& watched = assembly.system().watch;
  assembly.model.converters.push_back(
      {.owner = owner, .watch = static_cast<int>(watched.size()), .limit = usual_limit, .spec = spec});
  for (const ThreePhase* current : {&filter.grid_current, &filter.converter_current})
    for (const Expression& phase : current->phases()) watched.push_back(1 / spec.base.peak_current() * phase);
  for (const Expression& part : filter.grid_voltage.vector(spec.base.peak_voltage())) watched.push_back(part);
  return assembly.model.converters.back();
}

void read_metric_settings(const Parameters& keys, ConverterView& view) {
  view.settling_band = keys.numbers("settling_band");
  if (view.settling_band.size() != 2 || view.settling_band[0] >= 0 || view.settling_band[1] <= 0)
    throw InputError(keys.where("settling_band"), "'settling_band' is two numbers, one below 0 and one above");
  view.iq1_curve = keys.numbers("iq1_curve");
  if (view.iq1_curve.size() != 2 || view.iq1_curve[0] <= view.iq1_curve[1])
    throw InputError(keys.where("iq1_curve"), "'iq1_curve' is two voltages in pu, the higher first");
}

/// Whether the samples miss the carrier's turning points, or the capacitor leaves much ripple in the voltage.
bool samples_ripple(const ConverterRecord& converter, double period) {
  constexpr double least_ratio = 5;  // of the carrier to the resonance of l1 and c
  const double carrier = converter.bridge.parameters.number("carrier");
  const Filter filter = filter_values(converter.filter, converter.base);
  if (period > 0 && !samples_at_turning_points(carrier, period)) return true;
  return filter.has_capacitor() &&
         carrier * std::sqrt(filter.x1 * filter.susceptance) < least_ratio * converter.base.frequency;
}

}  // namespace

ConverterView& watch_converter(const ConverterRecord& converter, const ConverterSpec& spec, Assembly& assembly) {
  const Component& controller = converter.controller;
  const Component& vsc = converter.bridge;
  const Component& filter = converter.filter;
  if (filter.parameters.text("to") == vsc.parameters.text("bus"))
    throw InputError(
        filter.parameters.where("to"),
        fmt::format("'{}' is the wrong way round: 'from' is the side of the converter '{}'", filter.name, vsc.name));
  if (assembly.find<bool>("watched " + filter.name) != nullptr)
    throw InputError(controller.parameters.where("filter"),
                     fmt::format("another controller already uses the filter '{}'", filter.name));
  const Bridge& bridge = *assembly.find<Bridge>(vsc.name);
  ConverterView& view = watch(controller.name, filter.name, spec, assembly);
  read_metric_settings(controller.parameters, view);
  if (converter.limit) view.limit = *converter.limit / spec.base.peak_current();
  view.request = bridge.request;
  view.tripped = bridge.tripped;
  view.drive = bridge.drive;
  view.half_vdc = bridge.half_vdc;
  view.switched = bridge.switched;
  view.holds_voltage = converter.holds_voltage();
  if (bridge.switched && samples_ripple(converter, spec.period))
    view.ripple_period = 1 / vsc.parameters.number("carrier");
  return view;
}

void watch_uncontrolled_filter(const Component& filter, Assembly& assembly) {
  if (assembly.description.base && assembly.find<bool>("watched " + filter.name) == nullptr)
    watch(filter.name, filter.name, {.base = *assembly.description.base}, assembly);
}

std::vector<Key> metric_keys() {
  using declare::of_kind;
  return {
      of_kind(Kind::numbers, "settling_band", "for iq1_settling_time, in shares of the current limit", "[-0.025, 0.1]"),
      of_kind(Kind::numbers, "iq1_curve", "for iq1_error: the voltages at which a grid code asks for 0 and for 1 pu",
              "[0.9, 0.5]")};
}

}  // namespace faultline::models
