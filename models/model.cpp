#include "models/model.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/limits.hpp"
#include "engine/circuit/normal_tree.hpp"
#include "models/assembly.hpp"
#include "models/registry.hpp"
#include "models/supplies.hpp"

namespace faultline::models {
namespace {

/// Monitors look this often in a cycle: every 25 us at 50 Hz, which resolves a filter's resonance.
constexpr double points_per_cycle = 800;

/// Tries each switch in each position, so that a short across an ideal source is found before the run.
void check_switchings(const engine::Circuit& circuit) {
  constexpr double most_work = 2e6;  // elements visited; what is skipped is found when it happens
  engine::Switches switches = circuit.initial_switches();
  engine::find_normal_tree(circuit, switches);
  std::map<int, std::vector<std::pair<int, int>>> closings;  // by owner: switch and position
  for (const engine::Element& element : circuit.elements())
    for (int position = 0; position < std::ssize(element.settings); ++position)
      if (element.settings[position].ideal() && !element.setting(switches).ideal())
        closings[element.owner].emplace_back(element.switch_index, position);
  double work = 0;
  for (const auto& [owner, positions] : closings) {
    if ((work += static_cast<double>(circuit.elements().size())) > most_work) return;
    switches = circuit.initial_switches();
    for (const auto& [index, position] : positions) switches[index] = position;
    engine::find_normal_tree(circuit, switches);
  }
}

/// A later type may need what an earlier one offers, so the first type with mistakes is the last one built.
void build_components(Assembly& assembly) {
  std::map<std::string, std::vector<const Component*>> by_type;
  for (const std::string& name : assembly.description.order) {
    const Component& component = assembly.description.components.at(name);
    by_type[component.type].push_back(&component);
  }
  std::size_t counted = 0;
  std::size_t sampled = 0;
  for (const ComponentType& type : component_types()) {
    std::vector<Diagnostic> mistakes;
    for (const Component* component : by_type[type.name]) {
      if (type.build == nullptr || mistakes.size() >= limits::errors_shown) break;
      assembly.circuit().begin({component->name, component->parameters.where()});
      try {
        type.build(*component, assembly);
      } catch (const InputError& error) {
        mistakes.insert(mistakes.end(), error.diagnostics().begin(), error.diagnostics().end());
      }
      const engine::System& system = assembly.system();
      for (; counted < system.sampled_states.size(); ++counted) sampled += system.sampled_states[counted].places.count;
      if (system.circuit.storage_size() + sampled + system.states > limits::states)
        throw InputError(component->parameters.where(),
                         fmt::format("more than the limit of {} states", limits::states));
    }
    if (!mistakes.empty()) throw InputError(mistakes);
  }
}

}  // namespace

Model assemble(const Description& description, const AssemblyOptions& options) {
  Assembly assembly(description, options);
  engine::System& system = assembly.system();
  if (description.base) {
    system.current_scale = description.base->peak_current();
    system.voltage_scale = description.base->peak_voltage();
    system.usual_omega = description.base->omega();
  }
  for (const Change& change : description.changes) {
    if (change.time < options.stop) assembly.model.last_event = change.time;
    assembly.schedule(change.time, [name = change.component, text = change.key + " set to " + change.text](
                                       engine::Frame& frame) { frame.note(name, text); });
  }
  build_components(assembly);
  assembly.spread_voltages();
  for (const auto& check : assembly.final_checks) check();
  check_switchings(system.circuit);
  find_supplies(assembly);
  if (system.circuit.nodes() > 0 || system.resolution == engine::never) {
    double frequency = description.base ? description.base->frequency : 50;
    for (const engine::Drive& drive : system.circuit.drives())
      if (std::ranges::count(assembly.model.tones, drive.offset, &engine::Drive::offset) == 0)
        frequency = std::max(frequency, 0.8 * drive.omega / (2 * std::numbers::pi));
    system.resolution = std::min(system.resolution, 1 / (points_per_cycle * frequency));
  }
  return std::move(assembly.model);
}

}  // namespace faultline::models
