#include "models/network/poles.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace faultline::models {

Expression Poles::add(Assembly& assembly, const std::string& owner, int phase, Expression across, double resistance,
                      bool closed) {
  engine::System& system = assembly.system();
  const int contact = system.circuit.add_switch(static_cast<int>(closed));
  Expression flow = system.circuit.add_element(std::move(across), {engine::open_circuit, {.r = resistance}}, contact);
  const Pole pole{contact, system.add_feedback({flow}).first, system.add_memory("waiting")};
  poles_.push_back(pole);

  // The last pole of an ungrounded fault carries rounding noise only, which must count as zero.
  const double nothing = 1e-9 * system.current_scale;
  const auto margin = [pole, nothing](const engine::Frame& frame) {
    const double sign = pole.waiting(frame);
    return sign == told ? -1 : sign * frame.feedback[pole.feedback] - nothing;
  };
  const auto fire = [pole, nothing, owner, text = fmt::format("pole {:c} opens", 'a' + phase)](engine::Frame& frame) {
    const double now = frame.feedback[pole.feedback];
    if (pole.waiting(frame) == told && std::abs(now) > nothing) {
      pole.waiting(frame) = std::copysign(1.0, now);
      return;
    }
    pole.waiting(frame) = 0;
    frame.switches[pole.contact] = 0;
    frame.note(owner, text);
  };
  system.guards.push_back({owner, pole.waiting, margin, fire});
  return flow;
}

void Poles::close(engine::Frame& frame) const {
  for (const Pole& pole : poles_) {
    frame.switches[pole.contact] = 1;
    pole.waiting(frame) = 0;
  }
}

void Poles::open_now(engine::Frame& frame) const {
  for (const Pole& pole : poles_) pole.waiting(frame) = frame.switches[pole.contact] = 0;
}

void Poles::open_at_current_zero(engine::Frame& frame) const {
  for (const Pole& pole : poles_)
    if (frame.switches[pole.contact] != 0) pole.waiting(frame) = told;
}

void warn_of_chopping(const Component& component, Assembly& assembly) {
  const auto inductive = [](const engine::Element& element) {
    return std::ranges::any_of(element.settings, [](const engine::Setting& setting) { return setting.l > 0; });
  };
  if (std::ranges::any_of(assembly.circuit().elements(), inductive))
    assembly.warn(component.parameters.where("clearing"),
                  fmt::format("'{}' opens at once, which chops any inductor's current through it and makes a voltage "
                              "spike that a real arc would not; 'clearing: current_zero' avoids that",
                              component.name));
}

}  // namespace faultline::models
