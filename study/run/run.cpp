#include "study/run/run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "input/draft.hpp"
#include "input/mistakes.hpp"
#include "input/scenario_text.hpp"
#include "models/registry.hpp"
#include "study/run/summary.hpp"

namespace faultline::study {

bool needs_design(const input::Scenario& scenario) {
  return std::ranges::any_of(scenario.description.components, [](const auto& entry) {
    return std::ranges::any_of(models::find_type(entry.second.type)->keys, [&](const models::Key& key) {
      return key.kind == models::Kind::gains && !entry.second.parameters.has(key.name);
    });
  });
}

std::vector<Diagnostic> check_scenario(const input::Scenario& scenario) {
  input::Mistakes mistakes;
  Outline outline;
  if (mistakes.attempt([&] { outline = validate(scenario); }))
    mistakes.attempt([&] { evaluate_checks(scenario, outline.metrics); });
  mistakes.attempt([&] { check_design(scenario); });
  mistakes.raise();
  return outline.warnings;
}

void require_simulation(const input::Scenario& scenario) {
  if (scenario.simulation.stop == 0)
    throw InputError({scenario.where.source}, "there is nothing to simulate: add 'simulation: {stop: TIME}'");
}

void run_and_check(Outcome& outcome, RunOptions options) {
  if (!options.output.empty()) options.scenario_text = input::scenario_text(outcome.scenario);
  options.stability = &outcome.design.stability;
  const auto judge = [&](const RunResult& result) {
    outcome.result = result;
    outcome.checks = evaluate_checks(outcome.scenario, result.metrics);
  };
  options.summary = [&](const RunResult& result) {
    judge(result);
    return json_text(summary_of(outcome), false);
  };
  const RunResult result = simulate(outcome.scenario, options);
  if (options.output.empty()) judge(result);
  outcome.file = options.output;
}

std::string file_stem(const std::string& variant) {
  std::string stem;
  for (const unsigned char c : variant) {
    const bool unfit = c < ' ' || c == '/' || c == '%' || (c == '.' && stem.empty());
    stem += unfit ? fmt::format("%{:02X}", c) : std::string(1, static_cast<char>(c));
  }
  return stem;
}

std::vector<std::string> short_names(const std::vector<Metric>& metrics) {
  std::map<std::string_view, int> owners;
  for (const Metric& metric : metrics) ++owners[input::path_tail(metric.name)];
  std::vector<std::string> names;
  names.reserve(metrics.size());
  for (const Metric& metric : metrics)
    names.emplace_back(owners[input::path_tail(metric.name)] == 1 ? input::path_tail(metric.name) : metric.name);
  return names;
}

}  // namespace faultline::study
