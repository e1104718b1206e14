#include "models/converter/voltage_droop.hpp"

#include <fmt/core.h>

#include "models/declare.hpp"

namespace faultline::models {

std::optional<VoltageDroop> VoltageDroop::of(const ConverterRecord& converter, Assembly& assembly) {
  const Component& controller = converter.controller;
  const Parameters& keys = controller.parameters;
  const auto refuse_power = [&](const Location& where) {
    throw InputError(where, fmt::format("'{}' has 'v_ref', so its reactive power follows from the voltage: set that in "
                                        "place of 'q_ref'",
                                        controller.name));
  };
  const auto in_per_unit = [&](double volts, const Location& where) {
    const double value = volts / converter.base.voltage;
    if (value < 0.5 || value > 1.5)
      throw InputError(where,
                       fmt::format("'v_ref' is the line-to-line RMS voltage at the filter's grid side, so {:g} V "
                                   "is {:.3g} pu; it must lie between 0.5 and 1.5 pu",
                                   volts, value));
    return value;
  };
  std::optional<VoltageDroop> found;
  if (converter.holds_voltage()) {
    if (keys.number("q_ref") != 0) refuse_power(keys.where("q_ref"));
    const double reference = in_per_unit(keys.number("v_ref"), keys.where("v_ref"));
    found = {assembly.system().add_memory("v_ref", reference), reference,
             std::max(keys.number("q_droop"), least_droop)};
  }
  for (const Change* change : assembly.changes(controller)) {
    if (found && change->key == "q_ref") refuse_power(change->where);
    if (change->key != "v_ref") continue;
    if (!found)
      throw InputError(change->where,
                       fmt::format("an event can set 'v_ref' only if '{}' follows the grid and has one from the start",
                                   controller.name));
    assembly.schedule(change->time,
                      [cell = found->reference, value = in_per_unit(std::get<double>(change->value), change->where)](
                          engine::Frame& frame) { cell(frame) = value; });
  }
  return found;
}

Key VoltageDroop::reference_key() {
  using namespace declare;
  return settable(with_unit(
      quantity("v_ref", "the voltage at the filter's grid side, in place of q_ref", Dimension::voltage, positive)));
}

}  // namespace faultline::models
