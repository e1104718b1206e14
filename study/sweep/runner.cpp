#include "study/sweep/runner.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <sstream>
#include <utility>

#include "base/text.hpp"
#include "base/version.hpp"
#include "input/gains_file.hpp"
#include "input/scenario_text.hpp"
#include "input/yaml.hpp"
#include "models/description_bytes.hpp"
#include "study/run/run.hpp"
#include "study/stability/explanation.hpp"

namespace faultline::study {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t cases_tried = 32;

std::vector<bool> late_axes(const SweepPlan& plan, const input::Scenario& scenario) {
  std::vector<bool> late;
  const auto is_late = [&](const Axis::Point& point) {
    return std::ranges::all_of(point.settings, [&](const input::Setting& each) { return acts_late(each, scenario); });
  };
  for (const Axis& axis : plan.axes())
    late.push_back(axis.points.size() > 1 && std::ranges::all_of(axis.points, is_late));
  return late;
}

/// Cases come back to a circuit only where a late axis that changes it, such as a fault's `r`, runs within another.
std::size_t circuits_per_thread(const std::vector<bool>& late) { return std::ranges::count(late, true) > 1 ? 4 : 1; }

/// Without file names, which would make the table depend on where the scenario lies.
std::string causes(const InputError& error) {
  std::vector<std::string> messages;
  for (const Diagnostic& diagnostic : error.diagnostics()) messages.push_back(diagnostic.message);
  return join(messages, "; ");
}

/// When the last of the faults and sags that have an end ends, or 0.
double last_clearing(const input::Scenario& scenario) {
  double end = 0;
  for (const auto& [name, component] : scenario.description.components)
    if (const models::Parameters& keys = component.parameters; component.is(models::Role::disturbance) &&
                                                               keys.has("duration") &&
                                                               keys.number("start") < scenario.simulation.stop)
      end = std::max(end, keys.number("start") + keys.number("duration"));
  return end;
}

void fill(CaseRecord& record, const Outcome& outcome) {
  record.metrics = outcome.result.metrics;
  const std::vector<std::string> names = short_names(record.metrics);
  for (std::size_t k = 0; k < names.size(); ++k) record.metrics[k].name = names[k];
  std::vector<std::string> remarks;
  for (const CheckResult& check : outcome.checks) {
    record.margins.push_back({check.name, check.metric.unit, check.margin});
    if (check.passed()) continue;
    const std::string title = names_metric(check.name, check.metric.name) ? "" : check.name + ": ";
    const std::string finding = std::isnan(check.metric.value)
                                    ? "has no value"
                                    : fmt::format("is {}, not {}", metric_text(check.metric.value), check.bounds());
    remarks.push_back(fmt::format("{}{} {}", title, input::path_tail(check.metric.name), finding));
  }
  record.status = remarks.empty() ? CaseStatus::pass : CaseStatus::fail;
  for (const Diagnostic& warning : outcome.result.warnings) remarks.push_back("warning: " + warning.message);
  for (const Diagnostic& warning : stability_warnings(outcome.design.stability, outcome.scenario))
    remarks.push_back("warning: " + warning.message);
  record.message = join(remarks, "; ");
}

}  // namespace

std::string waveforms_name(std::size_t index) { return fmt::format("cases/{}.h5", index + 1); }

CaseRunner::CaseRunner(const input::ScenarioFile& file, SweepOptions options)
    : file_(file),
      plan_(file),
      options_(std::move(options)),
      variants_(file.resolve_all()),
      late_(late_axes(plan_, variants_.front())),
      runs_(circuits_per_thread(late_) * options_.threads + 1,
            std::ranges::count(late_, true) > 0 ? options_.threads + 1 : 0) {
  // A bad value spoils its own cases only, but a mistyped path or metric spoils them all and is refused here.
  for (std::size_t variant = 0; variant < variants_.size(); ++variant) {
    input::Mistakes mistakes;
    const auto is_valid = [&](std::size_t index) {
      return mistakes.attempt([&] {
        const input::Scenario scenario = resolve(index);
        require_simulation(scenario);
        check_scenario(scenario);
      });
    };
    if (std::ranges::any_of(plan_.sample(variant, 1), is_valid)) continue;
    const input::Mistakes first = mistakes;
    bool found = false;
    const std::size_t cases = plan_.size() / variants_.size();
    for (std::size_t k = 1; k < std::min(cases, cases_tried) && !found; ++k) {
      mistakes = {};
      found = is_valid((cases <= cases_tried ? k : k * 1'000'003 % cases) * variants_.size() + variant);
    }
    if (!found) first.raise();
  }
}

SiteOptions CaseRunner::site_options(const decltype(DesignOptions::progress)& progress) const {
  return {.design = {.cache = &cache_, .progress = progress},
          .stability = {
              .libraries = options_.allow_external_code, .lasting_faults = false, .cache = &points_, .pulse = [this] {
                stop_if_asked();
              }}};
}

void CaseRunner::stop_if_asked() const {
  if (options_.cancel != nullptr && *options_.cancel) throw Interrupted("interrupted");
}

std::vector<Diagnostic> CaseRunner::design(const decltype(DesignOptions::progress)& progress) {
  std::vector<Diagnostic> warnings;
  for (input::Scenario& variant : variants_) {
    std::ranges::copy(variant.warnings, std::back_inserter(warnings));
    if (options_.redesign) continue;
    for (const Axis& axis : plan_.axes())
      for (const input::Setting& setting : axis.points.back().settings)
        if (only_steers_design(setting, variant))
          warnings.push_back({setting.where, "gains are designed once, so this has no effect without --redesign"});
    const SiteDesign found = design_for_site(variant, site_options(progress));
    for (const DesignReport& report : found.reports)
      if (report.unstable) warnings.push_back({report.where, report.instability});
    std::ranges::copy(found.notes, std::back_inserter(warnings));
  }
  seal();
  return warnings;
}

std::string CaseRunner::export_gains() const {
  std::vector<std::pair<std::string, const models::Gains*>> entries;
  std::string first_line = shared_inputs_;  // and then each component's retreat
  for (std::size_t k = 0; k < variants_.size(); ++k) {
    for (const auto& [name, component] : variants_[k].description.components) {
      first_line += fmt::format(" {}", component.parameters.number_or("retreat", -1));
      if (component.parameters.has("gains"))
        entries.emplace_back(fmt::format("{}.{}", k, name), &component.parameters.gains("gains"));
    }
  }
  return first_line + "\n" + input::gains_file_text(entries);
}

void CaseRunner::import_gains(const std::string& text) {
  std::istringstream first_line(text.substr(0, text.find('\n')));
  first_line >> shared_inputs_;
  input::Mistakes mistakes;
  const auto source = std::make_shared<const SourceText>(SourceText{"gains", text.substr(text.find('\n'))});
  const input::NamedNodes entries(input::parse_versioned(source, mistakes).entries());
  for (std::size_t k = 0; k < variants_.size(); ++k) {
    for (auto& [name, component] : variants_[k].description.components) {
      if (double steps = -1; first_line >> steps && steps >= 0)
        component.parameters.set("retreat", steps, component.parameters.where());
      if (const input::Node entry = entries[fmt::format("{}.{}", k, name)]; entry.is_map())
        component.parameters.set("gains", std::make_shared<const models::Gains>(input::read_gains(entry)),
                                 component.parameters.where());
    }
  }
}

void CaseRunner::seal() {
  std::string text = fmt::format("{} {} {} {}\n", program_version(), options_.redesign,
                                 options_.waveforms == KeptWaveforms::all, options_.allow_external_code);
  for (const input::Scenario& variant : variants_) text += input::scenario_text(variant);
  shared_inputs_ = std::to_string(digest(text));
}

input::Scenario CaseRunner::resolve(std::size_t index, const std::vector<input::Setting>& further) const {
  const std::string& variant = plan_.variants()[plan_.variant_of(index)];
  std::vector<input::Setting> settings = plan_.settings(index);
  input::Scenario planned = file_.resolve(variant, settings);
  if (further.empty()) return planned;
  settings.insert(settings.end(), further.begin(), further.end());
  input::Scenario changed = file_.resolve(variant, settings);
  // A fault that outlasted the run would pass for one that was ridden through.
  const double end = last_clearing(planned);
  changed.simulation.stop += std::max(0.0, last_clearing(changed) - (end < planned.simulation.stop ? end : 0));
  return changed;
}

std::uint64_t CaseRunner::fingerprint(const input::Scenario& scenario) const {
  input::Scenario rest = scenario;
  rest.description = {};  // whose bytes cost much less than its text
  std::string text = shared_inputs_ + scenario.variant + "\n" + input::scenario_text(rest) +
                     models::description_bytes(scenario.description, true);
  for (const fs::path& file : input_files(scenario)) text += fmt::format("{}\n", digests_.of(file));
  return digest(text);
}

void CaseRunner::arrange(std::vector<std::size_t>& cases) const {
  std::ranges::sort(cases, {},
                    [&](std::size_t index) { return std::pair(plan_.at_first_points(index, late_), index); });
}

std::vector<fs::path> CaseRunner::inputs() const {
  std::vector<fs::path> files{options_.baseline};
  for (std::size_t variant = 0; variant < variants_.size(); ++variant) {
    for (const std::size_t index : plan_.sample(variant, cases_tried))
      input::Mistakes().attempt([&] { std::ranges::move(input_files(resolve(index)), std::back_inserter(files)); });
  }
  return files;
}

bool CaseRunner::is_current(const CaseRecord& record) const {
  bool current = false;
  try {
    current = fingerprint(resolve(record.index)) == record.fingerprint;
  } catch (const InputError&) {
    current = false;  // finding that out again costs nothing
  }
  return current;
}

CaseRecord CaseRunner::run(std::size_t index, bool keep_waveforms, const std::vector<input::Setting>& further) const {
  stop_if_asked();
  CaseRecord record{.index = index};
  RunOptions run{.allow_external_code = options_.allow_external_code, .cancel = options_.cancel, .cache = &runs_};
  if (keep_waveforms) run.output = options_.folder / waveforms_name(index);
  try {
    Outcome outcome{.scenario = resolve(index, further)};
    record.fingerprint = fingerprint(outcome.scenario);
    if (!options_.redesign) take_design(outcome.scenario, variants_[plan_.variant_of(index)]);
    const SiteOptions site =
        site_options([this](const std::string& /*component*/, double /*done*/) { stop_if_asked(); });
    if (options_.redesign || needs_design(outcome.scenario))
      outcome.design = design_for_site(outcome.scenario, site);
    else
      outcome.design.stability = examine_site(outcome.scenario, site);
    run_and_check(outcome, run);
    fill(record, outcome);
  } catch (const InputError& error) {
    record.status = CaseStatus::invalid;
    record.message = causes(error);
  } catch (const NumericalError& error) {
    record.status = CaseStatus::error;
    record.message = split(error.what(), '\n').front();
  }
  return record;
}

std::size_t cases_in_a_row(std::size_t cases, std::size_t workers) {
  constexpr std::size_t least_turns = 12, most = 40;
  return std::clamp<std::size_t>(cases / (least_turns * workers), 1, most);
}

}  // namespace faultline::study
