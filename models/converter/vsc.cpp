#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "models/assembly.hpp"
#include "models/converter/modulation.hpp"
#include "models/declare.hpp"
#include "models/network/poles.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

const Component* controller_of(const Component& vsc, Assembly& assembly) {
  const Component* found = assembly.description.sole_user(vsc, Role::modulates);
  if (found == nullptr && !vsc.parameters.has("modulation"))
    throw InputError(vsc.parameters.where(),
                     fmt::format("'{}' needs a controller, or 'modulation: {{amplitude, phase}}'", vsc.name));
  return found;
}

void check_dc_voltage(const Component& vsc, const Bridge& bridge, bool controlled, Assembly& assembly) {
  const double voltage = assembly.nominal_voltage(vsc.parameters.text("bus"));
  const double least = 2 * std::sqrt(2.0 / 3) * voltage / bridge.reach();
  if (2 * bridge.half_vdc >= least) return;
  const std::string message =
      fmt::format("the DC voltage of '{}', {:.6g} V, is too low for a grid of {:.6g} V: it needs more than {:.4g} V{}",
                  vsc.name, 2 * bridge.half_vdc, voltage, least,
                  bridge.space_vector ? "" : ", or 13 % less with 'zero_sequence: space_vector'");
  if (controlled) throw InputError(vsc.parameters.where("vdc"), message);
  assembly.warn(vsc.parameters.where("vdc"), message);
}

/// On a trip the gates are blocked. Each leg's current then flows through a diode, against the DC link, until it is
/// zero.
void add_protection(const Component& vsc, const Bridge& bridge, const Poles& poles,
                    const std::vector<engine::Drive>& waves, engine::System& system) {
  const double threshold = vsc.parameters.number("trip");
  const auto armed = system.add_memory("armed", 1.0);
  const auto margin = [poles, threshold](const engine::Frame& frame) {
    if (frame.settling) return threshold;
    return threshold - std::max({std::abs(poles.current(frame, 0)), std::abs(poles.current(frame, 1)),
                                 std::abs(poles.current(frame, 2))});
  };
  const auto fire = [=, name = vsc.name](engine::Frame& frame) {
    armed(frame) = 0;
    bridge.tripped(frame) = 1;
    Phases level;
    for (int leg = 0; leg < 3; ++leg) level[leg] = poles.current(frame, leg) > 0 ? -1 : 1;
    bridge.command(frame, {});
    bridge.drive.set(frame.drives, bridge.half_vdc * to_vector(level));
    for (const engine::Drive& wave : waves) wave.set(frame.drives, 0);
    poles.open_at_current_zero(frame);
    frame.note(name, "trips on over-current");
  };
  system.guards.push_back({vsc.name, armed, margin, fire});
}

void add_modulation_signals(const std::string& name, const std::function<Phases(const engine::Frame&)>& request,
                            engine::System& system) {
  system.signals.push_back({name, "m", "1", 3, {}, [request](const engine::Frame& frame, double* out) {
                              std::ranges::transform(request(frame), out, Bridge::clamp);
                            }});
  system.signals.push_back({name, "m_request", "1", 3, {}, [request](const engine::Frame& frame, double* out) {
                              std::ranges::copy(request(frame), out);
                            }});
}

void build(const Component& vsc, Assembly& assembly) {
  const Parameters& keys = vsc.parameters;
  engine::System& system = assembly.system();
  const ThreePhase terminal = assembly.bus(vsc, "bus");
  const Component* controller = controller_of(vsc, assembly);
  const Bridge& bridge = assembly.offer(vsc.name, Bridge{.drive = system.circuit.add_drive(),
                                                         .half_vdc = keys.number("vdc") / 2,
                                                         .switched = keys.text("model") == "switched",
                                                         .space_vector = keys.text("zero_sequence") == "space_vector",
                                                         .request = system.add_memory<Phases>("request"),
                                                         .tripped = system.add_memory("tripped")});
  assembly.offer(vsc.name, TripFlag{bridge.tripped});
  if (bridge.switched && !keys.has("carrier"))
    throw InputError(keys.where("model"),
                     fmt::format("the switched converter '{}' needs its 'carrier' frequency", vsc.name));
  assembly.final_checks.emplace_back(
      [&vsc, &bridge, controller, &assembly] { check_dc_voltage(vsc, bridge, controller != nullptr, assembly); });

  ThreePhase legs = ThreePhase::from_vector(bridge.drive.real(), bridge.drive.imag());
  std::vector<engine::Drive> waves;
  std::function<Phases(const engine::Frame&)> request = bridge.request;
  if (controller == nullptr) {
    assembly.energise(vsc, bridge.half_vdc);  // about what it gives at a usual modulation
    const Parameters& given = keys.group("modulation");
    const OpenLoop modulation{std::polar(given.number("amplitude"), given.number("phase")),
                              assembly.description.base_for(vsc).omega()};
    if (bridge.switched) {
      const double period = 1 / (2 * keys.number("carrier"));
      system.samplers.push_back(
          {period, [=](engine::Frame& frame) { bridge.command(frame, bridge.spread(modulation.at(frame.time))); }});
      system.fundamentals.push_back({bridge.drive, modulation.omega, bridge.half_vdc * modulation.at(-period / 2)});
    } else {
      legs += add_continuous_modulation(vsc.name, bridge, modulation, system, waves);
      request = [=](const engine::Frame& frame) {
        return bridge.tripped(frame) != 0 ? Phases{} : bridge.spread(modulation.at(frame.time));
      };
    }
  }
  const bool continuous = controller != nullptr && controller->parameters.number_or("sample_rate", 1) == 0;
  if (bridge.switched && continuous) add_natural_pwm(vsc.name, bridge, keys.number("carrier"), system);
  if (bridge.switched && !continuous) add_sampled_pwm(bridge, keys.number("carrier"), system);
  add_modulation_signals(vsc.name, request, system);

  // The DC midpoint floats, so the legs' common voltage drives nothing.
  if (!keys.has("trip")) {
    assembly.add_elements(legs - terminal, {}, engine::open_circuit);
    return;
  }
  const Expression midpoint = system.circuit.add_node();
  Poles poles;
  for (int leg = 0; leg < 3; ++leg)
    poles.add(assembly, vsc.name, leg, midpoint + (legs - terminal).phase(leg), 0, true);
  add_protection(vsc, bridge, poles, waves, system);
}

}  // namespace

ComponentType vsc_type() {
  using namespace declare;
  Key modulation = of_kind(Kind::group, "modulation", "open-loop modulation, used when there is no controller");
  modulation.children = {required(quantity("amplitude", "peak of m", Dimension::number, {0, 100})),
                         quantity("phase", "angle of phase a at t = 0", Dimension::angle, {}, "0")};
  return {"vsc",
          "A three-wire two-level converter on a stiff DC link.",
          {bus("bus", "its AC terminals"), required(quantity("vdc", "DC voltage", Dimension::dc_voltage, positive)),
           choice("model", "legs give their mean voltage, or switch", {"averaged", "switched"}),
           quantity("carrier", "frequency of the triangular carrier", Dimension::frequency, positive),
           quantity("rating", "rated power; by default the base", Dimension::power, positive),
           choice("zero_sequence", "what is added to all three modulations", {"none", "space_vector"}),
           with_unit(quantity("trip", "leg current at which it blocks and disconnects", Dimension::current, positive)),
           modulation},
          {{"m", "1", "modulation applied"}, {"m_request", "1", "modulation asked for, before the clamp"}},
          build,
          {Role::bridge}};
}

}  // namespace faultline::models
