#include "study/stability/point_analysis.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "engine/analysis/islands.hpp"
#include "engine/analysis/power_flow.hpp"
#include "engine/analysis/steady_state.hpp"
#include "study/stability/floquet.hpp"
#include "study/stability/ringdown.hpp"

namespace faultline::study {
namespace {

using models::Description;
using std::numbers::pi;

// The most states for which the whole Jacobian is formed: for all modes, and for the rightmost.
constexpr int most_dense = 450;
constexpr int most_dense_if_quick = 160;
constexpr int pieces_per_cycle = 20;

/// A system that has a period, and what had to be changed for that.
struct Periodic {
  models::Model model;
  double omega = 0;
  double period = 0;  ///< 0 if there is none after all
  std::vector<std::string> notes;
};

Periodic assemble_periodic(const Description& description) {
  Periodic found{models::assemble(description, {})};
  const engine::System& system = found.model.system;
  const std::vector<double> frequencies = engine::driving_frequencies(system, engine::zero_state(system));
  if (!frequencies.empty()) {
    found.omega = frequencies.front();
    found.period = engine::common_period(system, frequencies).value_or(0);
    return found;
  }
  // A linear plant repeats after any time that its samplers share. This is about its fastest time constant.
  const double wanted = 50 * system.resolution;
  double longest = system.samplers.empty() ? wanted : 0;
  for (const engine::Sampler& sampler : system.samplers) longest = std::max(longest, sampler.period);
  found.period = engine::common_period(system, {2 * pi / (longest * std::ceil(wanted / longest))}).value_or(0);
  return found;
}

/// Moves every rate to the nearest multiple of the grid's frequency, which barely moves the modes.
void share_period(Description& description, double grid, std::vector<std::string>& notes) {
  for (const std::string& name : std::vector(description.order)) {
    models::Component& component = description.components.at(name);
    models::Parameters& keys = component.parameters;
    if (component.type == "pll" && description.users(component).empty()) {
      remove_component(description, name);  // it only watches
    } else if (keys.has("rocof") && !keys.has("replay")) {
      if (std::abs(keys.number_or("frequency", description.base ? description.base->frequency : 0) / grid - 1) < 1e-9)
        continue;
      keys.set("frequency", grid, {});
      notes.push_back(fmt::format("'{}' is taken at {:g} Hz, like the source that the converters follow", name, grid));
    } else if (keys.number_or("sample_rate", 0) > 0) {
      // In step with its carrier, if it was.
      const double rate = keys.number("sample_rate");
      const double carrier = keys.has("converter")
                                 ? description.target(component, "converter").parameters.number_or("carrier", rate)
                                 : rate;
      const double ratio = std::abs(std::remainder(rate / carrier, 1)) < 1e-9 ? std::round(rate / carrier) : 1;
      keys.set("sample_rate", ratio * grid * std::max(1.0, std::round(rate / ratio / grid)), {});
    }
  }
  for (auto& [name, component] : description.components)
    if (models::Parameters& keys = component.parameters; keys.has("carrier"))
      keys.set("carrier", grid * std::max(1.0, std::round(keys.number("carrier") / grid)), {});
  notes.push_back(fmt::format(
      "there is no common period, so sample rates and carriers are moved to the nearest multiple of {:.6g} Hz", grid));
}

/// The controller that leads the island, if all converters are on one.
const std::string* island_leader(const engine::System& system) {
  const engine::Areas areas = engine::find_areas(system, engine::zero_state(system));
  return areas.islands.size() == 1 && areas.on_sources.empty() ? &areas.islands.front().front()->owner.name : nullptr;
}

/// A source beyond the island only has to turn with it.
Periodic periodic_island(Description description, double omega) {
  std::vector<std::string> notes;
  share_period(description, omega / (2 * pi), notes);
  return {models::assemble(description, {}), omega, 2 * pi / omega, {notes.back()}};
}

Periodic prepare(Description description, bool all_modes) {
  std::vector<std::string> notes;
  for (auto& [name, component] : description.components) {
    if (all_modes || !component.is(models::Role::exportable) || component.parameters.number("sample_rate") != 0)
      continue;
    // Root-finding every edge would make the check a hundred times as dear as the run's own start.
    // Restarting at each of the dead time's samples would do the same.
    models::Parameters& bridge = description.components.at(component.parameters.text("converter")).parameters;
    bridge.set("model", std::string("averaged"), {});
    bridge.set("dead_time", 0.0, {});
  }
  Periodic found = assemble_periodic(description);
  if (found.period > 0 || found.omega == 0) return found;
  if (island_leader(found.model.system) != nullptr) return periodic_island(std::move(description), found.omega);
  share_period(description, found.omega / (2 * pi), notes);
  found = assemble_periodic(description);
  found.notes = std::move(notes);
  return found;
}

PointModes modes_about(const Periodic& at, std::vector<engine::State> starts, const AnalysisOptions& options) {
  const engine::System& system = at.model.system;
  const bool dense =
      engine::Coordinates(system, starts.front()).size() <= (options.all_modes ? most_dense : most_dense_if_quick);
  engine::PeriodMap map(system, std::move(starts), at.period, dense, options.pulse);
  PointModes found = floquet_modes(map, {at.omega, dense, options.all_modes, island_leader(system) != nullptr});
  for (const engine::Link& link : system.links) {
    if (link.drifts)
      found.notes.push_back(
          fmt::format("nothing holds the voltage of '{}', so it is given the power that balances it where it starts",
                      link.owner.name));
  }
  found.notes.insert(found.notes.begin(), at.notes.begin(), at.notes.end());
  return found;
}

/// Where a period amplifies so much that shooting fails, or a difference leaves the linear range, short pieces about
/// the phasor solution do neither.
std::vector<engine::State> phasor_pieces(const Periodic& at) {
  const engine::System& system = at.model.system;
  const int most = pieces_per_cycle * std::max(1, static_cast<int>(std::lround(at.period * at.omega / (2 * pi))));
  std::vector<engine::State> starts;
  double tick = at.period / most;
  for (const engine::Sampler& sampler : system.samplers)
    if (sampler.sample) tick = sampler.period;
  const auto shared = [&](double time) {
    return std::ranges::all_of(system.samplers, [&](const engine::Sampler& sampler) {
      return !sampler.sample || std::abs(std::remainder(time / sampler.period, 1)) < 1e-6;
    });
  };
  for (long k = 0; k < std::lround(at.period / tick); ++k) {
    const double time = static_cast<double>(k) * tick;
    if (starts.empty() || (time - starts.back().time > 0.99 * at.period / most && shared(time)))
      starts.push_back(engine::phasor_state(system, time));
  }
  return starts;
}

/// The power flow knows no limiter of a grid-forming converter. The first sample shows whether one acts.
bool is_beyond_limit(const models::Model& model, const engine::State& flow) {
  if (std::ranges::none_of(model.converters, [](const models::ConverterView& view) { return bool(view.limiting); }))
    return false;
  const engine::State next = engine::Simulation(model.system, {.solver = engine::choose_solver(model.system, "auto")})
                                 .settle(flow, model.system.resolution);
  return std::ranges::any_of(model.converters, [&](const models::ConverterView& view) {
    return view.limiting && view.limiting(next.memory.data()) > 1e-6;
  });
}

/// For a point without a disturbance. Nothing if the power flow does not lead to it.
std::optional<PointModes> from_power_flow(const Periodic& at, const AnalysisOptions& options) {
  constexpr double large = 1e3;  // multiplier
  const engine::System& system = at.model.system;
  const engine::State flow = engine::phasor_state(system, 0);
  if (is_beyond_limit(at.model, flow)) return std::nullopt;
  const engine::SteadyState steady = engine::find_periodic_state(system, flow, at.period, options.pulse);
  const auto multiplier = [&](const PointModes& found) {
    return found.modes.empty() ? 0 : std::exp(found.modes.front().rate * at.period);
  };
  std::optional<PointModes> found;
  if (steady.periodic) found = modes_about(at, {steady.state}, options);
  if ((found && multiplier(*found) < large) || at.omega == 0) return found;
  PointModes in_pieces = modes_about(at, phasor_pieces(at), options);
  // Slow growth would not have stopped the shooting, so then the phasor solution is not the operating point.
  return multiplier(in_pieces) > 2 ? std::move(in_pieces) : found;
}

bool has_tripped(const models::Model& model, const engine::State& state) {
  return std::ranges::any_of(model.converters, [&](const models::ConverterView& view) {
    return view.tripped && view.tripped(state.memory.data()) != 0;
  });
}

/// Runs into the point, holds the events there, and looks for a periodic state nearby.
PointModes by_arriving(const Periodic& at, bool steady, const AnalysisOptions& options) {
  const engine::System& system = at.model.system;
  engine::Simulation simulation(system, {.solver = engine::choose_solver(system, "auto"), .pulse = options.pulse});
  engine::State state = engine::find_start(system, steady, options.pulse).state;
  PointModes found{.finding = PointModes::unsettled};
  try {
    // An unstable point is nearest early on, and a slow one late.
    std::vector<engine::State> guesses;
    engine::Audience audience;
    for (const double time : {0.06, 0.2, 1.0}) {
      audience.snapshots.push_back({std::ceil(time / at.period - 1e-6) * at.period - system.resolution * 32,
                                    [&](const engine::State& taken) { guesses.push_back(taken); }});
    }
    try {
      simulation.run(state, audience.snapshots.back().time + at.period, audience);
    } catch (const NumericalError&) {
      found.notes.emplace_back("it diverges");
    }
    std::ranges::reverse(guesses);
    for (engine::State& guess : guesses) {
      if (has_tripped(at.model, guess)) return {.finding = PointModes::tripped};
      // Its instant is taken twice, which only makes it a slightly worse guess.
      guess = simulation.settle(guess, std::ceil(guess.time / at.period + 1e-9) * at.period);
      guess.time = 0;
      const engine::SteadyState periodic = engine::find_periodic_state(system, guess, at.period, options.pulse);
      if (periodic.periodic) return modes_about(at, {periodic.state}, options);
    }
  } catch (const NumericalError& error) {
    found.notes.emplace_back(error.what());
  }
  return found;
}

/// The mean frequency of a converter over a window of a run, in rad/s.
class FrequencyMeter final : public engine::Monitor {
 public:
  FrequencyMeter(const models::ConverterView& view, double from) : view_(view), from_(from) {}

  void observe(double from, const engine::Trace& trace, const double* memory) override {
    const double span = trace.times[trace.count - 1] - std::max(from, from_);
    if (span <= 0 || from >= from_ + window) return;
    // A Hann window takes out what unbalance adds.
    const double weight = span * std::pow(std::sin(pi * (from - from_) / window), 2);
    angle_ += weight * view_.readings(memory).omega;
    time_ += weight;
  }

  double omega() const { return angle_ / time_; }

  static constexpr double window = 0.4;

 private:
  const models::ConverterView& view_;
  double from_, angle_ = 0, time_ = 0;
};

/// A limiter, a fault or switching moves an island's frequency from that of the power flow, so a run measures it.
/// Moving the sample rates to suit moves it again, by much less.
PointModes arrive_on_island(const Description& description, Periodic at, const std::string& leader, bool steady,
                            const AnalysisOptions& options) {
  constexpr double settled = 3;  // s
  for (int pass = 0; pass < 3; ++pass) {
    const engine::System& system = at.model.system;
    const auto& view = *std::ranges::find(at.model.converters, leader, &models::ConverterView::owner);
    FrequencyMeter early(view, settled), late(view, settled + FrequencyMeter::window);
    engine::Simulation simulation(system, {.solver = engine::choose_solver(system, "auto"), .pulse = options.pulse});
    engine::State state = engine::find_start(system, steady, options.pulse).state;
    const double periods = std::ceil((settled + 2 * FrequencyMeter::window) / at.period);
    state = simulation.run(state, periods * at.period, {.monitors = {&early, &late}});
    if (has_tripped(at.model, state)) return {.finding = PointModes::tripped};
    if (!(std::abs(late.omega() / early.omega() - 1) < 1e-3 && late.omega() > at.omega / 2))
      return {.finding = PointModes::unsettled};
    if (pass > 0) {
      state = simulation.settle(state, (periods + 10) * at.period);
      state.time = 0;
      const engine::SteadyState periodic = engine::find_periodic_state(system, state, at.period, options.pulse);
      if (periodic.periodic) return modes_about(at, {periodic.state}, options);
    }
    at = periodic_island(description, late.omega());
  }
  return {.notes = {"its island comes to no state that repeats after a cycle"}};
}

PointModes arrive_at(const Description& description, bool steady, const AnalysisOptions& options) {
  Periodic at = prepare(description, options.all_modes);
  const std::string* leader = island_leader(at.model.system);
  if (leader == nullptr) return by_arriving(at, steady, options);
  const std::string name = *leader;
  return arrive_on_island(description, std::move(at), name, steady, options);
}

/// The ways to a point: from its own power flow, from the values with which the scenario starts, and from rest.
PointModes arrive(const OperatingPoint& point, const AnalysisOptions& options) {
  Description own = point.description;
  // A record cannot be held, so its source stands in for it.
  for (auto& [name, component] : own.components)
    if (component.parameters.has("replay")) component.parameters = without_key(component, "replay");
  Description from_origin = own;
  for (const models::Change& first : point.origin) {
    models::Parameters& keys = from_origin.components.at(first.component).parameters;
    if (first.key == "voltage" && keys.has("scr")) continue;
    from_origin.changes.push_back({0, first.component, first.key, keys.value(first.key)});
    keys.set(first.key, first.value, {});
  }
  for (const Description* description : {&own, &from_origin}) {
    try {
      return arrive_at(*description, true, options);
    } catch (const InputError&) {
      continue;  // there is no power flow to start from
    }
  }
  return arrive_at(own, false, options);
}

}  // namespace

void remove_component(Description& description, const std::string& name) {
  std::erase_if(description.changes, [&](const models::Change& change) { return change.component == name; });
  std::erase(description.order, name);
  for (auto& [named, users] : description.named_by) std::erase(users, name);
  description.components.erase(name);
}

PointModes examine_point(const OperatingPoint& point, const AnalysisOptions& options) {
  const auto unexamined = [](std::string why) { return PointModes{.notes = {std::move(why)}}; };
  try {
    const auto hidden = [](const auto& entry) {
      return entry.second.is(models::Role::modulates) && !entry.second.is(models::Role::exportable);
    };
    if (std::ranges::any_of(point.description.components, hidden))
      return options.libraries ? fit_ringdown(point, options.pulse) : unexamined("a library's states are hidden");
    const Periodic at = prepare(point.description, options.all_modes);
    if (at.period == 0) return unexamined("its sources and samplers have no common period");
    std::string infeasible;
    try {
      if (auto found = point.disturbed ? std::nullopt : from_power_flow(at, options)) return std::move(*found);
    } catch (const InputError& error) {
      infeasible = error.diagnostics().front().message;
    }
    if (infeasible.empty()) return arrive(point, options);
    PointModes found = options.is_steady_start ? PointModes{.finding = PointModes::unsettled} : arrive(point, options);
    if (found.finding == PointModes::unsettled || found.finding == PointModes::tripped)
      return {.finding = PointModes::unsettled, .notes = {infeasible}};
    found.notes.push_back("it stays away from its references, since " + infeasible);
    return found;
  } catch (const InputError& error) {
    return unexamined(error.diagnostics().front().message);
  } catch (const NumericalError& error) {
    return unexamined(error.what());
  }
}

}  // namespace faultline::study
