// The component external_controller: a shared library with the IEEE/CIGRE real-code interface modulates a converter.
#include <fmt/core.h>

#include <cmath>
#include <filesystem>

#include "base/limits.hpp"
#include "models/converter/converter_view.hpp"
#include "models/declare.hpp"
#include "models/plugin/plugin_wiring.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

constexpr int most_recorded_outputs = 256;

/// A library's instance, and its places in the run's arrays. Unlike the rest of a model it changes as the run goes.
struct Host {
  engine::Owner owner;
  Bridge bridge;
  Base base;
  int delay = 0;
  double period = 0;
  std::shared_ptr<const Plugin> plugin;
  Wiring wiring;
  std::unique_ptr<PluginInstance> instance;
  std::vector<Connection> recorded;
  int feedback = 0;
  // In memory.
  int readings = 0;
  int started = 0;
  int queue = 0;  ///< the modulations for this sample and the next `delay`
  int outputs = 0;

  void feed(engine::Frame& frame) const {
    double* reading = frame.memory + readings;
    std::array<double, measured::count> values{};
    std::copy_n(frame.feedback + feedback, measured::p_ref, values.begin());
    values[measured::p_ref] = reading[ConverterView::p_ref] * base.power;
    values[measured::q_ref] = reading[ConverterView::q_ref] * base.power;
    values[measured::vdc] = 2 * bridge.half_vdc;
    values[measured::time] = frame.time;
    values[measured::one] = 1;
    for (const Connection& input : wiring.inputs) {
      input.slot->write(instance->inputs(), input.factor * values[input.measurement], input.index);
    }
    const auto vector = [&](int first) { return to_vector({values[first], values[first + 1], values[first + 2]}); };
    const Complex power = times(vector(measured::v), std::conj(vector(measured::i2))) * (1.5 / base.power);
    reading[ConverterView::p] = power.real();
    reading[ConverterView::q] = power.imag();
  }

  void sample(engine::Frame& frame) const {
    double* due = frame.memory + queue;
    double* newest = due + 3 * delay;
    feed(frame);
    if (std::exchange(frame.memory[started], 1) == 0) {
      for (int leg = 0; leg < 3; ++leg) {
        const Connection& output = wiring.legs[leg];
        output.slot->write(instance->outputs(), newest[leg] / output.factor, output.index);
      }
      instance->initialize(frame.time);
    }
    instance->step(frame.time);

    const auto read = [&](const Connection& output) {
      return output.factor * output.slot->read(instance->outputs(), output.index);
    };
    std::ranges::transform(wiring.legs, newest, read);
    std::ranges::transform(recorded, frame.memory + outputs, read);
    if (!std::isfinite(newest[0] + newest[1] + newest[2])) {
      throw NumericalError(fmt::format("the library of '{}' gives a modulation that is not finite at t = {:.9g} s",
                                       owner.name, frame.time));
    }
    if (wiring.frequency != nullptr)
      frame.memory[readings + ConverterView::omega] = read({wiring.frequency, 0, 0, 2 * std::numbers::pi});
    const Phases m{due[0], due[1], due[2]};
    bridge.command(frame, bridge.space_vector ? bridge.spread(to_vector(m)) : m);
    std::copy(due + 3, newest + 3, due);
  }

  /// Fills the queue with the operating point's modulation. The library meets it at its first sample.
  void start(engine::Frame& frame, double omega, const engine::Phasors& phasors) const {
    const double half = omega * period / 2;  // holding a vector for a sample delays and shortens it
    const Complex mean = steady_modulation(owner, bridge, phasors) * (half == 0 ? 1 : half / std::sin(half));
    const auto held = [&](int k) { return bridge.spread(mean * std::polar(1.0, (2 * k + 1) * half)); };
    for (int k = 0; k <= delay; ++k) std::ranges::copy(held(k), frame.memory + queue + 3 * k);
    if (!bridge.switched) bridge.command(frame, held(-1));
  }
};

void load(Host& host, const Parameters& keys, const AssemblyOptions& options) {
  const Location& where = keys.where("library");
  const std::string& path = keys.text("library");
  if (options.to_run && !options.allow_external_code) {
    throw InputError(
        where,
        "this library would run with all your rights; if you trust it, add --allow-external-code to the command line");
  }
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored))
    throw InputError(where, fmt::format("there is no library '{}'", path));
  if (!options.to_run) return;

  host.plugin = std::make_shared<const Plugin>(path, where);
  host.period = host.plugin->model().sample_period;
  if (options.stop / host.period > limits::samples) {
    throw InputError(
        where, fmt::format("at the library's sample period of {:g} s, the run has more than the limit of {:g} samples",
                           host.period, limits::samples));
  }
  host.wiring = wire(*host.plugin, keys, host.base, host.bridge.half_vdc);
  host.instance = std::make_unique<PluginInstance>(host.plugin, host.owner.name, host.wiring.parameters);
  for (const Slot& port : host.plugin->outputs().slots) {
    for (int k = 0; k < port.width && port.type != RC_STRING && host.recorded.size() < most_recorded_outputs; ++k) {
      host.recorded.push_back({&port, k});
    }
  }
}

void build(const Component& component, Assembly& assembly) {
  const Parameters& keys = component.parameters;
  engine::System& system = assembly.system();
  const FilterPart& filter = *assembly.find<FilterPart>(keys.text("filter"));
  const auto host = std::make_shared<Host>(
      Host{.owner = {component.name, keys.where()},
           .bridge = *assembly.find<Bridge>(keys.text("converter")),
           .base = converter_base(assembly.description, assembly.description.target(component, "converter")),
           .delay = keys.integer("delay")});
  load(*host, keys, assembly.options);

  host->feedback = static_cast<int>(system.feedback.size());
  const ThreePhase followed = keys.has("pll_bus") ? assembly.bus(component, "pll_bus") : filter.grid_voltage;
  for (const ThreePhase& quantity : {filter.grid_voltage, filter.grid_current, filter.converter_current, followed}) {
    system.add_feedback(quantity.phases());
  }
  host->readings = system.add_memory(ConverterView::readings).first;
  host->started = system.add_memory(1).first;
  host->queue = system.add_dynamic_memory(3 * (host->delay + 1)).first;
  const engine::Slice outputs = system.add_memory(std::max<int>(3, host->recorded.size()));
  host->outputs = outputs.first;
  system.opaque = true;
  if (host->instance) system.samplers.push_back({host->period, [host](engine::Frame& frame) { host->sample(frame); }});
  system.starters.emplace_back([host](engine::Frame& frame, double omega, const engine::Phasors& phasors) {
    host->start(frame, omega, phasors);
  });

  add_references(component, host->readings, host->base.power, assembly);
  const Complex power(keys.number("p_ref"), -keys.number("q_ref"));
  system.injections.push_back(
      {host->owner, host->bridge.drive, filter.grid_current.vector(), filter.grid_voltage.vector(),
       [power](Complex voltage) { return power == 0.0 ? 0 : power / (1.5 * std::conj(voltage)); }});
  assembly.add_signal(component.name, "p", "W", engine::Slice{host->readings + ConverterView::p, 1}, host->base.power);
  assembly.add_signal(component.name, "q", "var", engine::Slice{host->readings + ConverterView::q, 1},
                      host->base.power);
  assembly.add_signal(component.name, "outputs", "1", outputs);
  assembly.number_signals(1);
  ConverterView& view =
      watch_converter(component, {.base = host->base, .period = host->period, .delay = host->delay}, assembly);
  view.controller = host->readings;
  read_metric_settings(keys, view);
}

}  // namespace

ComponentType external_controller_type() {
  using namespace declare;
  Key delay = of_kind(Kind::integer, "delay", "samples by which its outputs are held back", "0");
  delay.range = {0, 100};
  Key inputs = of_kind(Kind::groups, "inputs", "what feeds each input whose name does not say");
  inputs.children = {
      required(of_kind(Kind::text, "port", "the library's name for it")),
      of_kind(Kind::text, "signal", "v, i2, i1 or v_pll, one phase such as v.a, p_ref, q_ref, vdc or time"),
      quantity("scale", "port units for one SI unit; by default from the port's unit", Dimension::number),
      quantity("value", "a constant in place of a signal", Dimension::number)};
  Key parameters = of_kind(Kind::groups, "parameters", "values in place of the library's defaults");
  parameters.children = {required(of_kind(Kind::text, "name", "the library's name for it")),
                         required(of_kind(Kind::text, "value", "a plain number in the library's own unit, or a text"))};
  ComponentType type{
      "external_controller",
      "A controller in a shared library with the IEEE/CIGRE real-code interface. Needs --allow-external-code.",
      {required(of_kind(Kind::path, "library", "the shared library")),
       required(component("converter", "the converter that it modulates", {"vsc"})),
       required(component("filter", "the filter whose currents and grid-side voltage it measures", {"lcl"})),
       of_kind(Kind::bus, "pll_bus", "where v_pll is measured; by default the filter's grid side"), delay,
       settable(with_unit(quantity("p_ref", "active power into the grid", Dimension::power, {}, "0"))),
       settable(with_unit(quantity("q_ref", "reactive power into the grid", Dimension::power, {}, "0"))),
       with_unit(quantity("current_limit", "the limit that metrics count against", Dimension::current, positive)),
       inputs, of_kind(Kind::names, "outputs", "the outputs that drive the three legs; by default the first"),
       parameters},
      {{"p", "W", "active power at the filter's grid side"},
       {"q", "var", "reactive power there"},
       {"outputs", "1", "all of the library's outputs, in its own order and units"}},
      build};
  for (Key& key : metric_keys()) type.keys.push_back(std::move(key));
  return type;
}

}  // namespace faultline::models
