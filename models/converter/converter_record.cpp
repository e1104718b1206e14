#include "models/converter/converter_record.hpp"

#include <fmt/core.h>

#include <fmt/core.h>

namespace faultline::models {

double ConverterRecord::period() const {
  const double rate = controller.parameters.number("sample_rate");
  return rate == 0 ? 0 : 1 / rate;
}

double ConverterRecord::threshold() const {
  const Parameters& keys = compensator->parameters;
  if (!keys.has("limit"))
    throw InputError(
        keys.where(),
        fmt::format("'{}' acts on a converter, so it needs a current 'limit', such as 1.2 pu", compensator->name));
  if (keys.number_or("threshold", 0) > keys.number("limit"))
    throw InputError(keys.where("threshold"), "'threshold' is where limiting starts, so it cannot exceed 'limit'");
  double share = 1;
  // These limiters are soft, and a voltage source does not back off by itself.
  if (controller.is(Role::forms_grid)) share = keys.text("method") == "predicted" ? 0.945 : 0.917;
  if (guarded()) share = 0.94;  // the rest is for ripple, and for what it cannot predict
  return keys.number_or("threshold", share * keys.number("limit")) / base.peak_current();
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
