#include "study/tune/trials.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "base/text.hpp"
#include "base/threads.hpp"
#include "models/design/designer.hpp"
#include "study/stability/explanation.hpp"
#include "study/sweep/path_range.hpp"

namespace faultline::study {
namespace {

constexpr double gain_margin = 1.2;

std::string first_flaw(const std::vector<DesignReport>& reports) {
  const auto unsafe = std::ranges::find(reports, true, &DesignReport::unstable);
  return unsafe == reports.end() ? "" : unsafe->instability;
}

}  // namespace

Trials::Trials(const input::ScenarioFile& file, Options options)
    : file_(file), plan_(file), options_(std::move(options)), original_{.designed = file.resolve(options_.variant)} {
  require_simulation(original_.designed);
  const SiteOptions site{
      .design = {.cache = &designs_, .progress = [this](const std::string&, double) { stop_if_asked(); }},
      .stability = {.lasting_faults = false, .cache = &points_}};
  original_.flaw = first_flaw(design_for_site(original_.designed, site).reports);
  // The tuned file must not depend on a retreat that its gains would prevent.
  for (const auto& [name, component] : original_.designed.description.components)
    if (component.parameters.has("retreat") && !component.parameters.has("gains"))
      original_.settings.push_back(
          input::parse_setting(fmt::format("{}.retreat={}", name, component.parameters.integer("retreat"))));
}

std::string Trials::describe(std::size_t index) const {
  std::vector<std::string> parts = plan_.labels(index * plan_.variants().size());
  for (std::size_t k = 0; k < parts.size(); ++k) parts[k] = plan_.axes()[k].name + "=" + parts[k];
  return parts.empty() ? "the scenario" : join(parts);
}

/// A search would end on the very edge of stability, and is poor at moving along it. So the gain is cut to what leaves
/// a margin, and the other knobs then show by how much they move that edge.
double Trials::reshape_safely(input::Scenario& scenario, const std::string& name, models::Reshaping shape) const {
  constexpr int bisections = 5;
  const models::Description& old = original_.designed.description;
  const models::ConverterRecord converter =
      models::converter_of(old, old.target(old.components.at(name), "controller"));
  models::Component& compensator = scenario.description.components.at(name);
  const auto set_gain = [&](double gain) {
    shape.gain = gain;
    compensator.parameters.set("gains", std::make_shared<const models::Gains>(models::reshaped(converter, shape)), {});
  };
  const auto is_safe = [&](double gain, models::Depth depth = models::Depth::poles) {
    set_gain(gain * gain_margin);
    return !models::assess_gains(scenario.description, compensator, depth).unstable;
  };
  double safe = shape.gain, unsafe = 0;
  for (int halvings = 0; !is_safe(safe); ++halvings) {
    if (halvings == 4) return 0;
    unsafe = std::exchange(safe, safe / 2);
  }
  for (int k = 0; k < bisections && unsafe > 0; ++k) {
    const double middle = std::sqrt(safe * unsafe);
    (is_safe(middle) ? safe : unsafe) = middle;
  }
  for (int cuts = 0; !is_safe(safe, models::Depth::patterns); ++cuts) {
    if (cuts == 3) return 0;
    safe *= 0.88;
  }
  set_gain(safe);
  return safe;
}

Candidate Trials::candidate(const std::vector<Knob>& knobs, const std::vector<double>& values) const {
  Candidate made{values, original_.settings};
  input::Scenario kept = original_.designed;  // with the gains that are not designed again
  std::map<std::string, models::Reshaping> shapes;
  for (std::size_t k = 0; k < knobs.size(); ++k) {
    const Knob& knob = knobs[k];
    const models::Component& owner = original_.designed.description.components.at(knob.component);
    if (knob.shape != nullptr) {
      shapes.try_emplace(knob.component, models::present_shape(owner)).first->second.*knob.shape = values[k];
      if (knob.key != "cross" || owner.parameters.text("method") != "fixed_structure") continue;
    }
    made.settings.push_back(input::parse_setting(knob.name() + "=" + quantity_text(values[k], knob.unit)));
    if (knob.shape != nullptr || !only_steers_design(made.settings.back(), original_.designed)) continue;
    made.settings.push_back(input::parse_setting(knob.component + ".gains=null"));
    kept.description.components.erase(knob.component);
  }
  try {
    made.designed = file_.resolve(options_.variant, made.settings);
    take_design(made.designed, kept);
    design(made.designed, {.cache = &designs_});
    for (const auto& [name, shape] : shapes) {
      const double gain = reshape_safely(made.designed, name, shape);
      for (std::size_t k = 0; k < knobs.size(); ++k)
        if (knobs[k].component == name && knobs[k].shape == &models::Reshaping::gain) made.values[k] = gain;
      if (gain == 0 || (gain < shape.gain && std::ranges::count(knobs, &models::Reshaping::gain, &Knob::shape) == 0))
        made.flaw = fmt::format("'{}' has too little gain margin", name);
    }
    if (made.flaw.empty()) made.flaw = first_flaw(design(made.designed, {.cache = &designs_}));
  } catch (const InputError& error) {
    made.flaw = error.diagnostics().front().message;
  } catch (const NumericalError& error) {
    made.flaw = error.what();
  }
  return made;
}

std::string Trials::design_flaw(const Candidate& candidate) const {
  if (!candidate.flaw.empty()) return candidate.flaw;
  const models::Description& description = candidate.designed.description;
  for (const auto& [name, component] : description.components) {
    if (!component.is(models::Role::compensator)) continue;
    if (const DesignReport report = models::assess_gains(description, component, models::Depth::patterns);
        report.unstable)
      return fmt::format("'{}' is unsafe: {}", name, report.instability);
  }
  return {};
}

input::Scenario Trials::scenario(const Candidate& candidate, std::size_t index) const {
  std::vector<input::Setting> settings = candidate.settings;
  std::ranges::move(plan_.settings(index * plan_.variants().size()), std::back_inserter(settings));
  input::Scenario made = file_.resolve(options_.variant, settings);
  for (auto& [name, component] : made.description.components) {
    const auto source = candidate.designed.description.components.find(name);
    if (source != candidate.designed.description.components.end() && source->second.type == component.type &&
        source->second.parameters.has("gains"))
      component.parameters.set("gains", source->second.parameters.value("gains"), {});
  }
  if (needs_design(made)) design(made, {.cache = &designs_});
  // Those that nothing judges may be dear, as the floor is.
  made.metrics.clear();
  for (const input::Check& check : made.checks) made.metrics.push_back(check.metric);
  for (const std::string& name : options_.metrics) made.metrics.push_back({name, {}});
  return made;
}

void Trials::stop_if_asked() const {
  if (options_.cancel != nullptr && *options_.cancel) throw Interrupted("interrupted");
}

void Trials::for_each(std::size_t count, const std::function<void(std::size_t)>& work) const {
  for_each_index(count, options_.threads, [&](std::size_t k) {
    stop_if_asked();
    work(k);
  });
}

std::vector<Trial> Trials::run(const Candidate& candidate, const std::vector<std::size_t>& cases, bool strict) const {
  std::vector<Trial> trials(cases.size());
  for_each(cases.size(), [&](std::size_t k) {
    try {
      Outcome outcome{.scenario = scenario(candidate, cases[k])};
      outcome.scenario.simulation.check_stability = false;  // which is examined apart, unless a metric asks
      outcome.design.stability =
          examine_site(outcome.scenario, {.stability = {.libraries = options_.allow_external_code, .cache = &points_}});
      run_and_check(outcome,
                    {.allow_external_code = options_.allow_external_code, .cancel = options_.cancel, .cache = &runs_});
      trials[k] = {std::move(outcome.result.metrics), std::move(outcome.checks)};
    } catch (const InputError& error) {
      if (strict) throw;
      trials[k].failure = error.diagnostics().front().message;
    } catch (const NumericalError& error) {
      trials[k].failure = error.what();
    }
  });
  return trials;
}

std::optional<std::pair<std::size_t, std::string>> Trials::instability(const Candidate& candidate,
                                                                       const std::vector<std::size_t>& cases) const {
  const StabilityOptions how{
      .libraries = options_.allow_external_code, .cache = &points_, .pulse = [this] { stop_if_asked(); }};
  std::vector<std::string> reasons(cases.size());
  std::atomic<std::size_t> first = cases.size();
  for_each(cases.size(), [&](std::size_t k) {
    if (k > first) return;
    const input::Scenario made = scenario(candidate, cases[k]);
    Stability found = examine_stability(made, how);
    const ExaminedPoint* lost = found.first(PointModes::unsettled);
    if (!found.grows() && (lost == nullptr || lost->disturbed)) {
      found = examine_limiting(made, how);
      if (!found.grows()) return;
    }
    reasons[k] = stability_verdict(found, made.description).reason;
    for (std::size_t seen = first; k < seen && !first.compare_exchange_weak(seen, k);) {
    }
  });
  if (first == cases.size()) return std::nullopt;
  return std::pair{cases[first], reasons[first]};
}

}  // namespace faultline::study
