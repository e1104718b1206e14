#include "study/run/simulate.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <set>

#include "base/limits.hpp"
#include "engine/analysis/power_flow.hpp"
#include "engine/analysis/steady_state.hpp"
#include "output/result_writer.hpp"
#include "study/metrics/floor.hpp"
#include "study/metrics/meter.hpp"
#include "study/run/run_cache.hpp"

namespace faultline::study {
namespace {

/// Which owners' optional metrics a scenario asks for.
class Wishes {
 public:
  explicit Wishes(const input::Scenario& scenario) {
    for (const input::Mention& mention : scenario.metrics) mentions_.emplace(mention.name, &mention);
  }

  const input::Mention* find(const std::string& owner, const std::string& metric) const {
    auto found = mentions_.find(metric);
    if (found == mentions_.end()) found = mentions_.find(owner + "." + metric);
    return found == mentions_.end() ? nullptr : found->second;
  }

 private:
  std::map<std::string, const input::Mention*> mentions_;
};

/// A scenario assembled, with its solver and its meters.
struct Study {
  Study(const input::Scenario& given, bool to_run, bool allow_external_code)
      : scenario(given),
        model(models::assemble(scenario.description, {scenario.simulation.stop, scenario.simulation.steady_start,
                                                      to_run, allow_external_code})),
        solver(engine::choose_solver(model.system, scenario.simulation.solver, scenario.simulation.where)) {
    const double stop = scenario.simulation.stop;
    if (stop / model.system.resolution > 16 * limits::samples)
      throw InputError(scenario.simulation.where,
                       fmt::format("'stop' is more than the limit of {:g} steps", limits::samples));
    const Wishes wishes(scenario);
    std::vector<std::unique_ptr<Meter>> floors;
    for (const models::ConverterView& view : model.converters) {
      meters.push_back(make_converter_meter(model, view, stop));
      const auto wished = [&](const std::string& name) { return wishes.find(view.owner, name) != nullptr; };
      if (view.droop > 0 || (view.request && std::ranges::any_of(response_metric_names(), wished)))
        meters.push_back(make_response_meter(model, view, stop));
      if (std::ranges::any_of(sequence_metric_names(), wished))
        meters.push_back(make_sequence_meter(model, view, stop));
      for (const auto& [name, make] :
           {std::pair{"floor", &make_floor_meter}, {"clearing_floor", &make_clearing_floor_meter}}) {
        const input::Mention* wish = wishes.find(view.owner, name);
        if (wish == nullptr || !view.request) continue;
        check_floor_size(model, wish->where);
        floors.push_back(make(model, view, stop));
      }
      if (view.no_frequency && wishes.find(view.owner, "pole_slips") != nullptr)
        model.warnings.push_back(*view.no_frequency);
    }
    for (std::size_t link = 0; link < model.system.links.size(); ++link)
      meters.push_back(make_link_meter(model.system, link));
    for (const models::PlantView& view : model.plants) meters.push_back(make_plant_meter(view));
    std::ranges::move(floors, std::back_inserter(meters));
  }

  /// Before a run, only the names count.
  std::vector<Metric> metrics(const Stability* stability = nullptr) const {
    std::vector<Metric> found;
    for (const auto& meter : meters) meter->report(found);
    // The modes are the whole scenario's, so unless an owner is named the first stands for all.
    std::vector<std::string> owners;
    for (const models::ConverterView& view : model.converters) owners.push_back(view.owner);
    for (const models::PlantView& view : model.plants) owners.push_back(view.owner);
    const Wishes wishes(scenario);
    for (const std::string& owner : owners) {
      const auto add = [&](const std::string& name, const char* unit, double (Stability::*value)() const) {
        const input::Mention* wish = wishes.find(owner, name);
        if (wish != nullptr && (wish->name != name || owner == owners.front()))
          found.push_back(
              {fmt::format("{}.{}", owner, name), unit, stability != nullptr ? (stability->*value)() : std::nan("")});
      };
      add("growth_rate", "1/s", &Stability::growth_rate);
      add("mode_damping", "", &Stability::damping);
    }
    return found;
  }

  const input::Scenario& scenario;
  models::Model model;
  engine::Solver solver;
  std::vector<std::unique_ptr<Meter>> meters;
};

/// Passes rows and events on to the result file.
class Recorder final : public engine::EventLog {
 public:
  Recorder(const Study& study, const std::vector<int>& recorded, const RunOptions& options)
      : writer(options.output, layout(study, recorded), study.scenario.simulation.output_step,
               static_cast<std::size_t>(study.scenario.simulation.stop / study.scenario.simulation.output_step + 1.5),
               options.scenario_text) {}

  void event(double time, std::string_view component, std::string_view description) override {
    writer.event(time, component, description);
  }

  /// The error's message, and on a second line where the part of the result is.
  std::string abandon(const std::exception& error) {
    const std::filesystem::path kept = writer.finish(false);
    return kept.empty()
               ? error.what()
               : fmt::format("{}\nwhat was computed is in {}, marked complete = 0", error.what(), kept.string());
  }

  output::ResultWriter writer;

 private:
  static std::vector<output::SignalLayout> layout(const Study& study, const std::vector<int>& recorded) {
    std::vector<output::SignalLayout> signals;
    signals.reserve(recorded.size());
    for (const int index : recorded) {
      const engine::Signal& signal = study.model.system.signals[index];
      signals.push_back({signal.owner, signal.name, signal.unit, signal.width, signal.numbered});
    }
    return signals;
  }
};

std::vector<int> recorded_signals(const input::Scenario& scenario, const engine::System& system) {
  std::set<std::string> wanted;
  for (const input::Mention& mention : scenario.record) wanted.insert(mention.name);
  std::vector<int> recorded;
  for (int k = 0; k < std::ssize(system.signals); ++k)
    if (scenario.record_all || wanted.contains(system.signals[k].owner + "." + system.signals[k].name))
      recorded.push_back(k);
  return recorded;
}

/// Gives the engine's errors, which know no file, the scenario's place.
template <class Work>
auto located(const input::Scenario& scenario, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    std::vector<Diagnostic> diagnostics = error.diagnostics();
    for (Diagnostic& diagnostic : diagnostics)
      if (!diagnostic.where.source)
        diagnostic.where = scenario.simulation.where.source ? scenario.simulation.where : scenario.where;
    throw InputError(std::move(diagnostics));
  }
}

engine::State starting_state(Study& study, const std::function<void(double)>& pulse,
                             Shelf<engine::Preparation>* preparations, RunCache::Beginning* shared) {
  std::optional<engine::SteadyState> own;
  std::optional<engine::SteadyState>& steady = shared != nullptr ? shared->start : own;
  if (!steady)
    steady = engine::find_start(study.model.system, study.scenario.simulation.steady_start, pulse, preparations);
  if (!steady->periodic)
    study.model.warnings.push_back({study.scenario.simulation.where,
                                    "the system does not settle into a periodic state at its operating point, so its "
                                    "loop is probably unstable there; the run starts from the phasor solution"});
  return steady->state;
}

RunResult run(const input::Scenario& scenario, const RunOptions& options) {
  const input::SimulationSettings& settings = scenario.simulation;
  if (settings.stop <= 0) throw InputError(scenario.where, "there is nothing to run: add 'simulation: {stop: ...}'");
  Study study(scenario, true, options.allow_external_code);
  const engine::System& system = study.model.system;
  const auto pulse = [&](double time) {
    if (options.cancel != nullptr && *options.cancel)
      throw Interrupted(fmt::format("interrupted at t = {:.6g} s", time));
    if (options.progress) options.progress(time / settings.stop);
  };
  Shelf<engine::Preparation>* preparations = options.cache != nullptr ? options.cache->preparations() : nullptr;
  // A library has to be run to its start, each time.
  const std::shared_ptr<RunCache::Beginning> shared =
      options.cache != nullptr && !system.opaque ? options.cache->beginning_of(scenario) : nullptr;
  const engine::State start = starting_state(
      study, [&](double /*time*/) { pulse(0); }, preparations, shared.get());
  for (const auto& check : study.model.start_checks) check(study.model.warnings);
  for (const models::ConverterView& view : study.model.converters)
    if (view.is_limiting(start.memory.data()))
      study.model.warnings.push_back({scenario.description.components.at(view.owner).parameters.where(),
                                      fmt::format("'{}' starts at its current limit, so it is not on its droops: lower "
                                                  "its load, or give it a 'v_ref' that asks for less current",
                                                  view.owner)});

  const std::vector<int> recorded = options.output.empty() ? std::vector<int>{} : recorded_signals(scenario, system);
  engine::Simulation simulation(system, {study.solver, settings.rtol, recorded, pulse, false, preparations});
  engine::Audience audience{.output_step = settings.output_step};
  for (const auto& meter : study.meters) {
    audience.monitors.push_back(meter.get());
    meter->add_snapshots(audience.snapshots);
  }
  std::ranges::stable_sort(audience.snapshots, {}, &engine::Snapshot::time);
  const auto run_to_end = [&] {
    simulation.run(start, settings.stop, audience, shared ? &shared->opening : nullptr,
                   std::min(study.model.disturbance.start, study.model.foreshadowed));
    return RunResult{std::string(engine::solver_name(study.solver)), study.metrics(options.stability),
                     study.model.warnings};
  };
  if (options.output.empty()) return run_to_end();
  Recorder recorder(study, recorded, options);
  audience.record = [&](const double* row) { recorder.writer.append(row); };
  audience.log = &recorder;
  RunResult result;
  try {
    result = run_to_end();
  } catch (const NumericalError& error) {
    throw NumericalError(recorder.abandon(error));
  } catch (const Interrupted& error) {
    throw Interrupted(recorder.abandon(error));
  }
  if (options.summary) recorder.writer.summarise(options.summary(result));
  recorder.writer.finish(true);
  return result;
}

}  // namespace

RunResult simulate(const input::Scenario& scenario, const RunOptions& options) {
  return located(scenario, [&] { return run(scenario, options); });
}

Outline validate(const input::Scenario& scenario) {
  return located(scenario, [&] {
    const Study study(scenario, false, false);
    if (scenario.simulation.stop > 0 && scenario.simulation.steady_start) engine::phasor_state(study.model.system, 0);
    return Outline{study.metrics(), study.model.warnings};
  });
}

std::vector<std::string> optional_metrics() {
  std::vector<std::string> names = sequence_metric_names();
  std::ranges::copy(response_metric_names(), std::back_inserter(names));
  names.insert(names.end(), {"floor", "clearing_floor", "growth_rate", "mode_damping"});
  return names;
}

}  // namespace faultline::study
