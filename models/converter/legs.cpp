#include "models/converter/legs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace faultline::models {
namespace {

// In pu. A diode that has just changed must not be changed back by rounding.
constexpr double least_reverse_current = 1e-8;
constexpr double least_forward_voltage = 1e-6;

}  // namespace

Legs::Legs(const std::string& name, const Bridge& bridge, const ThreePhase& across, Assembly& assembly)
    : name_(name),
      bridge_(bridge),
      per_ampere_(1 / assembly.system().current_scale),
      per_volt_(1 / assembly.system().voltage_scale) {
  engine::System& system = assembly.system();
  // The drive has no zero mode, so this node is the DC midpoint plus the mean of the legs' voltages.
  const Expression common = system.circuit.add_node();
  first_switch_ = static_cast<int>(system.circuit.initial_switches().size());
  std::vector<Expression> voltages;
  for (int leg = 0; leg < 3; ++leg) {
    voltages.push_back(common + across.phase(leg));
    currents_.push_back(
        system.circuit.add_element(voltages.back(), {engine::open_circuit, {}}, system.circuit.add_switch(1)));
  }
  feedback_ = system.add_feedback(currents_);
  feedback_.count += system.add_feedback(voltages).count;
  state_ = system.add_memory<State>("legs");
  armed_ = system.add_memory("armed");
  system.guards.push_back({name, armed_, [*this](const engine::Frame& frame) { return next(frame).margin; },
                           [*this](engine::Frame& frame) { commutate(frame); }});
}

void Legs::join(engine::Frame& frame, int leg, double level) const {
  state_(frame).level[leg] = level;
  frame.switches[first_switch_ + leg] = static_cast<int>(level != 0);
}

bool Legs::turn_on(engine::Frame& frame, int leg, double level) const {
  join(frame, leg, level);
  return std::exchange(state_(frame).off[leg], 0) != 0;
}

bool Legs::turn_off(engine::Frame& frame, int leg) const {
  if (std::exchange(state_(frame).off[leg], 1) != 0) return false;
  // Behind an open pole there is only rounding, which must not choose the diode.
  join(frame, leg, per_ampere_ * current(frame, leg) > least_reverse_current ? -1 : 1);
  return true;
}

void Legs::open_all(engine::Frame& frame) const {
  state_(frame).off = {1, 1, 1};
  for (int leg = 0; leg < 3; ++leg) join(frame, leg, 0);
}

void Legs::apply(engine::Frame& frame) const {
  const State& state = state_(frame);
  armed_(frame) = state.off[0] + state.off[1] + state.off[2];
  bridge_.drive.set(frame.drives, bridge_.half_vdc * to_vector(state.level));
}

Legs::Next Legs::next(const engine::Frame& frame) const {
  const State& state = state_(frame);
  const double rail = bridge_.dc_voltage(frame) / 2;
  const double* across = frame.feedback + feedback_.first + 3;  // of an open leg: the midpoint less its terminal
  Next found{.level = state.level};
  if (state.level == Phases{}) {
    // The midpoint floats, so it takes the voltage between two terminals to start a current.
    const auto [highest, lowest] = std::minmax_element(across, across + 3);
    found.margin = per_volt_ * (2 * rail - (*lowest - *highest)) + least_forward_voltage;
    found.level[highest - across] = 1;
    found.level[lowest - across] = -1;
    return found;
  }
  for (int leg = 0; leg < 3; ++leg) {
    if (state.off[leg] == 0) continue;
    const bool open = state.level[leg] == 0;
    const double margin = open ? per_volt_ * (rail - std::abs(across[leg])) + least_forward_voltage
                               : least_reverse_current - per_ampere_ * state.level[leg] * current(frame, leg);
    if (margin >= found.margin) continue;
    found = {margin, state.level};
    found.level[leg] = !open ? 0 : across[leg] < 0 ? 1 : -1;
  }
  return found;
}

void Legs::commutate(engine::Frame& frame) const {
  State& state = state_(frame);
  const Phases level = next(frame).level;
  const bool no_return = std::ranges::count(level, 0.0) == 2;  // so a last diode has no current either
  for (int leg = 0; leg < 3; ++leg) {
    if (state.off[leg] == 0) continue;
    join(frame, leg, no_return ? 0 : level[leg]);
    if (state.level[leg] == 0 && bridge_.tripped(frame) != 0 && std::exchange(state.logged[leg], 1) == 0)
      frame.note(name_, fmt::format("pole {:c} opens", 'a' + leg));
  }
  apply(frame);
}

}  // namespace faultline::models
