#include <set>

#include "models/assembly.hpp"
#include "models/declare.hpp"
#include "models/network/impedance.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

engine::Setting capacitor(double c) { return c > 0 ? engine::Setting{.c = c} : engine::open_circuit; }

/// The line is cut where faults stand, and each section is a pi of its own. It offers each cut under its fault's name.
void build(const Component& line, Assembly& assembly) {
  const Parameters& keys = line.parameters;
  const auto [from, to] = assembly.ends(line);
  const engine::Setting series = series_impedance(assembly.description, line);
  const engine::Setting zero{.r = keys.number_or("r0", series.r), .l = keys.number_or("l0", series.l)};
  const double c = keys.number("c");
  const double c0 = keys.number_or("c0", c);

  std::multimap<double, const Component*> cuts;
  for (const Component* fault : assembly.users(line, "fault"))
    cuts.emplace(fault->parameters.number("position"), fault);
  cuts.emplace(1, nullptr);

  ThreePhase near = from;
  double start = 0;
  bool first = true;
  for (const auto& [position, fault] : cuts) {
    const double share = position - start;
    if (first || fault == nullptr || share > 0) {
      const ThreePhase far = fault == nullptr ? to : assembly.add_nodes();
      ThreePhase current = assembly.add_elements(near - far, {.r = share * series.r, .l = share * series.l},
                                                 {.r = share * zero.r, .l = share * zero.l});
      current += assembly.add_elements(near, capacitor(share * c / 2), capacitor(share * c0 / 2));
      assembly.add_elements(far, capacitor(share * c / 2), capacitor(share * c0 / 2));
      if (first) assembly.add_signal(line.name, "i", "A", current.phases());
      near = far;
    }
    if (fault != nullptr) assembly.offer(fault->name, near);
    start = position;
    first = false;
  }
}

}  // namespace

ComponentType line_type() {
  using namespace declare;
  std::vector<Key> keys = series_impedance_keys();
  keys.insert(keys.begin(), {bus("from", "the end at position 0"), bus("to", "the end at position 1")});
  keys.insert(keys.end(),
              {quantity("c", "total shunt capacitance per phase", Dimension::capacitance, non_negative, "0"),
               quantity("r0", "zero-sequence resistance; by default r", Dimension::resistance, non_negative),
               quantity("l0", "zero-sequence inductance; by default l", Dimension::inductance, non_negative),
               quantity("c0", "zero-sequence capacitance; by default c", Dimension::capacitance, non_negative)});
  return {
      "line", "A transposed line or cable, as a pi section.", keys, {{"i", "A", "current entering at 'from'"}}, build};
}

}  // namespace faultline::models
