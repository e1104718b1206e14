#include <fmt/core.h>

#include <cmath>

#include "models/assembly.hpp"
#include "models/converter/bridge.hpp"
#include "models/declare.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

using engine::Frame;
using engine::Link;
using engine::LinkSupply;

/// A battery is a current beside a conductance.
double battery_current(const Parameters& keys) {
  return keys.has("battery") ? keys.group("battery").number("voltage") / keys.group("battery").number("r") : 0;
}

LinkSupply first_supply(const Parameters& keys) {
  return {.current = keys.number("current") + battery_current(keys),
          .power = keys.number("power"),
          .conductance = (keys.has("r") ? 1 / keys.number("r") : 0) +
                         (keys.has("battery") ? 1 / keys.group("battery").number("r") : 0)};
}

void add_supply(const Component& component, const Link& link, const Bridge& bridge, Assembly& assembly) {
  const double battery = battery_current(component.parameters);
  const bool stops = component.parameters.flag("supply_trips");
  for (const Change* change : assembly.changes(component)) {
    assembly.schedule(change->time, [=, supply = link.supply, is_power = change->key == "power",
                                     value = std::get<double>(change->value)](Frame& frame) {
      if (stops && bridge.tripped(frame) != 0) return;
      (is_power ? supply(frame).power : supply(frame).current) = is_power ? value : value + battery;
    });
  }
  if (!stops) return;
  const auto armed = assembly.system().add_memory("armed", 1.0);
  assembly.system().guards.push_back({component.name, armed,
                                      [tripped = bridge.tripped](const Frame& frame) { return 0.5 - tripped(frame); },
                                      [armed, battery, supply = link.supply](Frame& frame) {
                                        armed(frame) = supply(frame).power = 0;
                                        supply(frame).current = battery;
                                      },
                                      false});
}

void add_chopper(const Component& component, const Link& link, double working, Assembly& assembly) {
  const Parameters& keys = component.parameters.group("chopper");
  const double above = keys.number("above");
  const double below = keys.number("below");
  if (below >= above)
    throw InputError(keys.where("below"), fmt::format("a chopper that turns on above {:g} V must turn off at a lower "
                                                      "voltage, but 'below' is {:g} V",
                                                      above, below));
  if (below <= working)
    assembly.warn(keys.where("below"), fmt::format("the chopper of '{}' turns off only below {:g} V, so once on it "
                                                   "stays on at the link's working voltage of {:g} V",
                                                   component.name, below, working));
  if (above >= component.parameters.number_or("trip", engine::never))
    assembly.warn(keys.where("above"), fmt::format("'{}' trips at {:g} V, before its chopper turns on at {:g} V",
                                                   component.name, component.parameters.number("trip"), above));
  const auto margin = [=, supply = link.supply, voltage = link.voltage](const Frame& frame) {
    return supply(frame).braking == 0 ? above - voltage(frame) : voltage(frame) - below;
  };
  const auto fire = [supply = link.supply, conductance = 1 / keys.number("r")](Frame& frame) {
    supply(frame).braking = conductance - supply(frame).braking;
  };
  engine::System& system = assembly.system();
  system.guards.push_back({component.name, system.add_memory("armed", 1.0), margin, fire, false});
  system.signals.push_back({component.name, "chopper_power", "W", 1, {}, [link](const Frame& frame, double* out) {
                              *out = link.supply(frame).braking * link.voltage(frame) * link.voltage(frame);
                            }});
}

void add_trip(const Component& component, const Link& link, const DcSide& side, double first, engine::System& system) {
  const double threshold = component.parameters.number("trip");
  if (threshold <= first)
    throw InputError(component.parameters.where("trip"),
                     fmt::format("'{}' would trip at once: its 'trip' of {:g} V must be above its voltage of {:g} V",
                                 component.name, threshold, first));
  const auto armed = system.add_memory("armed", 1.0);
  system.guards.push_back({component.name, armed,
                           [threshold, voltage = link.voltage](const Frame& frame) {
                             return frame.settling ? 1 : threshold - voltage(frame);
                           },
                           [armed, trip = side.trip](Frame& frame) {
                             armed(frame) = 0;
                             trip(frame, "DC over-voltage");
                           },
                           false});
}

/// The voltage at which the supply gives what the bridge takes in the power flow. It has a conductance.
double balanced_voltage(const Link& link, const LinkSupply& supply, const std::array<Expression, 2>& current,
                        const engine::Phasors& phasors) {
  double taken = 0;
  for (const Link::Tap& tap : link.taps) {
    taken += (phasors(tap.nominal.real()) * std::conj(phasors(current[0])) +
              phasors(tap.nominal.imag()) * std::conj(phasors(current[1])))
                 .real() /
             2;
  }
  const double most = supply.power + supply.current * supply.current / (4 * supply.conductance);
  if (taken > most)
    throw InputError(link.owner.where,
                     fmt::format("the operating point of '{}' is infeasible: the bridge takes {:.4g} kW, and its "
                                 "battery and supply can give at most {:.4g} kW",
                                 link.owner.name, taken / 1e3, most / 1e3));
  return supply.current / (2 * supply.conductance) + std::sqrt((most - taken) / supply.conductance);
}

/// Sets where a run starts. Returns that voltage, unless a steady start finds another.
double add_start(const Component& component, Link& link, const Component& vsc, const Component* regulator,
                 Assembly& assembly) {
  const Parameters& keys = component.parameters;
  engine::System& system = assembly.system();
  const bool given = keys.has("initial_voltage");
  const bool steady = assembly.options.steady_start;
  const bool blocked = vsc.parameters.flag("blocked");
  const bool regulated = regulator != nullptr && !blocked;
  const bool loaded = first_supply(keys).at(link.nominal_voltage, 0) < 0;
  link.drifts = !regulated && (given || !(keys.has("battery") || (blocked && loaded)));
  const double first = keys.number_or("initial_voltage", link.nominal_voltage);
  if (first == 0 && steady && !blocked && !regulated && assembly.description.sole_user(vsc, Role::modulates) != nullptr)
    throw InputError(keys.where("initial_voltage"),
                     fmt::format("'{}' cannot run in a steady state on an empty link: use 'start: zero', or start it "
                                 "'blocked'",
                                 vsc.name));
  const auto set = [state = link.state, voltage = link.voltage](Frame& frame, double value) {
    voltage(frame) = frame.states[state] = value;
  };
  system.initialisers.emplace_back([set, first](Frame& frame) { set(frame, first); });
  if (regulated) {
    const double reference = regulator->parameters.number("vdc_ref");
    system.starters.emplace_back(
        [set, reference](Frame& frame, double /*omega*/, const engine::Phasors&) { set(frame, reference); });
    if (given && steady) assembly.schedule(0, [set, first](Frame& frame) { set(frame, first); });
    return steady && !given ? reference : first;
  }
  if (keys.has("battery") && !given) {
    const std::array probes{system.feedback[link.current.first], system.feedback[link.current.first + 1]};
    system.starters.emplace_back([set, link, probes](Frame& frame, double /*omega*/, const engine::Phasors& phasors) {
      set(frame, balanced_voltage(link, link.supply(frame), probes, phasors));
    });
  }
  return first;
}

void build(const Component& component, Assembly& assembly) {
  const Parameters& keys = component.parameters;
  engine::System& system = assembly.system();
  const Component& vsc = assembly.description.target(component, "converter");
  const DcSide& side = *assembly.find<DcSide>(vsc.name);
  Link& link = system.links[side.link];
  link.owner = {component.name, keys.where()};
  link.capacitance = keys.number("c");
  link.state = system.add_continuous_state("voltage", 1).first;
  link.supply = system.add_memory("supply", first_supply(keys));
  assembly.add_signal(component.name, "v", "V", {link.voltage.place, 1});

  const Component* regulator = assembly.description.sole_user(vsc, Role::modulates);
  if (regulator != nullptr && !regulator->parameters.has("vdc_ref")) regulator = nullptr;
  const double first = add_start(component, link, vsc, regulator, assembly);
  add_supply(component, link, *assembly.find<Bridge>(vsc.name), assembly);
  if (keys.has("chopper"))
    add_chopper(component, link, regulator != nullptr ? regulator->parameters.number("vdc_ref") : link.nominal_voltage,
                assembly);
  if (keys.has("trip")) add_trip(component, link, side, first, system);
}

}  // namespace

ComponentType dc_link_type() {
  using namespace declare;
  const auto volts = [](const char* name, const char* help, Range range = positive) {
    return quantity(name, help, Dimension::dc_voltage, range);
  };
  const auto ohms = [](const char* help) { return quantity("r", help, Dimension::resistance, positive); };
  Key battery = of_kind(Kind::group, "battery", "a voltage behind a resistance");
  battery.children = {required(volts("voltage", "at no load")), required(ohms("in series"))};
  Key chopper = of_kind(Kind::group, "chopper", "a braking resistor, switched with hysteresis");
  chopper.children = {required(ohms("its resistance")), required(volts("above", "voltage at which it turns on")),
                      required(volts("below", "voltage at which it turns off"))};
  return {"dc_link",
          "A converter's DC capacitor, with what feeds and protects it.",
          {required(component("converter", "the converter whose DC side it is", Role::bridge)),
           required(quantity("c", "capacitance", Dimension::capacitance, positive)), ohms("resistance in parallel"),
           volts("initial_voltage", "by default the converter's vdc, or the steady one", non_negative),
           settable(quantity("current", "a supply of constant current into it", Dimension::current, {}, "0")),
           settable(with_unit(quantity("power", "a supply of constant power into it", Dimension::power, {}, "0"))),
           battery, chopper, volts("trip", "voltage at which the converter blocks for good"),
           of_kind(Kind::flag, "supply_trips", "'current' and 'power' stop when the converter trips", "false")},
          {{"v", "V", "its voltage"}, {"chopper_power", "W", "what the chopper burns, if there is one"}},
          build,
          {Role::dc_link}};
}

}  // namespace faultline::models
