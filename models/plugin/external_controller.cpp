// The component external_controller: a shared library with the IEEE/CIGRE real-code interface modulates a converter.
#include <fmt/core.h>

#include <cmath>
#include <filesystem>
#include <numeric>

#include "base/limits.hpp"
#include "models/control/library_guard.hpp"
#include "models/converter/filter.hpp"
#include "models/declare.hpp"
#include "models/plugin/plugin_wiring.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

constexpr int most_recorded_outputs = 256;
constexpr double power_tolerance = 0.02;  // pu

/// A library's instance. Unlike the rest of a model it changes as the run goes, so it serves one run.
struct Library {
  ControlHost host;
  std::shared_ptr<const Plugin> plugin;
  Wiring wiring;
  std::unique_ptr<PluginInstance> instance;
  std::vector<Output> recorded;
  engine::Slice outputs;  ///< those, in memory
  Phases preset{};        ///< the modulation of the operating point
  std::optional<LibraryGuard> guard;
  long samples = 0;
  std::vector<Complex> last_cycle;  ///< P + jQ before time 0, as a ring
  Complex asked;                    ///< for them

  double read(const Output& output) const {
    return output.factor * output.slot->read(instance->outputs(), output.index);
  }

  /// The DC voltage over its nominal value, if the library asks for a voltage at that leg; else 1.
  double share(const engine::Frame& frame, int leg) const {
    const Bridge& bridge = host.bridge();
    return wiring.legs[leg].voltage ? std::max(bridge.dc_voltage(frame) / (2 * bridge.half_vdc), 0.05) : 1;
  }

  void sample(engine::Frame& frame) {
    const laws::measured measured = host.measure(frame);
    const LibrarySample now{frame, host.sensors(), measured,
                            static_cast<double>(samples) * plugin->model().sample_period};
    for (const Input& input : wiring.inputs) input.slot->write(instance->inputs(), input.value(now), input.index);
    if (samples == 0) {
      for (int leg = 0; leg < 3; ++leg) {
        const Output& output = wiring.legs[leg];
        output.slot->write(instance->outputs(), preset[leg] * share(frame, leg) / output.factor, output.index);
      }
      instance->initialize(0);
    }
    instance->step(now.clock);
    if (frame.settling) last_cycle[samples % last_cycle.size()] = {host.readings(frame).p, host.readings(frame).q};
    if (frame.settling) asked = {host.readings(frame).p_ref, host.readings(frame).q_ref};
    ++samples;

    for (std::size_t k = 0; k < recorded.size(); ++k) outputs(frame)[k] = read(recorded[k]);
    Phases m{};
    for (int leg = 0; leg < 3; ++leg) m[leg] = read(wiring.legs[leg]) / share(frame, leg);
    if (!std::isfinite(m[0] + m[1] + m[2])) {
      throw NumericalError(fmt::format("the library of '{}' gives a modulation that is not finite at t = {:.9g} s",
                                       host.owner().name, frame.time));
    }
    const Phases legs = host.bridge().space_vector ? host.bridge().spread(to_vector(m)) : m;
    host.apply(frame, guard ? (*guard)(frame, measured, legs) : legs, wiring.frequency ? read(*wiring.frequency) : 0);
  }

  /// A library that waits for a timer, or has references of its own, would meet the fault at the wrong power.
  void check_power(bool holds_voltage, std::vector<Diagnostic>& warnings) const {
    if (samples == 0) return;
    const Complex power = std::accumulate(last_cycle.begin(), last_cycle.end(), Complex()) /
                          static_cast<double>(std::min<long>(samples, std::ssize(last_cycle)));
    const Complex miss = power - asked;
    if (std::abs(miss.real()) < power_tolerance && (holds_voltage || std::abs(miss.imag()) < power_tolerance)) return;
    const auto shown = [](double value) { return std::round(100 * value) / 100 + 0.0; };
    warnings.push_back(
        {host.owner().where,
         fmt::format("'{}' starts at P = {:.2f} pu and Q = {:.2f} pu, not at the asked power of {:.2f} and {:.2f} pu, "
                     "after {:.3g} s of its own clock. If its library has a start-up timer or ramp, give it a longer "
                     "'warm_up'; else check what feeds its references",
                     host.owner().name, shown(power.real()), shown(power.imag()), asked.real(), asked.imag(),
                     static_cast<double>(samples) * plugin->model().sample_period)});
  }
};

/// Null unless the model is to be run.
std::shared_ptr<const Plugin> load(const Parameters& keys, const AssemblyOptions& options) {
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
  if (!options.to_run) return nullptr;

  auto plugin = std::make_shared<const Plugin>(path, where);
  const double period = plugin->model().sample_period;
  if ((options.stop + keys.number_or("warm_up", 0)) / period > limits::samples) {
    throw InputError(
        where, fmt::format("at the library's sample period of {:g} s, the run has more than the limit of {:g} samples",
                           period, limits::samples));
  }
  return plugin;
}

/// Its inputs may be any signal, so this waits until all components are built.
void connect(Library& library, const ConverterRecord& converter, Assembly& assembly) {
  const Component& component = converter.controller;
  library.wiring = wire(*library.plugin, converter, Measurables(converter, assembly));
  library.instance = std::make_unique<PluginInstance>(library.plugin, component.name, library.wiring.parameters);
  if (library.wiring.frequency) return;
  std::ranges::find(assembly.model.converters, component.name, &ConverterView::owner)->no_frequency = {
      component.parameters.where(),
      fmt::format("'{}' has no pole_slips, since it is not known which output of its library is the frequency: name "
                  "it with 'frequency'",
                  component.name)};
}

void add_timing(const std::shared_ptr<Library>& library, const ConverterRecord& converter, Assembly& assembly) {
  const Parameters& keys = converter.controller.parameters;
  engine::System& system = assembly.system();
  const double period = library->plugin->model().sample_period;
  system.samplers.push_back({period, [library](engine::Frame& frame) { library->sample(frame); }});
  if (keys.has("warm_up"))
    system.warm_up = std::max(system.warm_up.value_or(0), std::ceil(keys.number("warm_up") / period - 1e-6) * period);
  library->last_cycle.resize(std::lround(std::clamp(1 / (converter.base.frequency * period), 1.0, 1e6)));
  if (converter.bridge.parameters.flag("blocked")) return;
  assembly.model.start_checks.emplace_back(
      [library, holds = converter.holds_voltage()](std::vector<Diagnostic>& warnings) {
        library->check_power(holds, warnings);
      });
}

void build(const Component& component, Assembly& assembly) {
  const Parameters& keys = component.parameters;
  engine::System& system = assembly.system();
  const ConverterRecord converter = converter_of(assembly.description, component);
  const std::shared_ptr<const Plugin> plugin = load(keys, assembly.options);
  const ThreePhase followed = keys.has("pll_bus") ? assembly.bus(component, "pll_bus")
                                                  : assembly.find<FilterPart>(converter.filter.name)->grid_voltage;
  const auto library = std::make_shared<Library>(Library{
      {converter, followed, plugin ? plugin->model().sample_period : 0, keys.integer("delay"), assembly}, plugin});
  system.opaque = true;
  if (converter.guarded()) {
    // Without the library, any period serves to check the keys.
    const double period = plugin ? plugin->model().sample_period : 0.005 / converter.base.frequency;
    library->guard.emplace(converter, period, keys.integer("delay"), assembly);
  }
  library->host.add_start(
      [](const laws::measured& in) {
        const Complex power(in.p_ref, -in.q_ref);
        return laws::from_complex(power == 0.0 ? 0 : power / std::conj(laws::to_complex(in.v)));
      },
      [library](engine::Frame& frame, const laws::measured& in, const laws::takeover& point) {
        if (library->guard) library->guard->start(frame, in, point);
        library->preset = library->host.bridge().spread(laws::to_complex(point.modulation));
      },
      system);
  if (keys.has("droop")) {
    const auto bridge_voltage = [size = converter.leg_voltage()](const laws::measured& /*in*/,
                                                                 const laws::takeover& point) {
      return laws::scale(size, point.modulation);
    };
    library->host.form_grid(converter, bridge_voltage, assembly);
  }
  if (plugin) {
    for (const Slot& port : plugin->outputs().slots)
      for (int k = 0; k < port.width && port.type != RC_STRING && library->recorded.size() < most_recorded_outputs; ++k)
        library->recorded.push_back({&port, k});
    add_timing(library, converter, assembly);
    assembly.final_checks.emplace_back([=, &assembly] { connect(*library, converter, assembly); });
  }
  library->outputs = system.add_array("outputs", std::max<int>(3, library->recorded.size()));
  assembly.add_signal(component.name, "outputs", "1", library->outputs);
  assembly.number_signals(1);
}

}  // namespace

ComponentType external_controller_type() {
  using namespace declare;
  Key inputs = of_kind(Kind::groups, "inputs", "what feeds each input whose name does not say");
  inputs.children = {
      required(of_kind(Kind::text, "port", "the library's name for it")),
      of_kind(Kind::text, "signal",
              "v, i2, i1 or v_pll, one phase such as v.a, p_ref, q_ref, vdc, time, or any signal such as line.i.a"),
      quantity("scale", "port units for one SI unit; by default from the port's unit", Dimension::number),
      quantity("value", "a constant in place of a signal", Dimension::number)};
  Key parameters = of_kind(Kind::groups, "parameters", "values in place of the library's defaults");
  parameters.children = {required(of_kind(Kind::text, "name", "the library's name for it")),
                         required(of_kind(Kind::text, "value", "a plain number in the library's own unit, or a text"))};
  return {
      "external_controller",
      "A controller in a shared library with the IEEE/CIGRE real-code interface. Needs --allow-external-code.",
      controller_keys(
          {required(of_kind(Kind::path, "library", "the shared library")),
           of_kind(Kind::bus, "pll_bus", "where v_pll is measured; by default the filter's grid side"),
           delay("samples by which its outputs are held back", "0"),
           quantity("warm_up", "how long it runs before time 0; by default until the waveforms repeat", Dimension::time,
                    non_negative),
           with_unit(quantity("current_limit", "the limit that metrics count against", Dimension::current, positive)),
           quantity("droop", "if it forms the grid: its pu of frequency per pu of power, for the start and for metrics",
                    Dimension::number, {1e-4, 1e9}),
           quantity("q_droop", "with droop or v_ref, its pu of voltage per pu of reactive power", Dimension::number,
                    {0, 1}, "0"),
           VoltageDroop::reference_key(), inputs,
           of_kind(Kind::names, "outputs", "the outputs that drive the three legs; by default the first"),
           of_kind(Kind::text, "frequency", "the output that gives its frequency; by default the only one in Hz"),
           parameters}),
      {{"p", "W", "active power at the filter's grid side"},
       {"q", "var", "reactive power there"},
       {"outputs", "1", "all of the library's outputs, in its own order and units"}},
      build,
      {Role::modulates, Role::compensated}};
}

}  // namespace faultline::models
