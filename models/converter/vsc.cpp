#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "models/assembly.hpp"
#include "models/converter/modulation.hpp"
#include "models/declare.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

/// Its gates are off from start to end.
bool only_rectifies(const Component& vsc, Assembly& assembly) {
  return vsc.parameters.flag("blocked") &&
         std::ranges::all_of(assembly.changes(vsc), [](const Change* change) { return std::get<bool>(change->value); });
}

const Component* controller_of(const Component& vsc, Assembly& assembly) {
  const Component* found = assembly.description.sole_user(vsc, Role::modulates);
  if (found == nullptr && !vsc.parameters.has("modulation") && !only_rectifies(vsc, assembly))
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

void check_carrier(const Component& vsc, bool switched) {
  const Parameters& keys = vsc.parameters;
  if (switched && !keys.has("carrier"))
    throw InputError(keys.where("model"),
                     fmt::format("the switched converter '{}' needs its 'carrier' frequency", vsc.name));
  const double dead_time = keys.number("dead_time");
  if (dead_time == 0) return;
  if (!keys.has("carrier"))
    throw InputError(keys.where("dead_time"),
                     fmt::format("the effect of dead time depends on how often '{}' switches: give its 'carrier' "
                                 "frequency",
                                 vsc.name));
  if (const double period = 1 / keys.number("carrier"); dead_time >= period / 4)
    throw InputError(keys.where("dead_time"),
                     fmt::format("a 'dead_time' of {:g} us is too long: it must be below a quarter of the carrier's "
                                 "period, which is {:g} us",
                                 1e6 * dead_time, 1e6 * period));
}

/// Turns all gates off, and on again.
struct Blocking {
  std::string name;
  Bridge bridge;
  Legs legs;
  std::vector<engine::Link::Tap> taps;  ///< every drive of the legs
  Resume resume;                        ///< may be empty

  void block(engine::Frame& frame) const {
    if (std::exchange(bridge.blocked(frame), 1) != 0) return;
    bridge.withheld(frame) = std::exchange(bridge.request(frame), {});
    for (const engine::Link::Tap& tap : taps) tap.nominal.set(frame.drives, 0);
    for (int leg = 0; leg < 3; ++leg) legs.turn_off(frame, leg);
    legs.apply(frame);
  }

  void release(engine::Frame& frame) const {
    if (bridge.tripped(frame) != 0 || std::exchange(bridge.blocked(frame), 0) == 0) return;
    for (int leg = 0; leg < 3; ++leg) legs.turn_on(frame, leg, 1);
    legs.apply(frame);
    bridge.command(frame, bridge.withheld(frame));
    if (resume) resume(frame);
  }

  void trip(engine::Frame& frame, std::string_view cause) const {
    if (std::exchange(bridge.tripped(frame), 1) != 0) return;
    block(frame);
    frame.note(name, fmt::format("trips on {}", cause));
  }
};

void add_blocking(const Component& vsc, const Blocking& blocking, Assembly& assembly) {
  engine::System& system = assembly.system();
  if (vsc.parameters.flag("blocked")) {
    system.initialisers.emplace_back([blocking](engine::Frame& frame) {
      blocking.legs.open_all(frame);
      blocking.block(frame);
    });
    // Its diodes may conduct, so the steady state must be found by shooting, which a clock asks for.
    if (assembly.description.base) system.samplers.push_back({1 / assembly.description.base->frequency, {}});
  }
  for (const Change* change : assembly.changes(vsc)) {
    assembly.schedule(change->time, [blocking, off = std::get<bool>(change->value)](engine::Frame& frame) {
      off ? blocking.block(frame) : blocking.release(frame);
    });
  }
  if (!vsc.parameters.has("trip")) return;
  const double threshold = vsc.parameters.number("trip");
  const auto armed = system.add_memory("armed", 1.0);
  const auto margin = [legs = blocking.legs, threshold](const engine::Frame& frame) {
    if (frame.settling) return threshold;
    return threshold - std::max({std::abs(legs.current(frame, 0)), std::abs(legs.current(frame, 1)),
                                 std::abs(legs.current(frame, 2))});
  };
  system.guards.push_back({vsc.name, armed, margin, [armed, blocking](engine::Frame& frame) {
                             armed(frame) = 0;
                             blocking.trip(frame, "over-current");
                           }});
}

/// The legs' voltages, from all their drives. On a DC link, each tap gets its rest.
ThreePhase leg_voltages(std::vector<engine::Link::Tap>& taps, bool linked, engine::Circuit& circuit) {
  ThreePhase sum;
  for (engine::Link::Tap& tap : taps) {
    sum += ThreePhase::from_vector(tap.nominal.real(), tap.mirror * tap.nominal.imag());
    if (!linked) continue;
    tap.rest = circuit.add_drive(tap.nominal.omega, 1);
    sum += ThreePhase::from_vector(tap.rest.real(), tap.mirror * tap.rest.imag());
  }
  return sum;
}

/// The bridge's side of it. The `dc_link` fills in its own.
void add_link(const Bridge& bridge, std::vector<engine::Link::Tap> taps, const std::vector<Expression>& currents,
              engine::System& system) {
  // The power is 3/2 of the product of the space vectors.
  const engine::Slice current = system.add_feedback({1.5 * currents[0], half_sqrt3 * (currents[1] - currents[2])});
  system.links.push_back({.nominal_voltage = 2 * bridge.half_vdc,
                          .taps = std::move(taps),
                          .current = current,
                          .voltage = bridge.link_voltage});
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

/// An averaged bridge gets further drives in `taps`, and a `request` that follows the time.
Resume add_open_loop(const Component& vsc, const Bridge& bridge, std::vector<engine::Link::Tap>& taps,
                     std::function<Phases(const engine::Frame&)>& request, Assembly& assembly) {
  engine::System& system = assembly.system();
  assembly.energise(vsc, bridge.half_vdc);  // about what it gives at a usual modulation
  const Parameters& given = vsc.parameters.group("modulation");
  const OpenLoop modulation{std::polar(given.number("amplitude"), given.number("phase")),
                            assembly.description.base_for(vsc).omega()};
  if (!bridge.switched) {
    request = [=](const engine::Frame& frame) {
      return bridge.blocked(frame) != 0 ? Phases{} : bridge.spread(modulation.at(frame.time));
    };
    return add_continuous_modulation(vsc.name, bridge, modulation, system, taps);
  }
  const double period = 1 / (2 * vsc.parameters.number("carrier"));
  system.samplers.push_back(
      {period, [=](engine::Frame& frame) { bridge.command(frame, bridge.spread(modulation.at(frame.time))); }});
  system.fundamentals.push_back({bridge.drive, modulation.omega, bridge.half_vdc * modulation.at(-period / 2)});
  return {};
}

void build(const Component& vsc, Assembly& assembly) {
  const Parameters& keys = vsc.parameters;
  engine::System& system = assembly.system();
  const ThreePhase terminal = assembly.bus(vsc, "bus");
  const Component* controller = controller_of(vsc, assembly);
  const Component* link = assembly.description.sole_user(vsc, Role::dc_link);
  const Bridge& bridge = assembly.offer(
      vsc.name, Bridge{.drive = system.circuit.add_drive(),
                       .half_vdc = keys.number("vdc") / 2,
                       .switched = keys.text("model") == "switched",
                       .space_vector = keys.text("zero_sequence") == "space_vector",
                       .request = system.add_memory<Phases>("request"),
                       .tripped = system.add_memory("tripped"),
                       .blocked = system.add_memory("blocked"),
                       .withheld = system.add_memory<Phases>("withheld"),
                       .link_voltage = link != nullptr ? system.add_memory("link_voltage") : engine::Cell<double>{}});
  assembly.offer(vsc.name, TripFlag{bridge.tripped});
  check_carrier(vsc, bridge.switched);
  const bool ever_blocked = keys.flag("blocked") || !assembly.changes(vsc).empty();
  if (!only_rectifies(vsc, assembly)) {
    assembly.final_checks.emplace_back(
        [&vsc, &bridge, controller, &assembly] { check_dc_voltage(vsc, bridge, controller != nullptr, assembly); });
  }

  std::vector<engine::Link::Tap> taps{{bridge.drive}};
  std::function<Phases(const engine::Frame&)> request = bridge.request;
  Resume resume;
  if (controller == nullptr && keys.has("modulation")) resume = add_open_loop(vsc, bridge, taps, request, assembly);
  const double dead_time = keys.number("dead_time");
  if (dead_time > 0 && !bridge.switched) taps.push_back({system.circuit.add_drive()});
  const ThreePhase across = leg_voltages(taps, link != nullptr, system.circuit) - terminal;

  std::optional<Legs> legs;
  if (ever_blocked || keys.has("trip") || (link != nullptr && link->parameters.has("trip")) ||
      (dead_time > 0 && bridge.switched))
    legs.emplace(vsc.name, bridge, across, assembly);
  // The DC midpoint floats, so the legs' common voltage drives nothing.
  const std::vector<Expression> currents =
      legs ? legs->currents() : assembly.add_elements(across, {}, engine::open_circuit).phases();

  if (bridge.switched) {
    std::optional<Gates> gates;
    if (legs && dead_time > 0) gates.emplace(*legs, bridge, dead_time, keys.number("carrier"), system);
    if (controller != nullptr && controller->parameters.number_or("sample_rate", 1) == 0) {
      resume = add_natural_pwm(vsc.name, bridge, keys.number("carrier"), gates, system);
    } else {
      add_sampled_pwm(bridge, keys.number("carrier"), gates, system);
    }
  } else if (dead_time > 0) {
    add_mean_dead_time(vsc, bridge, taps.back().nominal, currents, request, assembly);
  }
  add_modulation_signals(vsc.name, request, system);

  DcSide side{system.links.size()};
  if (legs) {
    const Blocking blocking{vsc.name, bridge, *legs, taps, resume};
    add_blocking(vsc, blocking, assembly);
    side.trip = std::bind_front(&Blocking::trip, blocking);
  }
  if (link == nullptr) return;
  add_link(bridge, std::move(taps), currents, system);
  assembly.offer(vsc.name, std::move(side));
}

}  // namespace

ComponentType vsc_type() {
  using namespace declare;
  Key modulation = of_kind(Kind::group, "modulation", "open-loop modulation, used when there is no controller");
  modulation.children = {required(quantity("amplitude", "peak of m", Dimension::number, {0, 100})),
                         quantity("phase", "angle of phase a at t = 0", Dimension::angle, {}, "0")};
  return {"vsc",
          "A three-wire two-level converter. Its DC voltage is stiff, unless it has a dc_link.",
          {bus("bus", "its AC terminals"),
           required(quantity("vdc", "DC voltage; with a dc_link, the nominal one", Dimension::dc_voltage, positive)),
           choice("model", "legs give their mean voltage, or switch", {"averaged", "switched"}),
           quantity("carrier", "frequency of the triangular carrier", Dimension::frequency, positive),
           quantity("rating", "rated power; by default the base", Dimension::power, positive),
           choice("zero_sequence", "what is added to all three modulations", {"none", "space_vector"}),
           with_unit(quantity("trip", "leg current at which it blocks for good", Dimension::current, positive)),
           quantity("dead_time", "each switch turns on this much late", Dimension::time, non_negative, "0"),
           settable(of_kind(Kind::flag, "blocked", "all gates are off, so that only the diodes conduct", "false")),
           modulation},
          {{"m", "1", "modulation applied"}, {"m_request", "1", "modulation asked for, before the clamp"}},
          build,
          {Role::bridge}};
}

}  // namespace faultline::models
