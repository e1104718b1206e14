#include "cli/steps.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "base/text.hpp"
#include "cli/process.hpp"
#include "models/control/departures.hpp"
#include "study/run/verdict.hpp"
#include "study/stability/explanation.hpp"

namespace faultline::cli {
namespace {

/// Beyond this many rows, as in a wind farm, each metric's largest value stands for all its owners.
constexpr std::size_t most_metrics_listed = 100;

std::vector<study::Metric> listed_metrics(const std::vector<study::Metric>& metrics) {
  std::vector<study::Metric> listed;
  if (metrics.size() <= most_metrics_listed) {
    listed = metrics;
    const std::vector<std::string> names = study::short_names(metrics);
    for (std::size_t k = 0; k < names.size(); ++k) listed[k].name = names[k];
    return listed;
  }
  for (const study::Metric& metric : metrics) {
    const std::string name = "largest " + metric.name.substr(metric.name.find('.') + 1);
    const auto known = std::ranges::find(listed, name, &study::Metric::name);
    if (known == listed.end())
      listed.push_back({name, metric.unit, metric.value});
    else
      known->value = std::fmax(known->value, metric.value);
  }
  return listed;
}

/// A verdict's clauses, as many to a line as fit, and then its remedy. Later lines are indented.
std::vector<std::string> verdict_lines(std::string_view text, const std::string& remedy) {
  const std::size_t widest = text.size() <= 140 ? text.size() : 110;  // the usual ones keep to one line
  std::vector<std::string> lines;
  for (const std::string_view part : split(text, ';')) {
    const std::string clause(trim(part));
    if (lines.empty())
      lines.push_back(clause);
    else if (lines.back().size() + 2 + clause.size() <= widest)
      lines.back() += "; " + clause;
    else
      lines.push_back("  " + clause);
  }
  if (!remedy.empty()) lines.push_back("  try: " + remedy);
  return lines;
}

void say_verdicts(const std::vector<study::Outcome>& outcomes) {
  std::vector<std::vector<std::string>> rows;
  for (const study::Outcome& outcome : outcomes) {
    const study::Verdict verdict = study::verdict_of(outcome);
    std::string text = verdict.word + (verdict.reason.empty() ? "" : ": " + verdict.reason);
    if (!verdict.caution.empty()) text += fmt::format("; {} it {}", verdict.bad ? "and" : "but", verdict.caution);
    const auto failed = std::ssize(outcome.checks) - std::ranges::count_if(outcome.checks, &study::CheckResult::passed);
    if (failed > 0) text += fmt::format("; {} of {} checks FAIL", failed, outcome.checks.size());
    std::string name = outcome.scenario.variant;
    for (const std::string& line : verdict_lines(text, verdict.remedy)) rows.push_back({std::exchange(name, ""), line});
  }
  if (outcomes.size() == 1)
    for (std::vector<std::string>& row : rows) row.erase(row.begin());
  say_table(rows);
  say("");
}

void say_metrics(const std::vector<study::Outcome>& outcomes) {
  const std::size_t width = outcomes.size() + 2;
  std::vector<std::vector<std::string>> rows(2, std::vector<std::string>(width));
  rows[1][0] = "solver";
  std::map<std::string, std::size_t> row_of;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    rows[0][k + 1] = outcomes[k].scenario.variant;
    rows[1][k + 1] = outcomes[k].failure.empty() ? outcomes[k].result.solver : "failed";
    for (const study::Metric& metric : listed_metrics(outcomes[k].result.metrics)) {
      const auto [place, fresh] = row_of.emplace(metric.name, rows.size());
      if (fresh) rows.emplace_back(width, "-");
      std::vector<std::string>& row = rows[place->second];
      row.front() = metric.name;
      row[k + 1] = study::metric_text(metric.value);
      row.back() = metric.unit;
    }
  }
  std::erase_if(rows, [](const std::vector<std::string>& row) {
    return !row.front().empty() &&
           std::all_of(row.begin() + 1, row.end() - 1, [](const std::string& cell) { return cell == "-"; });
  });
  if (outcomes.front().scenario.variant.empty()) rows.erase(rows.begin());
  say_table(rows, 1, width - 1);
}

}  // namespace

decltype(study::DesignOptions::progress) design_progress(Progress& progress) {
  return [&progress](const std::string& component, double done) {
    stop_if_asked();
    progress.show("designing " + component, done);
  };
}

void check_first(const input::Scenario& scenario, bool always) {
  warn(scenario.warnings);
  study::require_simulation(scenario);
  if (always || study::needs_design(scenario) || !scenario.metrics.empty()) warn(study::check_scenario(scenario));
}

study::SiteOptions on_console(study::SiteOptions options, const Arguments& arguments, Progress& progress) {
  options.design.progress = design_progress(progress);
  options.stability.libraries = arguments.allow_external_code;
  options.stability.pulse = [&progress] {
    stop_if_asked();
    progress.show("examining the modes");
  };
  return options;
}

void say_notes(study::SiteDesign& design, const input::Scenario& scenario) {
  std::ranges::move(models::departure_notes(scenario.description), std::back_inserter(design.notes));
  warn(design.notes);
}

study::SiteDesign design_site(input::Scenario& scenario, const Arguments& arguments, study::SiteOptions options) {
  Progress progress;
  options.design.threads = processors();
  study::SiteDesign found = study::design_for_site(scenario, on_console(std::move(options), arguments, progress));
  say_notes(found, scenario);
  stop_if_asked();
  return found;
}

void warn_of_instability(const study::SiteDesign& design, const input::Scenario& scenario) {
  for (const study::DesignReport& report : design.reports)
    if (report.unstable) warn({{report.where, report.instability}});
  warn(study::stability_warnings(design.stability, scenario));
}

study::SiteDesign design_and_warn(input::Scenario& scenario, const Arguments& arguments,
                                  const study::SiteOptions& options) {
  study::SiteDesign found = design_site(scenario, arguments, options);
  warn_of_instability(found, scenario);
  return found;
}

void say_stability(const study::Stability& stability, const input::Scenario& scenario) {
  const study::StabilityVerdict verdict = study::stability_verdict(stability, scenario.description);
  for (const std::string& line : verdict_lines(verdict.word + ": " + verdict.reason, verdict.remedy)) say(line);
}

void simulate_to(const std::filesystem::path& file, study::Outcome& outcome, const Arguments& arguments) {
  Progress progress;
  const std::string task = "simulating " + outcome.scenario.variant;
  study::run_and_check(outcome, {.output = file,
                                 .allow_external_code = arguments.allow_external_code,
                                 .cancel = &cancel_flag(),
                                 .progress = [&](double done) { progress.show(task, done); }});
  warn(outcome.result.warnings);
}

void say_outcomes(const std::vector<study::Outcome>& outcomes) {
  say_verdicts(outcomes);
  say_metrics(outcomes);
  std::vector<std::vector<std::string>> rows;
  for (const study::Outcome& outcome : outcomes) {
    for (const study::CheckResult& check : outcome.checks) {
      rows.push_back({check.passed() ? "pass" : "FAIL", check.name, study::metric_text(check.metric.value),
                      check.bounds(), "margin " + study::metric_text(check.margin)});
      if (outcomes.size() > 1) rows.back().insert(rows.back().begin() + 1, outcome.scenario.variant);
    }
  }
  if (!rows.empty()) say("");
  say_table(rows);
}

}  // namespace faultline::cli
