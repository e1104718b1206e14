// The components hinf_power and pi_current: one control law, run sampled or continuously.
#include <memory>

#include "models/control/converter_law.hpp"
#include "models/converter/converter_view.hpp"
#include "models/declare.hpp"
#include "models/design/keys.hpp"
#include "models/linear/algebraic_loop.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

/// A law, and its places in the run's arrays.
struct Controller {
  ConverterLaw law;
  Bridge bridge;
  engine::Owner owner;
  double period = 0;
  int delay = 0;
  int feedback = 0, shown = 0, work = 0;
  int state = 0;  ///< in memory if sampled, else among the continuous states
  // Sampled only, in memory.
  int input_error = 0, queue = 0, change = 0;

  double* states(engine::Frame& frame) const { return (period == 0 ? frame.states : frame.memory) + state; }

  void sample(engine::Frame& frame) const {
    double* memory = frame.memory;
    const ConverterLaw::Output output =
        law.evaluate(memory + state, frame.feedback + feedback, load_complex(memory + input_error), memory + shown,
                     memory + work, memory + change);
    // A tripped converter's integrators would wind up for ever.
    if (memory[bridge.tripped] != 0)
      std::fill(memory + change + law.observer_states(), memory + change + law.states(), 0);
    for (int k = 0; k < law.states(); ++k) memory[state + k] += memory[change + k];
    store_complex(memory + input_error, output.input_error);
    Complex due = output.modulation;
    if (delay > 0) {
      due = load_complex(memory + queue);
      for (int k = 2; k < 2 * delay; ++k) memory[queue + k - 2] = memory[queue + k];
      store_complex(memory + queue + 2 * (delay - 1), output.modulation);
    }
    bridge.command(frame, bridge.spread(due));
  }

  void evaluate(engine::Frame& frame, double* rates) const {
    ConverterLaw::Output output;
    const auto image = [&](const double* error, double* result) {
      output = law.evaluate(frame.states + state, frame.feedback + feedback, load_complex(error), frame.memory + shown,
                            frame.memory + work, rates + state);
      store_complex(result, output.input_error);
    };
    solve_algebraic_loop(2, std::cref(image), owner.name, frame.time);
    if (frame.memory[bridge.tripped] != 0)
      std::fill(rates + state + law.observer_states(), rates + state + law.states(), 0);
    bridge.command(frame, bridge.spread(output.modulation));
  }

  void start(engine::Frame& frame, double omega, const engine::Phasors& phasors,
             const std::array<std::array<Expression, 2>, 4>& inputs) const {
    // Holding a rotating vector for a sample delays it by half of one, and shortens it a little.
    const double half = omega * period / 2;
    const Complex mean = steady_modulation(owner, bridge, phasors) * (half == 0 ? 1 : half / std::sin(half));
    const auto held = [&](int sample) { return mean * std::polar(1.0, (2 * sample + 1) * half); };
    std::array<Complex, 4> vectors;
    for (int k = 0; k < 4; ++k) vectors[k] = rotating_parts(phasors, inputs[k]).first;
    law.start(states(frame), vectors, rotating_parts(phasors, inputs[3]).second, held(delay), omega,
              frame.memory + shown);
    for (int k = 0; k < delay; ++k) store_complex(frame.memory + queue + 2 * k, held(k));
    if (!bridge.switched) bridge.command(frame, bridge.spread(held(-1)));
  }
};

void add_signals(const Component& component, const Component* limiter, int shown, const Base& base,
                 Assembly& assembly) {
  const auto add = [&](const std::string& owner, const char* name, const char* unit, int place, int width,
                       double scale) {
    assembly.add_signal(owner, name, unit, engine::Slice{shown + place, width}, scale);
  };
  add(component.name, "p", "W", ConverterView::p, 1, base.power);
  add(component.name, "q", "var", ConverterView::q, 1, base.power);
  add(component.name, "i_dq", "A", ConverterLaw::grid_current_dq, 2, base.peak_current());
  add(component.name, "i1_dq", "A", ConverterLaw::converter_current_dq, 2, base.peak_current());
  add_pll_signals(component.parameters.text("pll"), shown + ConverterLaw::direction, shown + ConverterView::omega,
                  assembly);
  if (limiter == nullptr) return;
  add(limiter->name, "error", "A", ConverterLaw::current_error, 2, base.peak_current());
  add(limiter->name, "action", "V", ConverterLaw::action, 2, base.peak_voltage());
}

void add_timing(const std::shared_ptr<Controller>& controller, engine::System& system) {
  Controller& c = *controller;
  c.work = system.add_memory(c.law.work_size()).first;
  if (c.period == 0) {
    const engine::Slice states = system.add_states(c.law.states());
    c.state = states.first;
    system.continuous.push_back(
        {c.owner,
         {c.feedback, ConverterLaw::inputs},
         states,
         c.bridge.switched ? std::vector<engine::Drive>{} : std::vector{c.bridge.drive},
         [controller](engine::Frame& frame, double* rates) { controller->evaluate(frame, rates); }});
  } else {
    c.state = system.add_dynamic_memory(c.law.states()).first;
    c.input_error = system.add_dynamic_memory(2).first;
    c.queue = system.add_dynamic_memory(2 * c.delay).first;
    c.change = system.add_memory(c.law.states()).first;
    system.samplers.push_back({c.period, [controller](engine::Frame& frame) { controller->sample(frame); }});
  }
  system.initialisers.emplace_back(
      [controller](engine::Frame& frame) { controller->states(frame)[PhaseLock::direction] = 1; });
}

void build(const Component& component, Assembly& assembly) {
  engine::System& system = assembly.system();
  const Description& description = assembly.description;
  const Component* limiter = assembly.sole_user(component, "antiwindup");
  LawSpec law = law_spec(description, component, limiter);
  const ConverterSpec spec = law.converter;
  const double volt = spec.base.peak_voltage();
  const double ampere = spec.base.peak_current();
  const FilterPart& filter = *assembly.find<FilterPart>(component.parameters.text("filter"));
  const Bridge& bridge = *assembly.find<Bridge>(component.parameters.text("converter"));
  const std::array inputs{filter.grid_voltage.vector(volt), filter.grid_current.vector(ampere),
                          filter.converter_current.vector(ampere),
                          assembly.bus(description.target(component, "pll"), "bus").vector(volt)};

  const auto controller = std::make_shared<Controller>(
      Controller{.law = ConverterLaw(std::move(law), bridge, &assembly.common<BlockPool>()),
                 .bridge = bridge,
                 .owner = {component.name, component.parameters.where()},
                 .period = spec.period,
                 .delay = spec.delay,
                 .feedback = static_cast<int>(system.feedback.size()),
                 .shown = system.add_memory(ConverterLaw::shown).first});
  for (const auto& [real, imag] : inputs) system.add_feedback({real, imag});
  add_timing(controller, system);
  add_references(component, controller->shown, spec.base.power, assembly);
  add_signals(component, limiter, controller->shown, spec.base, assembly);
  ConverterView& view = watch_converter(component, spec, assembly);
  view.controller = controller->shown;
  read_metric_settings(component.parameters, view);

  const std::vector<double> references(system.memory.begin() + controller->shown,
                                       system.memory.begin() + controller->shown + ConverterView::readings);
  system.injections.push_back(
      {controller->owner, bridge.drive, filter.grid_current.vector(), filter.grid_voltage.vector(),
       [=](Complex voltage) { return ampere * controller->law.steady_current(voltage / volt, references.data()); }});
  system.starters.emplace_back(
      [controller, inputs](engine::Frame& frame, double omega, const engine::Phasors& phasors) {
        controller->start(frame, omega, phasors, inputs);
      });
}

ComponentType controller_type(const char* name, const char* help, bool pi, const std::vector<Key>& own) {
  using namespace declare;
  Key rate = of_kind(Kind::rate, "sample_rate", "a frequency, or 'continuous'", "10 kHz");
  rate.dimension = Dimension::frequency;
  Key delay = of_kind(Kind::integer, "delay", "samples from measuring to acting", "1");
  delay.range = {0, 100};
  Key priority =
      choice("priority", "what the reference limiter keeps; by default reactive with support, else proportional",
             {"proportional", "reactive", "active"});
  priority.fallback.clear();
  std::vector<Key> keys{
      required(component("converter", "the converter that it modulates", {"vsc"})),
      required(component("filter", "the filter at whose grid side it controls P and Q", {"lcl"})),
      required(component("pll", "the PLL that gives its frame", {"pll"})),
      rate,
      delay,
      settable(with_unit(quantity("p_ref", "active power into the grid", Dimension::power, {}, "0"))),
      settable(with_unit(quantity("q_ref", "reactive power into the grid", Dimension::power, {}, "0"))),
      quantity("reference_lag", "time constant of a lag on both references", Dimension::time, non_negative, "0"),
      with_unit(quantity("current_limit", "limit on the current reference", Dimension::current, positive,
                         pi ? "1.2 pu" : "")),
      priority,
      with_unit(quantity("voltage_bandwidth", "of the voltage that turns power into current", Dimension::angular_rate,
                         positive, "100 rad/s")),
      of_kind(Kind::flag, "feedforward", "add the PCC voltage to the output", pi ? "true" : "false"),
      with_unit(quantity("feedforward_bandwidth", "of its filter", Dimension::angular_rate, positive, "6000 rad/s")),
      quantity("k_positive", "reactive current per positive-sequence dip beyond the deadband", Dimension::number,
               {0, 20}, "0"),
      quantity("k_negative", "negative-sequence current per negative-sequence voltage", Dimension::number, {0, 20},
               "0"),
      quantity("deadband", "dip or swell that gets no reactive current", Dimension::number, {0, 1}, "0.1")};
  for (Key& key : metric_keys()) keys.push_back(std::move(key));
  keys.insert(keys.end(), own.begin(), own.end());
  return {name,
          help,
          keys,
          {{"p", "W", "active power at the filter's grid side"},
           {"q", "var", "reactive power there"},
           {"i_dq", "A", "grid-side current in the PLL's frame"},
           {"i1_dq", "A", "converter-side current in that frame"}},
          build};
}

}  // namespace

ComponentType hinf_power_type() {
  std::vector<Key> keys = nominal_design_keys();
  keys.push_back(declare::of_kind(Kind::gains, "gains", "use these in place of a design"));
  return controller_type("hinf_power", "The nominal H-infinity controller of P and Q.", false, keys);
}

ComponentType pi_current_type() {
  using namespace declare;
  return controller_type("pi_current", "PI control of the converter current, with decoupling and a reference limiter.",
                         true,
                         {quantity("kp", "pu of voltage per pu of current; by default from the filter and sample rate",
                                   Dimension::number, positive),
                          quantity("ki", "the same per second; by default 40 kp", Dimension::number, positive)});
}

}  // namespace faultline::models
