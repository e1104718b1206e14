#include <fmt/core.h>

#include "models/assembly.hpp"
#include "models/declare.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

/// The three parallel branches of one phase of the equivalent star: resistor, inductor and capacitor.
using Branches = std::array<engine::Setting, 3>;

void apply(const Component& load, const Description& description, const std::string& key, double value,
           Branches& branches) {
  const double star = load.parameters.text("connection") == "delta" ? 1.0 / 3 : 1;
  auto& [resistor, inductor, capacitor] = branches;
  if (key == "r") resistor = {.r = star * value};
  if (key == "l") inductor = {.l = star * value};
  if (key == "c") capacitor = value > 0 ? engine::Setting{.c = value / star} : engine::open_circuit;
  if (key != "p" && key != "q") return;
  const Base& base = description.base_for(load);
  const double voltage = load.parameters.number_or("voltage", base.voltage);
  const double admittance = value / (voltage * voltage);
  if (key == "p") resistor = value > 0 ? engine::Setting{.r = 1 / admittance} : engine::open_circuit;
  if (key == "q") inductor = value > 0 ? engine::Setting{.l = 1 / (admittance * base.omega())} : engine::open_circuit;
  if (key == "q") capacitor = value < 0 ? engine::Setting{.c = -admittance / base.omega()} : engine::open_circuit;
}

void build(const Component& load, Assembly& assembly) {
  const Parameters& keys = load.parameters;
  const ThreePhase voltage = assembly.bus(load, "bus");
  for (const auto& [power, element] : {std::pair{"p", "r"}, {"q", "l"}, {"q", "c"}})
    if (keys.has(power) && keys.has(element))
      throw InputError(
          keys.where(element),
          fmt::format("'{}' has both '{}' and '{}', which set the same branch: keep one", load.name, power, element));

  // Each event is one more position of the load's switch.
  std::vector<Branches> stages{{engine::open_circuit, engine::open_circuit, engine::open_circuit}};
  for (const char* key : {"p", "q", "r", "l", "c"})
    if (keys.has(key)) apply(load, assembly.description, key, keys.number(key), stages.back());
  const int selector = assembly.changes(load).empty() ? -1 : assembly.circuit().add_switch(0);
  for (const Change* change : assembly.changes(load)) {
    stages.push_back(stages.back());
    apply(load, assembly.description, change->key, std::get<double>(change->value), stages.back());
    assembly.schedule(change->time, [selector, stage = static_cast<int>(stages.size()) - 1](engine::Frame& frame) {
      frame.switches[selector] = stage;
    });
  }

  ThreePhase current;
  for (int mode = 0; mode < (keys.text("connection") == "grounded" ? 3 : 2); ++mode) {
    for (int branch = 0; branch < 3; ++branch) {
      std::vector<engine::Setting> settings;
      settings.reserve(stages.size());
      for (const Branches& stage : stages) settings.push_back(stage[branch]);
      current.modes[mode] += assembly.circuit().add_element(voltage.modes[mode], std::move(settings), selector);
    }
  }
  assembly.add_signal(load.name, "i", "A", current.phases());
}

}  // namespace

ComponentType load_type() {
  using namespace declare;
  return {"load",
          "A balanced constant impedance.",
          {bus("bus", "where it is connected"),
           settable(quantity("p", "active power at its voltage", Dimension::power, non_negative)),
           settable(quantity("q", "reactive power at its voltage; positive is inductive", Dimension::power)),
           quantity("voltage", "the voltage at which p and q hold; by default the base", Dimension::voltage, positive),
           settable(quantity("r", "parallel resistance of each branch", Dimension::resistance, positive)),
           settable(quantity("l", "parallel inductance of each branch", Dimension::inductance, positive)),
           settable(quantity("c", "parallel capacitance of each branch", Dimension::capacitance, non_negative)),
           choice("connection", "a grounded star, a floating star or a delta", {"grounded", "floating", "delta"})},
          {{"i", "A", "current out of the bus"}},
          build};
}

}  // namespace faultline::models
