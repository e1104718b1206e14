// Runs any law on a converter, sampled or continuously.
#include "models/control/law_component.hpp"

#include "models/converter/control_host.hpp"
#include "models/converter/filter.hpp"
#include "models/declare.hpp"
#include "models/linear/algebraic_loop.hpp"

namespace faultline::models {
namespace {

struct Controller {
  std::unique_ptr<const Law> law;
  ControlHost host;
  bool continuous;
  bool guarded;  ///< by a barrier
  LawPlaces places;
  engine::Slice before;  ///< room for the states, while it is blocked

  double* states(const engine::Frame& frame) const {
    return (continuous ? frame.states : frame.memory) + places.states.first;
  }

  void apply(engine::Frame& frame, const laws::command& command) const {
    const bool centred = guarded && command.centred != 0;
    host.apply(frame, host.bridge().spread(laws::to_complex(command.modulation), centred), command.omega);
  }

  void sample(engine::Frame& frame) const {
    double* x = places.states(frame);
    const bool blocked = host.bridge().blocked(frame) != 0;
    if (blocked) std::copy_n(x, places.states.count, before(frame));
    apply(frame, law->sample(x, places.signals(frame), host.measure(frame)));
    if (!blocked) return;
    for (const auto [first, count] : places.integrators) std::copy_n(before(frame) + first, count, x + first);
  }

  void evaluate(engine::Frame& frame, double* all_rates) const {
    double* rates = all_rates + places.states.first;
    const laws::measured in = host.measure(frame);
    laws::command command{};
    const auto image = [&](const double* guess, double* result) {
      std::fill_n(rates, places.states.count, 0);
      // A law only reads the unknowns.
      command = law->evaluate(states(frame), const_cast<double*>(guess), rates, result, places.signals(frame), in);
    };
    solve_algebraic_loop(places.unknowns, std::cref(image), host.owner().name, frame.time);
    if (host.bridge().blocked(frame) != 0)
      for (const auto [first, count] : places.integrators) std::fill_n(rates + first, count, 0);
    apply(frame, command);
  }
};

void add_signal(const LawState& member, const std::string& owner, engine::Slice places, const Base& base,
                Assembly& assembly) {
  const std::string name = *member.help != 0 ? member.help : member.name;
  // Controllers that share a PLL each run it, and the first shows it.
  if (assembly.find<bool>(owner + "." + name) != nullptr) return;
  if (member.owner == LawState::pll) assembly.offer(owner + "." + name, true);
  switch (member.unit) {
    case LawState::none:
      return assembly.add_signal(owner, name, "1", places);
    case LawState::volt:
      return assembly.add_signal(owner, name, "V", places, base.peak_voltage());
    case LawState::ampere:
      return assembly.add_signal(owner, name, "A", places, base.peak_current());
    case LawState::hertz:
      return assembly.add_signal(owner, name, "Hz", places, 1 / (2 * std::numbers::pi));
    case LawState::angle:
      assembly.system().signals.push_back(
          {owner, name, "rad", 1, {}, [places](const engine::Frame& frame, double* out) {
             *out = std::arg(load_complex(places(frame)));
           }});
  }
}

void build(const Component& component, Assembly& assembly) {
  engine::System& system = assembly.system();
  const ConverterRecord converter = converter_of(assembly.description, component);
  const double period = converter.period();
  BlockPool* pool = assembly.find<BlockPool>({});
  SettingsSheet sheet(period, converter.delay(), pool != nullptr ? pool : &assembly.offer({}, BlockPool{}));
  const ThreePhase& followed = converter.pll != nullptr
                                   ? assembly.bus(*converter.pll, "bus")
                                   : assembly.find<FilterPart>(converter.filter.name)->grid_voltage;
  const auto controller = std::make_shared<Controller>(Controller{component.kind().law->make(converter, sheet),
                                                                  {converter, followed, period, sheet.delay, assembly},
                                                                  period == 0,
                                                                  converter.guarded()});
  const auto name_of = [](const Component* part) { return part != nullptr ? part->name : ""; };
  controller->places =
      place_law(controller->law->states(), period == 0,
                {component.name, name_of(converter.pll), name_of(converter.compensator)}, converter.base, assembly);
  const ControlHost& host = controller->host;
  if (period == 0) {
    system.continuous.push_back(
        {host.owner(), host.feedback(), controller->places.states,
         host.bridge().switched ? std::vector<engine::Drive>{} : std::vector{host.bridge().drive},
         [controller](engine::Frame& frame, double* rates) { controller->evaluate(frame, rates); }});
  } else {
    controller->before = system.add_array("before", controller->places.states.count);
    system.samplers.push_back(host.sampler([controller](engine::Frame& frame) { controller->sample(frame); }));
  }
  system.initialisers.emplace_back(
      [controller](engine::Frame& frame) { controller->law->reset(controller->states(frame)); });
  const auto start = [controller](engine::Frame& frame, const laws::measured& in, const laws::takeover& point) {
    controller->law->start(controller->states(frame), controller->places.signals(frame), in, point);
  };
  host.add_start([controller](const laws::measured& in) { return controller->law->steady_current(in); }, start, system);
  if (!component.is(Role::forms_grid)) return;
  host.form_grid(converter, std::bind_front(&Law::internal_voltage, controller->law.get()), assembly);
  assembly.model.converters.back().limiting = controller->places.limiting;
}

}  // namespace

LawPlaces place_law(const std::vector<LawState>& members, bool continuous, const std::array<std::string, 3>& owners,
                    const Base& base, Assembly& assembly) {
  engine::System& system = assembly.system();
  LawPlaces places{.states = {continuous ? system.states : static_cast<int>(system.memory.size()), 0}};
  for (const LawState& member : members) {
    if (member.size == 0 || !member.is_state()) continue;
    if (member.kind == LawState::loop && continuous) {
      places.unknowns += member.size;
      continue;
    }
    if (member.kind == LawState::integrator) places.integrators.push_back({places.states.count, member.size});
    const std::string& owner = owners.at(member.owner);
    places.states.count += continuous ? system.add_continuous_state(member.name, member.size, owner).count
                                      : system.add_sampled_state(member.name, member.size, owner).count;
    if (member.kind == LawState::follower) system.sampled_states.back().follows = true;
  }
  places.signals.first = static_cast<int>(system.memory.size());
  for (const LawState& member : members) {
    if (member.size == 0 || member.is_state()) continue;
    const std::string& owner = owners.at(member.owner);
    const engine::Slice memory = system.add_array(member.name, member.size, owner);
    if (member.kind == LawState::signal) add_signal(member, owner, memory, base, assembly);
    if (member.name == std::string_view("limiting")) places.limiting = {memory.first};
    places.signals.count += member.size;
  }
  return places;
}

ComponentType law_component(const char* name, const char* help, const LawType& law, std::vector<Key> keys,
                            std::vector<SignalType> signals) {
  keys.insert(keys.begin(), {declare::sample_rate("10 kHz"), declare::delay("samples from measuring to acting", "1")});
  signals.insert(signals.begin(),
                 {{"p", "W", "active power at the filter's grid side"}, {"q", "var", "reactive power there"}});
  ComponentType type{
      name, help, controller_keys(std::move(keys)), std::move(signals), build, {Role::modulates, Role::exportable},
      &law};
  if (std::ranges::count(type.keys, "vdc_bandwidth", &Key::name) == 0)  // so the law has no such loop
    std::erase_if(type.keys, [](const Key& key) { return key.name == "vdc_ref"; });
  if (law.regulator != nullptr) type.roles.push_back(Role::compensated);
  return type;
}

}  // namespace faultline::models
