#include "engine/circuit/system.hpp"

#include <algorithm>

namespace faultline::engine {

void Link::impose(double value, const Frame& frame) const {
  voltage(frame) = std::max(value, 0.0);
  const double excess = voltage(frame) / nominal_voltage - 1;
  for (const Tap& tap : taps) {
    tap.rest.set(frame.drives, excess * tap.nominal.get(frame.drives));
    tap.rest.set(frame.drives, 0, 1);
  }
}

double Link::drawn(const Frame& frame) const {
  double power = 0;
  for (const Tap& tap : taps) {
    const Complex drive = tap.nominal.get(frame.drives);
    power +=
        drive.real() * frame.feedback[current.first] + tap.mirror * drive.imag() * frame.feedback[current.first + 1];
  }
  return power / nominal_voltage;
}

Slice System::add_feedback(const std::vector<Expression>& probes) {
  const Slice slice{static_cast<int>(feedback.size()), static_cast<int>(probes.size())};
  feedback.insert(feedback.end(), probes.begin(), probes.end());
  return slice;
}

Slice System::add_array(std::string name, int count, const std::string& owner) {
  const Slice places{static_cast<int>(memory.size()), count};
  memory.resize(memory.size() + count);
  other_memory.push_back({owner.empty() ? circuit.present_owner().name : owner, std::move(name), places});
  return places;
}

Slice System::add_sampled_state(std::string name, int count, const std::string& owner) {
  add_array(std::move(name), count, owner);
  sampled_states.push_back(std::move(other_memory.back()));
  other_memory.pop_back();
  return sampled_states.back().places;
}

Slice System::add_continuous_state(std::string name, int count, const std::string& owner) {
  continuous_states.push_back({owner.empty() ? circuit.present_owner().name : owner, std::move(name), {states, count}});
  states += count;
  return continuous_states.back().places;
}

std::vector<double> System::storage_scales() const {
  std::vector<double> scales(circuit.storage_size(), 1);
  for (const Element& element : circuit.elements()) {
    const bool capacitor = std::ranges::any_of(element.settings, [](const Setting& setting) { return setting.c > 0; });
    const double level = levels.empty() ? 1 : levels[element.owner];
    if (element.storage >= 0) scales[element.storage] = capacitor ? voltage_scale * level : current_scale / level;
  }
  return scales;
}

Frame State::frame() {
  return {.time = time,
          .memory = memory.data(),
          .states = states.data(),
          .drives = drives.data(),
          .switches = switches.data()};
}

State zero_state(const System& system, double time) {
  State state{.time = time,
              .storage = std::vector<double>(system.circuit.storage_size()),
              .drives = std::vector<double>(system.circuit.drive_size()),
              .memory = system.memory,
              .states = std::vector<double>(system.states),
              .switches = system.circuit.initial_switches()};
  Frame frame = state.frame();
  for (const auto& initialise : system.initialisers) initialise(frame);
  return state;
}

}  // namespace faultline::engine
