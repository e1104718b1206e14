#include "study/run/checks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <set>

#include "base/text.hpp"
#include "input/draft.hpp"
#include "input/values.hpp"

namespace faultline::study {
namespace {

InputError no_such_metric(const input::Mention& wanted, const std::vector<Metric>& metrics) {
  const bool has_owner = !input::path_tail(wanted.name).empty();
  std::set<std::string> names;
  for (const Metric& metric : metrics) names.emplace(has_owner ? metric.name : input::path_tail(metric.name));
  if (names.empty())
    return InputError(wanted.where, fmt::format("unknown metric '{}': this scenario has none", wanted.name));
  for (const std::string& name : optional_metrics())
    names.insert(has_owner ? fmt::format("{}.{}", input::path_head(wanted.name), name) : name);
  if (names.contains(wanted.name))
    return InputError(wanted.where, fmt::format("the metric '{}' does not apply to this scenario", wanted.name));
  return InputError(wanted.where, input::unknown("metric", wanted.name, {names.begin(), names.end()}));
}

CheckResult evaluate(const input::Check& check, const Metric& metric, const input::Scenario& scenario) {
  CheckResult result{.name = check.name, .metric = metric, .margin = std::numeric_limits<double>::infinity()};
  if (check.min) {
    result.min = in_metric_unit(*check.min, metric.unit, scenario.description.base);
    result.margin = metric.value - *result.min;
  }
  if (check.max) {
    result.max = in_metric_unit(*check.max, metric.unit, scenario.description.base);
    result.margin = std::min(*result.max - metric.value, result.margin);
    if (result.min > result.max) throw InputError(check.max->where, "'max' is below 'min', so nothing can pass");
  }
  return result;
}

}  // namespace

std::string CheckResult::bounds() const {
  const std::string unit = metric.unit.empty() ? "" : " " + metric.unit;
  if (min && max) return fmt::format("{:g} to {:g}{}", *min, *max, unit);
  return min ? fmt::format("at least {:g}{}", *min, unit) : fmt::format("at most {:g}{}", max.value_or(0), unit);
}

std::vector<CheckResult> evaluate_checks(const input::Scenario& scenario, const std::vector<Metric>& metrics) {
  input::Mistakes mistakes;
  for (const input::Mention& wanted : scenario.metrics)
    if (std::ranges::none_of(metrics, [&](const Metric& metric) { return names_metric(wanted.name, metric.name); }))
      mistakes.attempt([&] { throw no_such_metric(wanted, metrics); });
  std::vector<CheckResult> results;
  for (const input::Check& check : scenario.checks) {
    std::optional<CheckResult> worst;
    mistakes.attempt([&] {
      for (const Metric& metric : metrics) {
        if (!names_metric(check.metric.name, metric.name)) continue;
        const CheckResult result = evaluate(check, metric, scenario);
        if (!worst || result.margin < worst->margin || std::isnan(result.margin)) worst = result;
      }
    });
    if (worst) results.push_back(*worst);
  }
  mistakes.raise();
  return results;
}

bool all_passed(const std::vector<CheckResult>& checks) { return std::ranges::all_of(checks, &CheckResult::passed); }

bool names_metric(std::string_view name, std::string_view full_name) {
  return same_letters(name, full_name) || same_letters(name, input::path_tail(full_name));
}

double in_metric_unit(const input::Mention& written, const std::string& unit, const std::optional<models::Base>& base) {
  const input::Reading reading = input::split_quantity(written.name, written.where);
  std::string own_unit = unit;
  std::erase(own_unit, ' ');
  if (!unit.empty() && same_letters(reading.unit, own_unit)) return reading.value();
  const auto parse = [&](models::Dimension dimension) {
    return input::parse_quantity(written.name, dimension, false, {base}, written.where);
  };
  if (unit == "s") return parse(models::Dimension::time);
  if (unit == "Hz") return parse(models::Dimension::frequency);
  if (unit == "V") return parse(models::Dimension::dc_voltage);
  if (unit == "J" && (reading.unit == "kJ" || reading.unit == "MJ"))
    return reading.value() * (reading.unit == "kJ" ? 1e3 : 1e6);
  if (unit == "deg") return parse(models::Dimension::angle) * 180 / std::numbers::pi;
  if (reading.unit.empty()) return reading.value();
  if (reading.unit == "%" || lower(reading.unit).starts_with("p.u") ||
      (unit.empty() && same_letters(reading.unit, "pu")))
    return parse(models::Dimension::number);
  throw InputError(written.where, fmt::format("this metric {}, so '{}' does not fit",
                                              unit.empty() ? "has no unit" : "is in " + unit, reading.unit));
}

std::string metric_text(double value) {
  if (std::isnan(value)) return "-";
  return std::isinf(value) ? (value > 0 ? "never" : "-inf") : fmt::format("{:.4g}", value);
}

}  // namespace faultline::study
