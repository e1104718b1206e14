#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "base/atomic_file.hpp"
#include "base/output_folder.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "cli/process.hpp"
#include "cli/steps.hpp"
#include "models/control/departures.hpp"
#include "study/sweep/boundary.hpp"
#include "study/sweep/swept_values.hpp"

namespace faultline::cli {
namespace {

using study::CaseStatus;

void design_variants(study::CaseRunner& runner, Progress& progress) {
  warn(runner.design(design_progress(progress)));
  for (const input::Scenario& variant : runner.variants()) warn(models::departure_notes(variant.description));
}

void say_summary(const study::SweepSummary& summary, const study::SweepPlan& plan, bool has_baseline) {
  if (summary.resumed > 0)
    say(fmt::format("resumed: {} of {} cases were already done\n", summary.resumed, plan.size()));
  std::vector<std::vector<std::string>> rows{{"", "pass", "fail", "invalid", "error"}};
  for (std::size_t k = 0; k < plan.variants().size(); ++k) {
    rows.push_back({plan.variants()[k].empty() ? "cases" : plan.variants()[k]});
    for (const std::size_t count : summary.counts[k]) rows.back().push_back(std::to_string(count));
  }
  say_table(rows, 1, rows.front().size());
  if (has_baseline) say(fmt::format("\n{} of {} cases moved from the baseline", summary.flagged, plan.size()));
  if (!has_baseline && summary.flagged > 0) say("");
  for (const auto& [index, lines] : summary.findings) {
    constexpr std::size_t widest = 100;
    const std::string head = fmt::format("case {} ({}):", index + 1, plan.describe(index));
    const bool fits = lines.size() == 1 && head.size() + lines.front().size() < widest;
    say(head + (fits ? " " : "\n    ") + join(lines, "\n    "));
  }
  if (summary.flagged > summary.findings.size())
    say(fmt::format("and {} more cases, in {}", summary.flagged - summary.findings.size(),
                    has_baseline ? "moved.csv" : "results.csv"));
  if (!summary.dropped.empty())
    say(fmt::format("{} cases of the baseline are no longer in the sweep, such as its {}", summary.dropped.size(),
                    summary.dropped.front()));
}

Status status_of(const study::SweepSummary& summary, bool has_baseline) {
  if (has_baseline) return summary.flagged + summary.dropped.size() > 0 ? check_failed : fine;
  if (summary.count(CaseStatus::error) > 0) return run_failed;
  if (summary.count(CaseStatus::invalid) > 0) return bad_input;
  return summary.flagged > 0 ? check_failed : fine;
}

/// What was run in each case, by columns.
Json cases_json(const study::CaseRunner& runner, Json& units) {
  const study::SweepPlan& plan = runner.plan();
  Json columns{{"variant", Json::array()}};
  for (std::size_t index = 0; index < plan.size(); ++index)
    columns["variant"].push_back(plan.variants()[plan.variant_of(index)]);
  for (std::size_t axis = 0; axis < plan.axes().size(); ++axis) {
    const study::SweptValues swept = study::swept_values(runner, axis);
    const std::string& name = plan.axes()[axis].name;
    Json& column = columns[name];
    for (const auto& value : swept.values) std::visit([&](const auto& held) { column.push_back(held); }, value);
    units[name] = swept.unit;
  }
  return columns;
}

Json sweep_json(const study::SweepSummary& summary, const study::CaseRunner& runner, Status status) {
  Json counts = Json::object(), findings = Json::array(), units = Json::object();
  for (std::size_t k = 0; k < summary.counts.size(); ++k) {
    const std::string& variant = runner.plan().variants()[k];
    for (const CaseStatus each : {CaseStatus::pass, CaseStatus::fail, CaseStatus::invalid, CaseStatus::error})
      counts[variant.empty() ? "default" : variant][std::string(study::status_name(each))] =
          summary.counts[k].at(static_cast<std::size_t>(each));
  }
  for (const auto& [index, text] : summary.findings) findings.push_back({{"case", index + 1}, {"text", text}});
  const Json cases = cases_json(runner, units);
  for (const study::Metric& metric : summary.columns) units[metric.name] = metric.unit;
  for (const study::Metric& margin : summary.margins) units["margin." + margin.name] = margin.unit;
  return {{"passed", status == fine},
          {"counts", counts},
          {"flagged", summary.flagged},
          {"unstable", summary.unstable},
          {"findings", findings},
          {"dropped", summary.dropped},
          {"cases", cases},
          {"units", units},
          {"output", runner.options().folder.string()}};
}

Json boundaries_json(const std::vector<study::Boundary>& found, const study::PathRange& range,
                     const study::CaseRunner& runner, Status status) {
  Json units{{"critical", range.unit}};
  Json cases = cases_json(runner, units);
  for (const study::Boundary& boundary : found) {
    cases["critical"].push_back(boundary.value ? Json(*boundary.value) : Json());
    cases["fails"].push_back(std::string(boundary.word()));
    cases["message"].push_back(boundary.failure.message);
  }
  return {{"passed", status == fine},
          {"path", range.written.key},
          {"cases", cases},
          {"units", units},
          {"output", runner.options().folder.string()}};
}

int find_critical_values(const Arguments& arguments) {
  constexpr std::size_t most_shown = 60;
  const input::ScenarioFile file(arguments.scenario, arguments.settings, arguments.variants);
  study::SweepOptions options = sweep_options(arguments);
  options.folder = arguments.output_or("-critical");
  const study::PathRange range(arguments.critical, file, file.variants().front());
  for (const input::Scenario& variant : file.resolve_all())
    options.redesign = options.redesign || study::only_steers_design(range.written, variant);
  study::CaseRunner runner(file, options);
  const study::SweepPlan& plan = runner.plan();
  OutputFolder folder(options.folder, "sweep --critical");
  folder.begin(runner.inputs());
  Progress progress;
  design_variants(runner, progress);
  const std::vector<study::Boundary> found = study::find_boundaries(runner, range, [&](std::size_t finished) {
    progress.show(fmt::format("{} of {} cases", finished, plan.size()),
                  static_cast<double>(finished) / static_cast<double>(plan.size()));
  });
  write_file(folder.claim("critical.csv"), study::boundaries_csv(plan, range, found));
  folder.finish();

  std::vector<std::vector<std::string>> rows{{"", "fails", range.written.key, ""}};
  Status status = fine;
  for (std::size_t index = 0; index < found.size(); ++index) {
    const auto& [fails, value, failure] = found[index];
    if (fails == study::Boundary::always)
      status = std::max(status, failure.status == CaseStatus::fail      ? check_failed
                                : failure.status == CaseStatus::invalid ? bad_input
                                                                        : run_failed);
    if (index < most_shown)
      rows.push_back({plan.describe(index), std::string(found[index].word()),
                      value ? study::quantity_text(*value, range.unit, 4) : "", failure.message});
  }
  say_table(rows, 2, 3);
  if (found.size() > most_shown) say(fmt::format("and {} more, in critical.csv", found.size() - most_shown));
  say("\nwrote " + options.folder.string());
  if (arguments.json) say_json(boundaries_json(found, range, runner, status));
  return status;
}

}  // namespace

study::SweepOptions sweep_options(const Arguments& arguments) {
  using study::KeptWaveforms;
  return {.folder = arguments.output_or("-sweep"),
          .baseline = arguments.baseline,
          .threads = arguments.jobs > 0 ? arguments.jobs : processors(),
          .redesign = arguments.redesign,
          .waveforms = arguments.waveforms == "all"    ? KeptWaveforms::all
                       : arguments.waveforms == "none" ? KeptWaveforms::none
                                                       : KeptWaveforms::failed,
          .allow_external_code = arguments.allow_external_code,
          .cancel = &cancel_flag()};
}

int sweep_with(const Arguments& arguments, const study::Dispatch& dispatch) {
  const input::ScenarioFile file(arguments.scenario, arguments.settings, arguments.variants);
  study::CaseRunner runner(file, sweep_options(arguments));
  const study::SweepPlan& plan = runner.plan();
  study::Tolerances tolerances = study::read_tolerances(file, plan);
  std::optional<study::Baseline> baseline;
  if (!arguments.baseline.empty()) baseline.emplace(arguments.baseline, plan, std::move(tolerances));
  Progress progress;
  design_variants(runner, progress);
  const study::SweepSummary summary =
      study::run_sweep(runner, baseline ? &*baseline : nullptr, dispatch, [&](std::size_t finished) {
        progress.show(fmt::format("{} of {} cases", finished, plan.size()),
                      static_cast<double>(finished) / static_cast<double>(plan.size()));
      });
  if (summary.unstable > 0)
    warn({{{},
           fmt::format(
               "{} of {} cases are unstable, such as case {} ({}); the messages in results.csv name their modes",
               summary.unstable, plan.size(), summary.first_unstable + 1, plan.describe(summary.first_unstable))}});
  say_summary(summary, plan, baseline.has_value());
  say("\nwrote " + runner.options().folder.string());
  const Status status = status_of(summary, baseline.has_value());
  if (arguments.json) say_json(sweep_json(summary, runner, status));
  return status;
}

int sweep(const Arguments& arguments) {
  return arguments.critical.empty() ? sweep_with(arguments, study::dispatch_to_threads)
                                    : find_critical_values(arguments);
}

}  // namespace faultline::cli
