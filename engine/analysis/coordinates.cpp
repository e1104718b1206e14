#include "engine/analysis/coordinates.hpp"

#include <algorithm>
#include <cmath>

namespace faultline::engine {

template <class Visitor>
void Coordinates::visit(State& state, Visitor visitor) const {
  for (double& value : state.storage) visitor(value);
  const auto each = [&](const std::vector<Label>& labels, std::vector<double>& values) {
    for (const Label& label : labels)
      for (int k = 0; k < label.places.count; ++k) visitor(values[label.places.first + k]);
  };
  each(system_.sampled_states, state.memory);
  each(system_.continuous_states, state.states);
  each(system_.held_states, state.drives);
}

Coordinates::Coordinates(const System& system, State typical) : system_(system), scales_(system.storage_scales()) {
  // One part of a held vector may happen to be small.
  for (const Label& label : system.held_states) {
    const std::span held(typical.drives.data() + label.places.first, label.places.count);
    std::ranges::fill(held, std::max(std::ranges::max(held), -std::ranges::min(held)));
  }
  std::size_t k = 0;
  visit(typical, [&](const double& value) {
    if (k == scales_.size()) scales_.push_back(1);
    scales_[k] = std::max(scales_[k], std::abs(value));
    ++k;
  });
}

std::vector<double> Coordinates::of(State& state) const {
  std::vector<double> result;
  result.reserve(scales_.size());
  visit(state, [&](const double& value) { result.push_back(value / scales_[result.size()]); });
  return result;
}

void Coordinates::apply(const std::vector<double>& coordinates, State& state) const {
  std::size_t k = 0;
  visit(state, [&](double& value) {
    value = coordinates[k] * scales_[k];
    ++k;
  });
}

std::vector<Coordinates::Name> Coordinates::names() const {
  const Circuit& circuit = system_.circuit;
  std::vector<Name> names(circuit.storage_size());
  for (const Element& element : circuit.elements())
    if (element.storage >= 0) names[element.storage].owner = circuit.owner(element).name;
  for (const BlockState& state : circuit.states()) names[state.storage].owner = circuit.owner(state).name;
  for (const auto* labels : {&system_.sampled_states, &system_.continuous_states, &system_.held_states})
    for (const Label& label : *labels)
      names.insert(names.end(), label.places.count, {label.owner, label.name, label.follows});
  return names;
}

}  // namespace faultline::engine
