#include "models/assembly.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/limits.hpp"
#include "base/text.hpp"

namespace faultline::models {

Assembly::Assembly(const Description& scenario, AssemblyOptions settings)
    : description(scenario), options(std::move(settings)) {
  for (const Change& change : description.changes) changes_[change.component].push_back(&change);
}

ThreePhase Assembly::add_nodes() {
  // The zero mode comes first because the lowest node of a floating part is the one taken as zero.
  const Expression zero = circuit().add_node();
  return {{circuit().add_node(), circuit().add_node(), zero}};
}

const ThreePhase& Assembly::bus(const Component& component, std::string_view key) {
  const std::string& name = component.parameters.text(key);
  const auto [found, is_new] = buses_.try_emplace(name);
  if (is_new) {
    found->second = {add_nodes(), component.parameters.where(key), name};
    add_signal(name, "v", "V", found->second.voltage.phases());
  }
  bus_of_owner_[circuit().owners() - 1] = &found->second;
  return found->second.voltage;
}

std::pair<ThreePhase, ThreePhase> Assembly::ends(const Component& component, double ratio) {
  const Parameters& keys = component.parameters;
  std::pair<ThreePhase, ThreePhase> voltages{bus(component, "from"), bus(component, "to")};
  Bus& from = buses_.at(keys.text("from"));
  Bus& to = buses_.at(keys.text("to"));
  if (&from == &to)
    throw InputError(keys.where("to"), fmt::format("'{}' has both ends on the bus '{}'", component.name, to.name));
  from.neighbours.emplace_back(&to, ratio);
  to.neighbours.emplace_back(&from, 1 / ratio);
  return voltages;
}

void Assembly::energise(const Component& component, double voltage) {
  sources_.emplace_back(&buses_.at(component.parameters.text("bus")), voltage);
}

std::vector<Assembly::Bus*> Assembly::flood(Bus* start, double voltage) {
  if (start->nominal >= 0) return {};
  start->nominal = voltage;
  std::vector<Bus*> reached{start};
  for (std::size_t k = 0; k < reached.size(); ++k) {
    for (const auto& [neighbour, ratio] : reached[k]->neighbours) {
      if (neighbour->nominal >= 0) continue;
      neighbour->nominal = ratio * reached[k]->nominal;
      reached.push_back(neighbour);
    }
  }
  return reached;
}

void Assembly::spread_voltages() {
  for (const auto& [bus, voltage] : sources_) flood(bus, voltage);
  std::vector<std::string> live;
  for (const auto& [name, bus] : buses_)
    if (bus.nominal >= 0) live.push_back(name);
  std::vector<Diagnostic> mistakes;
  for (auto& [name, bus] : buses_) {
    const std::vector<Bus*> island = flood(&bus, 0);
    if (island.empty() || mistakes.size() >= limits::errors_shown) continue;
    // If one of its names is a typo, point at that one.
    const auto typo =
        std::ranges::find_if(island, [&](const Bus* member) { return !did_you_mean(member->name, live).empty(); });
    const Bus& blamed = typo == island.end() ? bus : **typo;
    const std::string others = island.size() == 1 ? "" : fmt::format(", one of {} that are joined,", island.size());
    mistakes.push_back({blamed.where, fmt::format("the bus '{}'{} is on an island with no source: check the bus names, "
                                                  "or connect a source or a grid-forming converter.{}",
                                                  blamed.name, others, did_you_mean(blamed.name, live))});
  }
  if (!mistakes.empty()) throw InputError(std::move(mistakes));

  engine::System& built = system();
  built.levels.assign(circuit().owners(), 1);
  for (const auto& [owner, bus] : bus_of_owner_)
    if (description.base && bus->nominal > 0) built.levels[owner] = bus->nominal / description.base->voltage;
}

ThreePhase Assembly::add_elements(const ThreePhase& across, const engine::Setting& balanced,
                                  const engine::Setting& zero) {
  ThreePhase current;
  for (int mode = 0; mode < 3; ++mode)
    current.modes[mode] = circuit().add_element(across.modes[mode], {mode == ThreePhase::zero ? zero : balanced});
  return current;
}

void Assembly::add_signal(const std::string& owner, std::string name, std::string unit,
                          std::vector<Expression> probes) {
  const auto width = static_cast<int>(probes.size());
  system().signals.push_back({owner, std::move(name), std::move(unit), width, std::move(probes)});
}

void Assembly::add_signal(const std::string& owner, std::string name, std::string unit, engine::Slice memory,
                          double scale) {
  system().signals.push_back({owner,
                              std::move(name),
                              std::move(unit),
                              memory.count,
                              {},
                              [memory, scale](const engine::Frame& frame, double* out) {
                                for (int k = 0; k < memory.count; ++k) out[k] = scale * frame.memory[memory.first + k];
                              }});
}

void Assembly::number_signals(int count) {
  for (engine::Signal& signal : std::span(system().signals).last(count)) signal.numbered = true;
}

void Assembly::schedule(double time, std::function<void(engine::Frame&)> action) {
  system().actions.push_back({time, [action = std::move(action)](engine::Frame& frame) {
                                action(frame);
                                return engine::never;
                              }});
}

void Assembly::add_disturbance(const Component& component, double start, double end) {
  if (start < options.stop)
    model.disturbance = {std::min(start, model.disturbance.start), std::max(end, model.disturbance.end)};
  else if (options.stop > 0)  // a start written without its 'ms' would otherwise look like a perfect ride-through
    warn(component.parameters.where("start"),
         fmt::format("'{}' has no effect: it starts at {:g} s, and the run stops at {:g} s", component.name, start,
                     options.stop));
}

void Assembly::warn(const Location& where, std::string message) {
  model.warnings.push_back({where, std::move(message)});
}

const std::vector<const Change*>& Assembly::changes(const Component& component) { return changes_[component.name]; }

std::vector<const Component*> Assembly::users(const Component& component, std::string_view type) {
  std::vector<const Component*> found = description.users(component);
  std::erase_if(found, [&](const Component* user) { return user->type != type; });
  return found;
}

}  // namespace faultline::models
