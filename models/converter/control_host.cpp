#include "models/converter/control_host.hpp"

#include <fmt/core.h>

#include "models/converter/converter_view.hpp"
#include "models/converter/filter.hpp"
#include "models/declare.hpp"

namespace faultline::models {
namespace {

std::array<ThreePhase, Sensors::quantities> quantities(const FilterPart& filter, const ThreePhase& followed) {
  return {filter.grid_voltage, filter.grid_current, filter.converter_current, followed};
}

void check_supply(const engine::Owner& owner, double supplied, double delivered) {
  if (std::abs(supplied - delivered) < 1e-3) return;
  throw InputError(owner.where, fmt::format("the operating point of '{}' is infeasible: holding 'vdc_ref' takes {:.3f} "
                                            "pu of active power, and its current limit allows {:.3f} pu",
                                            owner.name, supplied, delivered));
}

}  // namespace

ControlHost::ControlHost(const ConverterRecord& converter, const ThreePhase& followed, double period, int delay,
                         Assembly& assembly)
    : owner_{converter.controller.name, converter.controller.parameters.where()},
      bridge_(*assembly.find<Bridge>(converter.bridge.name)),
      base_(converter.base),
      period_(period),
      delay_(delay),
      measured_(quantities(*assembly.find<FilterPart>(converter.filter.name), followed)),
      sensors_(converter, measured_, period, converter.controller.kind().law == nullptr, assembly.system()),
      starts_blocked_(converter.bridge.parameters.flag("blocked")),
      dc_loop_(DcLoop::of(converter, assembly)),
      droop_(VoltageDroop::of(converter, assembly)) {
  engine::System& system = assembly.system();
  queue_ = system.add_sampled_state("queue", engine::Cell<Phases>::size * delay);
  if (period > 0 && !bridge_.switched)
    system.held_states.push_back({owner_.name, "voltage", {bridge_.drive.offset, 2}});

  const Parameters& keys = converter.controller.parameters;
  readings_ = system.add_memory(
      "readings", Readings{.p_ref = keys.number("p_ref") / base_.power, .q_ref = keys.number("q_ref") / base_.power});
  add_references(converter.controller, assembly);
  const auto add_signal = [&](const char* name, const char* unit, double Readings::*reading) {
    system.signals.push_back({owner_.name,
                              name,
                              unit,
                              1,
                              {},
                              [cell = readings_, reading, rating = base_.power](
                                  const engine::Frame& frame, double* out) { *out = rating * cell(frame).*reading; }});
  };
  add_signal("p", "W", &Readings::p);
  add_signal("q", "var", &Readings::q);
  watch_converter(converter, {base_, period, delay}, assembly).readings = readings_;
}

void ControlHost::add_references(const Component& controller, Assembly& assembly) const {
  for (const Change* change : assembly.changes(controller)) {
    if (change->key != "p_ref" && change->key != "q_ref") continue;
    assembly.schedule(change->time,
                      [cell = readings_, reference = change->key == "p_ref" ? &Readings::p_ref : &Readings::q_ref,
                       value = std::get<double>(change->value) / base_.power](engine::Frame& frame) {
                        cell(frame).*reference = value;
                      });
  }
}

engine::Sampler ControlHost::sampler(std::function<void(engine::Frame&)> sample) const {
  engine::Sampler made{.period = period_, .sample = std::move(sample), .drive = bridge_.drive, .reads = feedback()};
  if (delay_ == 0 || bridge_.switched) return made;
  made.coming = [bridge = bridge_, next = engine::Cell<Phases>{queue_.first}](const engine::Frame& frame) {
    return bridge.blocked(frame) != 0 ? bridge.drive.get(frame.drives) : bridge.mean_voltage(next(frame));
  };
  return made;
}

/// The mean bridge voltage at an operating point, as a modulation.
Complex ControlHost::steady_modulation(const engine::Frame& frame, const engine::Phasors& phasors) const {
  const double vdc = bridge_.dc_voltage(frame);
  if (starts_blocked_) {
    // What would let it start without a current.
    const auto [real, imag] = measured_[0].vector();
    const Complex voltage = rotating_parts(phasors, real, imag).first;
    return voltage / std::max(vdc / 2, 0.05 * bridge_.half_vdc);
  }
  const Complex voltage = rotating_parts(phasors, bridge_.drive.real(), bridge_.drive.imag()).first;
  const Complex modulation = voltage / (vdc / 2);
  if (std::abs(modulation) > bridge_.reach())
    throw InputError(
        owner_.where,
        fmt::format("the operating point of '{}' is infeasible: it needs a modulation of {:.3f}, and the "
                    "bridge gives {:.3f}. Lower the references, or raise the DC voltage above {:.4g} V",
                    owner_.name, std::abs(modulation), bridge_.reach(), 2 * std::abs(voltage) / bridge_.reach()));
  return modulation;
}

void ControlHost::add_start(SteadyCurrent current, Starter start, engine::System& system) const {
  const Readings asked = readings_(system.memory.data());
  const double volt = base_.peak_voltage();
  const double ampere = base_.peak_current();
  std::vector<Expression> probes;
  for (const auto& parts :
       {measured_[0].vector(volt), measured_[1].vector(ampere), measured_[2].vector(ampere), measured_[3].vector(volt)})
    probes.insert(probes.end(), parts.begin(), parts.end());
  const auto wanted = [=, current = std::move(current), loop = dc_loop_, droop = droop_,
                       supplied = dc_loop_ ? dc_loop_->supplied(system.memory.data()) : 0](Complex voltage) {
    laws::measured in{.v = laws::from_complex(voltage / volt), .p_ref = asked.p_ref, .q_ref = asked.q_ref};
    if (droop) in.q_ref = droop->steady_power(laws::length(in.v));
    // The losses are a small share of the power, so a few passes find both.
    for (int pass = 0; loop && pass < 8; ++pass) in.p_ref = supplied - loop->steady_losses(current(in), voltage / volt);
    return ampere * laws::to_complex(current(in));
  };
  if (!starts_blocked_) {
    system.injections.push_back({owner_,
                                 bridge_.drive,
                                 {ampere * probes[2], ampere * probes[3]},
                                 {volt * probes[0], volt * probes[1]},
                                 wanted});
    if (droop_) system.injections.back().longest_step = droop_->droop;
    system.injections.back().starter = system.starters.size();
  }
  system.starters.emplace_back([*this, probes, start = std::move(start)](engine::Frame& frame, double omega,
                                                                         const engine::Phasors& phasors) {
    // Holding a rotating vector for a sample delays it by half of one, and shortens it a little.
    const double half = omega * period_ / 2;
    const Complex mean = steady_modulation(frame, phasors) * (half == 0 ? 1 : half / std::sin(half));
    const auto held = [&](int sample) { return mean * std::polar(1.0, (2 * sample + 1) * half); };
    for (int k = 0; k < delay_; ++k) reinterpret_cast<Phases*>(queue_(frame))[k] = bridge_.spread(held(k));
    if (!bridge_.switched) bridge_.command(frame, bridge_.spread(held(-1)));

    const auto parts = [&](int k) { return rotating_parts(phasors, probes[2 * k], probes[2 * k + 1]); };
    const auto forward = [&](int k) { return laws::from_complex(parts(k).first); };
    const Readings& now = readings_(frame);
    double power = now.p_ref;
    if (dc_loop_ && !starts_blocked_) {
      power = dc_loop_->supplied(frame.memory) - dc_loop_->losses(forward(1), forward(2));
      check_supply(owner_, power, laws::times(forward(0), laws::conjugate(forward(1))).re);
    }
    start(frame,
          {forward(0), forward(1), forward(2), forward(3), power, now.q_ref, dc_voltage(frame), dc_reference(frame)},
          {laws::from_complex(held(delay_)), laws::from_complex(parts(3).second), omega / base_.omega() - 1});
  });
}

void ControlHost::form_grid(const ConverterRecord& converter, InternalVoltage internal, Assembly& assembly) const {
  engine::System& system = assembly.system();
  const Parameters& keys = converter.controller.parameters;
  const double droop = keys.number("droop");
  const double q_droop = keys.number("q_droop");
  assembly.energise(converter.bridge, base_.voltage);
  assembly.model.converters.back().droop = droop;
  if (starts_blocked_) return;
  if (dc_loop_)
    throw InputError(
        keys.where("vdc_ref"),
        "the power of a converter that forms the grid follows its droop, so it cannot also hold 'vdc_ref'");
  const bool fixed = keys.has("v_ref");
  const double v_ref = fixed ? keys.number("v_ref") / base_.voltage : 1;
  const Readings asked = readings_(system.memory.data());
  const FilterPart& filter = *assembly.find<FilterPart>(converter.filter.name);
  const std::array probes{filter.grid_voltage.vector(base_.peak_voltage()),
                          filter.grid_current.vector(base_.peak_current()),
                          filter.converter_current.vector(base_.peak_current())};
  system.injections.back().droops = [=, *this, internal = std::move(internal)](const engine::Phasors& phasors,
                                                                               double omega, bool holds_voltage) {
    const auto forward = [&](int k) { return rotating_parts(phasors, probes[k][0], probes[k][1]).first; };
    const Complex power = forward(0) * std::conj(forward(1));
    const double p_error = asked.p_ref - power.real() - (omega / base_.omega() - 1) / droop;
    const double q_error = asked.q_ref - power.imag();
    if (!fixed && !holds_voltage) return Complex(p_error, q_error);
    const double half = omega * period_ / 2;
    const Complex modulation = rotating_parts(phasors, bridge_.drive.real(), bridge_.drive.imag()).first /
                               bridge_.half_vdc * (half == 0 ? 1 : half / std::sin(half)) *
                               std::polar(1.0, (2 * delay_ + 1) * half);
    const laws::measured in{.v = laws::from_complex(forward(0)),
                            .i2 = laws::from_complex(forward(1)),
                            .i1 = laws::from_complex(forward(2)),
                            .vdc = 2 * per_volt_ * bridge_.half_vdc};
    return Complex(p_error, v_ref + q_droop * q_error - laws::length(internal(in, {laws::from_complex(modulation)})));
  };
}

std::vector<Key> controller_keys(std::vector<Key> own) {
  using namespace declare;
  std::vector<Key> keys{
      required(component("converter", "the converter that it modulates", Role::bridge)),
      required(component("filter", "the filter at whose grid side it controls P and Q", Role::filter)),
      settable(with_unit(quantity("p_ref", "active power into the grid", Dimension::power, {}, "0"))),
      settable(quantity("vdc_ref", "the DC link's voltage, in place of p_ref", Dimension::dc_voltage, positive)),
      settable(with_unit(quantity("q_ref", "reactive power into the grid", Dimension::power, {}, "0")))};
  std::ranges::move(own, std::back_inserter(keys));
  keys.push_back(sensors_key());
  std::ranges::move(metric_keys(), std::back_inserter(keys));
  return keys;
}

std::pair<Complex, Complex> rotating_parts(const engine::Phasors& phasors, const Expression& real,
                                           const Expression& imag) {
  const Complex turned = Complex(0, 1) * phasors(imag);
  return {(phasors(real) + turned) / 2.0, std::conj(phasors(real) - turned) / 2.0};
}

}  // namespace faultline::models
