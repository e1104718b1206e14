#include "models/control/converter.hpp"

#include <algorithm>
#include <numbers>

namespace faultline::models {
namespace {

void read_filter(const Parameters& filter, ConverterSpec& spec) {
  const double impedance = spec.base.impedance();
  spec.l1 = filter.number("l1") * spec.base.omega() / impedance;
  spec.l2 = filter.number("l2") * spec.base.omega() / impedance;
  spec.c = filter.number("c") * spec.base.omega() * impedance;
  spec.r1 = filter.number("r1") / impedance;
  spec.r2 = filter.number("r2") / impedance;
  spec.rd = filter.number("rd") / impedance;
}

void read_reference(const Parameters& keys, ConverterSpec& spec) {
  spec.k_positive = keys.number("k_positive");
  spec.k_negative = keys.number("k_negative");
  spec.deadband = keys.number("deadband");
  spec.voltage_bandwidth = keys.number("voltage_bandwidth");
  if (keys.has("current_limit")) spec.current_limit = keys.number("current_limit") / spec.base.peak_current();
  spec.current_reference = keys.has("current_limit") || spec.supports_voltage();
  if (spec.supports_voltage()) spec.priority = Priority::reactive;
  if (!keys.has("priority")) return;
  const std::string& priority = keys.text("priority");
  spec.priority = priority == "reactive" ? Priority::reactive
                  : priority == "active" ? Priority::active
                                         : Priority::proportional;
}

/// A current loop at about a seventh of the sample rate, in rad/s, leaves a good margin for 1.5 samples of delay.
void read_pi(const Parameters& keys, ConverterSpec& spec) {
  constexpr double share_of_rate = 0.142;
  constexpr double most_bandwidth = 2000;
  constexpr double integral_corner = 40;
  const double slowing = std::max(1.0, (spec.delay + 0.5) / 1.5);
  const double bandwidth =
      spec.period == 0 ? most_bandwidth : std::min(most_bandwidth, share_of_rate / spec.period / slowing);
  spec.kp = keys.number_or("kp", bandwidth * (spec.l1 + spec.l2) / spec.base.omega());
  spec.ki = keys.number_or("ki", integral_corner * spec.kp);
}

}  // namespace

Base converter_base(const Description& description, const Component& vsc) {
  Base base = description.base_for(vsc);
  base.power = vsc.parameters.number_or("rating", base.power);
  return base;
}

PllSpec pll_spec(const Component& pll) {
  const Parameters& keys = pll.parameters;
  if (keys.has("kp") != keys.has("ki") && !keys.given("bandwidth"))
    throw InputError(keys.where(), "a pll needs both 'kp' and 'ki', or else 'bandwidth'");
  const double bandwidth = keys.number("bandwidth");
  PllSpec spec{std::numbers::sqrt2 * bandwidth, bandwidth * bandwidth, keys.has("decoupled") && keys.flag("decoupled")};
  if (keys.has("kp") && !keys.given("bandwidth")) {
    spec.kp = keys.number("kp");
    spec.ki = keys.number("ki");
  }
  return spec;
}

ConverterSpec converter_spec(const Description& description, const Component& controller) {
  const Parameters& keys = controller.parameters;
  const Component& vsc = description.target(controller, "converter");
  ConverterSpec spec{.base = converter_base(description, vsc)};
  read_filter(description.target(controller, "filter").parameters, spec);
  spec.leg_voltage = vsc.parameters.number("vdc") / 2 / spec.base.peak_voltage();
  spec.space_vector = vsc.parameters.text("zero_sequence") == "space_vector";

  const double rate = keys.number("sample_rate");
  spec.period = rate == 0 ? 0 : 1 / rate;
  spec.delay = rate == 0 ? 0 : keys.integer("delay");
  spec.reference_lag = keys.number("reference_lag");
  spec.feedforward = keys.flag("feedforward") ? keys.number("feedforward_bandwidth") : 0;
  read_reference(keys, spec);
  spec.pi = controller.type == "pi_current";
  if (spec.pi) read_pi(keys, spec);

  const Component& pll = description.target(controller, "pll");
  spec.pll = pll_spec(pll);
  if (!pll.parameters.has("decoupled")) spec.pll.decoupled = spec.supports_voltage();
  return spec;
}

LimitShape limit_shape(const Component& antiwindup) {
  const std::string& shape = antiwindup.parameters.text("shape");
  return shape == "box" ? LimitShape::box : shape == "phase" ? LimitShape::phase : LimitShape::circle;
}

}  // namespace faultline::models
