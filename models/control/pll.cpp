#include "models/assembly.hpp"
#include "models/control/phase_lock.hpp"
#include "models/declare.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

/// A controller runs its PLL itself. One that no controller uses only measures, 200 times a cycle.
void build(const Component& pll, Assembly& assembly) {
  if (assembly.find<bool>(pll.name) != nullptr) return;
  engine::System& system = assembly.system();
  const Base& base = assembly.description.base_for(pll);
  const PllSpec spec = pll_spec(pll);
  const double period = 1 / (200 * base.frequency);
  const PhaseLock lock(spec, spec.decoupled, base.omega(), period);
  const auto voltage = assembly.bus(pll, "bus").vector(base.peak_voltage());
  const int feedback = system.add_feedback({voltage[0], voltage[1]}).first;
  const int state = system.add_dynamic_memory(lock.states()).first;
  const int shown = system.add_memory(3).first;
  system.memory[state + PhaseLock::direction] = 1;
  system.samplers.push_back({period, [=](engine::Frame& frame) {
                               std::array<double, 7> change{};
                               const auto found = lock.evaluate(frame.memory + state,
                                                                load_complex(frame.feedback + feedback), change.data());
                               for (int k = 0; k < lock.states(); ++k) frame.memory[state + k] += change[k];
                               store_complex(frame.memory + shown, found.direction);
                               frame.memory[shown + 2] = found.omega;
                             }});
  system.starters.emplace_back([=](engine::Frame& frame, double omega, const engine::Phasors& phasors) {
    const auto [forward, backward] = rotating_parts(phasors, voltage);
    lock.start(frame.memory + state, forward, backward, omega);
  });
  add_pll_signals(pll.name, shown, shown + 2, assembly);
}

}  // namespace

ComponentType pll_type() {
  using namespace declare;
  return {
      "pll",
      "A synchronous-frame phase-locked loop, run at the rate of the controller that uses it.",
      {bus("bus", "the voltage that it follows"), quantity("kp", "rad/s per pu of vq", Dimension::number, non_negative),
       quantity("ki", "rad/s^2 per pu of vq", Dimension::number, non_negative),
       with_unit(quantity("bandwidth", "natural frequency at a damping of 0.707; replaces kp and ki",
                          Dimension::angular_rate, positive, "10 Hz")),
       of_kind(Kind::flag, "decoupled",
               "follow the positive sequence alone; by default only with reactive-current support")},
      {{"theta", "rad", "angle, from -pi to pi"}, {"frequency", "Hz", "its rate"}},
      build};
}

}  // namespace faultline::models
