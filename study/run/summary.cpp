#include "study/run/summary.hpp"

#include <cmath>
#include <map>
#include <set>

#include "base/version.hpp"
#include "input/draft.hpp"
#include "study/run/verdict.hpp"
#include "study/stability/explanation.hpp"

namespace faultline::study {
namespace {

Json check_json(const CheckResult& check) {
  Json json{{"name", check.name}, {"metric", check.metric.name}, {"value", check.metric.value}};
  if (check.min) json["min"] = *check.min;
  if (check.max) json["max"] = *check.max;
  json["margin"] = check.margin;
  json["passed"] = check.passed();
  return json;
}

/// What metrics.json says of a variant.
Json figures_of(const Outcome& outcome) {
  if (!outcome.failure.empty()) return {{"passed", false}, {"error", outcome.failure}};
  Json::object_t metrics;  // a vector of pairs, and appending to it avoids a search for each of many converters
  for (const Metric& metric : outcome.result.metrics) metrics.emplace_back(metric.name, metric.value);
  Json checks = Json::array();
  for (const CheckResult& check : outcome.checks) checks.push_back(check_json(check));
  return {{"passed", all_passed(outcome.checks)},
          {"file", outcome.file.filename().string()},
          {"solver", outcome.result.solver},
          {"metrics", std::move(metrics)},
          {"checks", std::move(checks)}};
}

using Units = std::map<std::string, std::string>;

void add_units(Units& units, const Outcome& outcome) {
  for (const Metric& metric : outcome.result.metrics) units[std::string(input::path_tail(metric.name))] = metric.unit;
}

Json warnings_of(const Outcome& outcome) {
  Json messages = Json::array();
  std::set<std::string> known;
  const auto add = [&](const std::vector<Diagnostic>& warnings) {
    for (const Diagnostic& warning : warnings)
      if (known.insert(warning.message).second) messages.push_back(warning.message);
  };
  add(outcome.scenario.warnings);
  add(outcome.design.notes);
  for (const DesignReport& report : outcome.design.reports)
    if (report.unstable) add({{report.where, report.instability}});
  add(stability_warnings(outcome.design.stability, outcome.scenario));
  add(outcome.result.warnings);
  return messages;
}

void spell_infinities(Json& json) {
  if (json.is_structured())
    for (Json& member : json) spell_infinities(member);
  else if (json.is_number_float() && std::isinf(json.get<double>()))
    json = json.get<double>() > 0 ? "inf" : "-inf";
}

}  // namespace

Json summary_of(const Outcome& outcome) {
  Json summary = figures_of(outcome);
  if (!outcome.failure.empty()) return summary;
  summary.erase("file");
  Units units;
  add_units(units, outcome);
  const Verdict verdict = verdict_of(outcome);
  summary["units"] = units;
  summary["variant"] = outcome.scenario.variant;
  summary["verdict"] = verdict.word;
  summary["reason"] = verdict.reason;
  summary["remedy"] = verdict.remedy;
  summary["caution"] = verdict.caution;
  summary["warnings"] = warnings_of(outcome);
  return summary;
}

std::string json_text(Json document, bool indented) {
  spell_infinities(document);
  return document.dump(indented ? 2 : -1, ' ', false, Json::error_handler_t::replace);
}

std::string metrics_json(const std::vector<Outcome>& outcomes) {
  Json variants = Json::object();
  Units units;
  for (const Outcome& outcome : outcomes) {
    variants[outcome.scenario.variant.empty() ? "default" : outcome.scenario.variant] = figures_of(outcome);
    add_units(units, outcome);
  }
  const Json document{{"faultline", format_version}, {"variants", std::move(variants)}, {"units", units}};
  return document.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace faultline::study
