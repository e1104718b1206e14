#include "models/assembly.hpp"
#include "models/converter/converter_view.hpp"
#include "models/converter/filter.hpp"
#include "models/declare.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

struct Branches {
  ThreePhase converter_current, grid_current, capacitor_voltage;
};

Branches add_branches(const Parameters& keys, const ThreePhase& from, const ThreePhase& to, Assembly& assembly) {
  const engine::Setting first{.r = keys.number("r1"), .l = keys.number("l1")};
  const engine::Setting second{.r = keys.number("r2"), .l = keys.number("l2")};
  const engine::Setting both{.r = first.r + second.r, .l = first.l + second.l};
  if (keys.number("c") == 0) {
    const ThreePhase current = assembly.add_elements(from - to, both, both);
    return {current, current, {}};
  }

  // The capacitors' star floats, so the zero mode sees the two inductors in series and nothing else.
  engine::Circuit& circuit = assembly.circuit();
  const ThreePhase middle{{circuit.add_node(), circuit.add_node(), to.modes[ThreePhase::zero]}};
  const ThreePhase converter_current = assembly.add_elements(from - middle, first, both);
  ThreePhase grid_current = assembly.add_elements(middle - to, second, engine::open_circuit);
  grid_current.modes[ThreePhase::zero] = converter_current.modes[ThreePhase::zero];
  ThreePhase capacitor{{middle.modes[0], middle.modes[1], {}}};
  if (keys.number("rd") > 0) {
    capacitor = {{circuit.add_node(), circuit.add_node(), {}}};
    assembly.add_elements(middle - capacitor, {.r = keys.number("rd")}, engine::open_circuit);
  }
  const ThreePhase charging = assembly.add_elements(capacitor, {.c = keys.number("c")}, engine::open_circuit);
  // The sparse solver does not know the current of an ideal joint.
  if (second.ideal()) grid_current = converter_current - charging;
  return {converter_current, grid_current, capacitor};
}

void build(const Component& filter, Assembly& assembly) {
  const auto [from, to] = assembly.ends(filter);
  const auto [converter_current, grid_current, capacitor] = add_branches(filter.parameters, from, to, assembly);
  assembly.add_signal(filter.name, "i1", "A", converter_current.phases());
  assembly.add_signal(filter.name, "i2", "A", grid_current.phases());
  assembly.add_signal(filter.name, "vc", "V", capacitor.phases());
  assembly.offer(filter.name, FilterPart{converter_current, grid_current, to});
  assembly.final_checks.emplace_back([&] { watch_uncontrolled_filter(filter, assembly); });
}

}  // namespace

ComponentType lcl_type() {
  using namespace declare;
  return {"lcl",
          "An L, LC or LCL filter. Its capacitors form a floating star.",
          {bus("from", "the converter's side"), bus("to", "the grid's side"),
           required(quantity("l1", "converter-side inductance", Dimension::inductance, positive)),
           quantity("r1", "its resistance", Dimension::resistance, non_negative, "0"),
           quantity("c", "capacitance per phase; 0 for an L filter", Dimension::capacitance, non_negative, "0"),
           quantity("rd", "damping resistance in series with c", Dimension::resistance, non_negative, "0"),
           quantity("l2", "grid-side inductance; 0 for an LC filter", Dimension::inductance, non_negative, "0"),
           quantity("r2", "its resistance", Dimension::resistance, non_negative, "0")},
          {{"i1", "A", "converter-side current, towards 'to'"},
           {"i2", "A", "grid-side current, towards 'to'"},
           {"vc", "V", "voltage across each capacitor, without rd; 0 if there is none"}},
          build,
          {Role::filter}};
}

}  // namespace faultline::models
