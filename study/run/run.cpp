#include "study/run/run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <nlohmann/json.hpp>

#include "base/version.hpp"
#include "input/draft.hpp"
#include "input/mistakes.hpp"
#include "input/scenario_text.hpp"
#include "models/registry.hpp"

namespace faultline::study {
namespace {

using Json = nlohmann::ordered_json;

Json check_json(const CheckResult& check) {
  Json json{{"name", check.name}, {"metric", check.metric.name}, {"value", check.metric.value}};
  if (check.min) json["min"] = *check.min;
  if (check.max) json["max"] = *check.max;
  json["margin"] = check.margin;
  json["passed"] = check.passed();
  return json;
}

}  // namespace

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
  outcome.result = simulate(outcome.scenario, options);
  outcome.file = options.output;
  outcome.checks = evaluate_checks(outcome.scenario, outcome.result.metrics);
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

std::string metrics_json(const std::vector<Outcome>& outcomes) {
  Json variants = Json::object();
  std::map<std::string_view, std::string> units;
  for (const Outcome& outcome : outcomes) {
    Json& variant = variants[outcome.scenario.variant.empty() ? "default" : outcome.scenario.variant];
    if (!outcome.failure.empty()) {
      variant = {{"passed", false}, {"error", outcome.failure}};
      continue;
    }
    Json::object_t metrics;  // a vector of pairs, and appending to it avoids a search for each of many converters
    for (const Metric& metric : outcome.result.metrics) {
      metrics.emplace_back(metric.name, metric.value);
      units[input::path_tail(metric.name)] = metric.unit;
    }
    variant = {{"passed", all_passed(outcome.checks)},
               {"file", outcome.file.filename().string()},
               {"solver", outcome.result.solver},
               {"metrics", std::move(metrics)},
               {"checks", Json::array()}};
    for (const CheckResult& check : outcome.checks) variant["checks"].push_back(check_json(check));
  }
  Json document{{"faultline", format_version}, {"variants", std::move(variants)}, {"units", Json::object()}};
  for (const auto& [name, unit] : units) document["units"][std::string(name)] = unit;
  return document.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace faultline::study
