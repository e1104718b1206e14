#include <fmt/core.h>

#include "models/assembly.hpp"
#include "models/declare.hpp"
#include "models/network/poles.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

ThreePhase faulted_point(const Component& fault, Assembly& assembly) {
  const Parameters& keys = fault.parameters;
  if (keys.has("bus") == keys.has("line"))
    throw InputError(keys.where("line"), fmt::format("'{}' needs either 'bus' or 'line', and not both", fault.name));
  if (keys.has("line")) return *assembly.find<ThreePhase>(fault.name);
  if (keys.given("position"))
    throw InputError(keys.where("position"), "'position' belongs to a fault on a 'line', not at a 'bus'");
  return assembly.bus(fault, "bus");
}

void build(const Component& fault, Assembly& assembly) {
  const Parameters& keys = fault.parameters;
  const ThreePhase voltage = faulted_point(fault, assembly);
  const std::string& phases = keys.text("phases");
  if (phases.size() < 2)
    throw InputError(keys.where("phases"),
                     fmt::format("'{}' joins nothing to anything: list two phases, or a phase and g", phases));

  const Expression star = phases.ends_with('g') ? Expression{} : assembly.circuit().add_node();
  Poles poles;
  std::vector<Expression> current(3);
  for (int phase = 0; phase < 3; ++phase)
    if (phases.find(static_cast<char>('a' + phase)) != std::string::npos)
      current[phase] = poles.add(assembly, fault.name, phase, voltage.phase(phase) - star, keys.number("r"), false);
  assembly.add_signal(fault.name, "i", "A", current);

  const double start = keys.number("start");
  const double end = start + keys.number_or("duration", engine::never);
  assembly.add_disturbance(fault, start, end);
  assembly.schedule(start, [poles, name = fault.name, text = phases + " fault starts"](engine::Frame& frame) {
    poles.close(frame);
    frame.note(name, text);
  });
  if (end == engine::never) return;
  const bool instant = keys.text("clearing") == "instant";
  if (instant) warn_of_chopping(fault, assembly);
  assembly.schedule(end, [poles, instant, name = fault.name](engine::Frame& frame) {
    instant ? poles.open_now(frame) : poles.open_at_current_zero(frame);
    frame.note(name, instant ? "every pole opens" : "clearing starts");
  });
}

}  // namespace

ComponentType fault_type() {
  using namespace declare;
  return {"fault",
          "A short circuit: each listed phase joins a star point through r.",
          {of_kind(Kind::bus, "bus", "where it strikes, unless on a line"),
           component("line", "the line that it strikes", {"line"}),
           quantity("position", "along that line: 0 at 'from', 1 at 'to'", Dimension::number, {0, 1}, "0.5"),
           required(of_kind(Kind::phases, "phases", "the phases; a g grounds the star point")),
           late(quantity("r", "resistance in each phase", Dimension::resistance, non_negative, "0")),
           late(quantity("start", "when it strikes", Dimension::time, non_negative, "0")),
           late(quantity("duration", "until clearing starts; permanent if absent", Dimension::time, positive)),
           late(choice("clearing", "each pole at its next current zero, or all at once", {"current_zero", "instant"}))},
          {{"i", "A", "current into the fault"}},
          build,
          {Role::disturbance}};
}

}  // namespace faultline::models
