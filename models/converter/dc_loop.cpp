#include "models/converter/dc_loop.hpp"

#include <fmt/core.h>

#include "models/converter/bridge.hpp"

namespace faultline::models {

std::optional<DcLoop> DcLoop::of(const ConverterRecord& converter, Assembly& assembly) {
  const Component& controller = converter.controller;
  const Parameters& keys = controller.parameters;
  const bool regulates = keys.has("vdc_ref");
  const auto refuse_power = [&](const Location& where) {
    throw InputError(where, fmt::format("'{}' has 'vdc_ref', so its active power follows from the DC link's supply: "
                                        "set that in place of 'p_ref'",
                                        controller.name));
  };
  for (const Change* change : assembly.changes(controller)) {
    if (regulates && change->key == "p_ref") refuse_power(change->where);
    if (!regulates && change->key == "vdc_ref")
      throw InputError(change->where,
                       fmt::format("an event can set 'vdc_ref' only if '{}' has one from the start", controller.name));
  }
  if (!regulates) return std::nullopt;
  if (keys.number("p_ref") != 0) refuse_power(keys.where("p_ref"));

  DcLoop loop;
  loop.reference = assembly.system().add_memory("vdc_ref", keys.number("vdc_ref"));
  loop.supply_ = assembly.system().links[assembly.find<DcSide>(converter.bridge.name)->link].supply;
  loop.filter_ = filter_values(converter.filter, converter.base);
  loop.per_watt_ = 1 / converter.base.power;
  for (const Change* change : assembly.changes(controller)) {
    if (change->key != "vdc_ref") continue;
    assembly.schedule(change->time, [cell = loop.reference, value = std::get<double>(change->value)](
                                        engine::Frame& frame) { cell(frame) = value; });
  }
  return loop;
}

}  // namespace faultline::models
