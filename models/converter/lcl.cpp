#include "models/assembly.hpp"
#include "models/converter/converter_view.hpp"
#include "models/converter/filter.hpp"
#include "models/declare.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

void build(const Component& filter, Assembly& assembly) {
  const Parameters& keys = filter.parameters;
  const auto [from, to] = assembly.ends(filter);
  const engine::Setting first{.r = keys.number("r1"), .l = keys.number("l1")};
  const engine::Setting second{.r = keys.number("r2"), .l = keys.number("l2")};

  // The capacitors' star floats, so the zero mode sees the two inductors in series and nothing else.
  engine::Circuit& circuit = assembly.circuit();
  const ThreePhase middle{{circuit.add_node(), circuit.add_node(), to.modes[ThreePhase::zero]}};
  const ThreePhase converter_current =
      assembly.add_elements(from - middle, first, {.r = first.r + second.r, .l = first.l + second.l});
  ThreePhase grid_current = assembly.add_elements(middle - to, second, engine::open_circuit);
  grid_current.modes[ThreePhase::zero] = converter_current.modes[ThreePhase::zero];
  ThreePhase capacitor{{middle.modes[0], middle.modes[1], {}}};
  if (keys.number("rd") > 0) {
    capacitor = {{circuit.add_node(), circuit.add_node(), {}}};
    assembly.add_elements(middle - capacitor, {.r = keys.number("rd")}, engine::open_circuit);
  }
  assembly.add_elements(capacitor, {.c = keys.number("c")}, engine::open_circuit);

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
          "An LCL filter whose capacitors form a floating star.",
          {bus("from", "the converter's side"), bus("to", "the grid's side"),
           required(quantity("l1", "converter-side inductance", Dimension::inductance, positive)),
           quantity("r1", "its resistance", Dimension::resistance, non_negative, "0"),
           required(quantity("c", "capacitance per phase", Dimension::capacitance, positive)),
           quantity("rd", "damping resistance in series with c", Dimension::resistance, non_negative, "0"),
           required(quantity("l2", "grid-side inductance", Dimension::inductance, non_negative)),
           quantity("r2", "its resistance", Dimension::resistance, non_negative, "0")},
          {{"i1", "A", "converter-side current, towards 'to'"},
           {"i2", "A", "grid-side current, towards 'to'"},
           {"vc", "V", "voltage across each capacitor, without rd"}},
          build,
          {Role::filter}};
}

}  // namespace faultline::models
