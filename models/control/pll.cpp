#include <fmt/core.h>

#include "models/control/blocks.hpp"
#include "models/control/law_component.hpp"
#include "models/converter/control_host.hpp"
#include "models/declare.hpp"

namespace faultline::models {
namespace laws {
namespace {

struct LonePll {
  using settings = PllSettings;
  using controller_state = PllStates;
#include "models/laws/pll.h"
};

}  // namespace
}  // namespace laws

namespace {

void check_limits(const Component& pll, const Assembly& assembly) {
  const Parameters& keys = pll.parameters;
  const double nominal = assembly.nominal_voltage(keys.text("bus"));
  if (nominal > 0 && keys.number_or("hold", 0) >= nominal)
    throw InputError(keys.where("hold"),
                     fmt::format("'hold' must lie below the {:.6g} V of the bus '{}', or the PLL never integrates; "
                                 "0.8 pu is usual",
                                 nominal, keys.text("bus")));
  const double frequency = assembly.description.base_for(pll).frequency;
  if (keys.number_or("frequency_limit", 0) >= frequency)
    throw InputError(keys.where("frequency_limit"),
                     fmt::format("'frequency_limit' is the largest departure from {:g} Hz, so it must be less than "
                                 "that; 0.1 pu is usual",
                                 frequency));
}

/// A controller runs its PLL itself. One that no controller uses only measures, 200 times a cycle.
void build(const Component& pll, Assembly& assembly) {
  using laws::LonePll, laws::PllStates;
  assembly.final_checks.emplace_back([&] { check_limits(pll, assembly); });
  if (!assembly.description.users(pll).empty()) return;
  engine::System& system = assembly.system();
  const Base& base = assembly.description.base_for(pll);
  SettingsSheet sheet(1 / (200 * base.frequency), 0);
  laws::PllSettings c;
  c.set_pll(pll, false, base, sheet);
  const auto voltage = assembly.bus(pll, "bus").vector(base.peak_voltage());
  const int feedback = system.add_feedback({voltage[0], voltage[1]}).first;
  const LawPlaces places = place_law(list_states<PllStates>(c), false, {"", pll.name, ""}, base, assembly);
  const auto with_states = [c, places](const engine::Frame& frame, const auto& work) {
    StatePlaces at(places.states(frame), nullptr, places.signals(frame));
    PllStates x(at, c);
    work(&x);
  };
  system.initialisers.emplace_back([=](engine::Frame& frame) { with_states(frame, LonePll::reset); });
  system.samplers.push_back({sheet.period, [=](engine::Frame& frame) {
                               const laws::vector v = laws::from_complex(load_complex(frame.feedback + feedback));
                               with_states(frame, [&](PllStates* x) { LonePll::run_pll(&c, x, x, x->direction, v); });
                             }});
  system.starters.emplace_back([=](engine::Frame& frame, double omega, const engine::Phasors& phasors) {
    const auto parts = rotating_parts(phasors, voltage[0], voltage[1]);
    const laws::takeover point{.unbalance = laws::from_complex(parts.second), .overspeed = omega / c.omega - 1};
    with_states(frame, [&](PllStates* x) { LonePll::start_pll(&c, x, laws::from_complex(parts.first), &point); });
  });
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
               "follow the positive sequence alone; by default only with reactive-current support"),
       with_unit(quantity("hold", "its integrator stops until the voltage has been above this for half a cycle",
                          Dimension::voltage, non_negative)),
       with_unit(quantity("frequency_limit", "largest departure of its frequency from the base", Dimension::frequency,
                          positive))},
      {{"theta", "rad", "angle, from -pi to pi"}, {"frequency", "Hz", "its rate"}},
      build};
}

}  // namespace faultline::models
