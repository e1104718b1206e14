#include "models/converter/converter_record.hpp"

#include <fmt/core.h>

namespace faultline::models {

double ConverterRecord::period() const {
  const double rate = controller.parameters.number("sample_rate");
  return rate == 0 ? 0 : 1 / rate;
}

ConverterRecord converter_of(const Description& description, const Component& controller) {
  const Parameters& keys = controller.parameters;
  const Component& bridge = description.target(controller, "converter");
  ConverterRecord record{controller,
                         bridge,
                         description.target(controller, "filter"),
                         keys.has("pll") ? &description.target(controller, "pll") : nullptr,
                         description.sole_user(controller, Role::compensator),
                         description.sole_user(bridge, Role::dc_link),
                         converter_base(description, bridge)};
  if (keys.has("vdc_ref") && record.link == nullptr)
    throw InputError(keys.where("vdc_ref"), fmt::format("'vdc_ref' needs a dc_link on '{}', whose DC voltage is stiff "
                                                        "without one",
                                                        bridge.name));
  if (keys.has("current_limit")) record.limit = keys.number("current_limit");
  if (const Component* limits = description.limits_of(controller); limits != nullptr && limits->parameters.has("limit"))
    record.limit = limits->parameters.number("limit");
  return record;
}

Base converter_base(const Description& description, const Component& bridge) {
  Base base = description.base_for(bridge);
  base.power = bridge.parameters.number_or("rating", base.power);
  return base;
}

}  // namespace faultline::models
