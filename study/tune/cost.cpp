#include "study/tune/cost.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"
#include "models/converter/converter_record.hpp"

namespace faultline::study {
namespace {

constexpr double lost = 1000;          // a run that does not finish
constexpr double grave = 50;           // a trip, a slip, or a recovery that no longer comes
constexpr double failed = 10;          // a check
constexpr double ripple_step = 0.002;  // pu

/// The lowest of the converters' limits, in pu.
double lowest_limit(const models::Description& description) {
  double lowest = HUGE_VAL;
  for (const auto& [name, component] : description.components) {
    if (!component.is(models::Role::modulates)) continue;
    const models::ConverterRecord converter = models::converter_of(description, component);
    lowest = std::min(lowest, converter.limit ? *converter.limit / converter.base.peak_current() : 1.2);
  }
  return lowest;
}

}  // namespace

double value_of(const Trial& trial, const std::string& metric, bool least) {
  double worst = std::nan("");
  for (const Metric& each : trial.metrics)
    if (names_metric(metric, each.name)) worst = least ? std::fmin(worst, each.value) : std::fmax(worst, each.value);
  return worst;
}

std::vector<std::string> goal_names(const std::vector<std::string>& wanted) {
  if (wanted.empty()) return {"peak_grid_current", "recovery_time"};
  std::vector<std::string> names;
  names.reserve(wanted.size());
  for (const std::string& text : wanted) names.emplace_back(trim(text.substr(0, text.find('='))));
  return names;
}

Cost::Cost(const std::vector<std::string>& wanted, const input::Scenario& scenario, const std::vector<Trial>& before)
    : before_(before), stop_(scenario.simulation.stop) {
  const std::vector<std::string> names = goal_names(wanted);
  for (std::size_t k = 0; k < names.size(); ++k) {
    Goal& goal = goals_.emplace_back(Goal{names[k]});
    double sum = 0;
    for (const Trial& trial : before) {
      for (const Metric& metric : trial.metrics)
        if (names_metric(goal.metric, metric.name)) goal.unit = metric.unit;
      if (const double value = value_of(trial, goal.metric); std::isfinite(value)) sum += std::abs(value);
    }
    goal.step = std::max(0.02 * sum / static_cast<double>(before.size()), 1e-6);
    if (goal.metric.ends_with("recovery_time")) goal.step = 0.01;
    if (goal.metric.ends_with("peak_grid_current")) {
      goal.least = lowest_limit(scenario.description);
      goal.step = goal.least / 100;
    }
    if (wanted.empty() || wanted[k].find('=') == std::string::npos) continue;
    const input::Setting given = input::parse_setting(wanted[k]);
    goal.step = in_metric_unit({given.value.to_string(), given.value.where()}, goal.unit, scenario.description.base);
    if (!std::isnormal(goal.step))
      throw InputError(given.value.where(), "a metric's step is a change of it that matters, and not 0");
  }
}

double Cost::of(const Trial& trial, std::size_t index) const {
  const Trial& before = before_[index];
  if (!trial.failure.empty()) return before.failure.empty() ? of(before, index) + lost : lost * lost;
  double cost = 0;
  for (const Goal& goal : goals_) {
    const auto steps = [&](const Trial& one) {
      const double value = value_of(one, goal.metric, goal.step < 0);
      return (std::isinf(value) ? stop_ : std::max(value, goal.least)) / goal.step;
    };
    // A value that has gone, or has run away, counts as one that is much worse than before.
    if (const double was = steps(before); std::isfinite(was) || std::isfinite(steps(trial)))
      cost += std::fmin(steps(trial), was + lost);
  }
  for (const char* event : {"tripped", "pole_slips"}) cost += value_of(trial, event) > 0 ? grave : 0;
  if (std::isinf(value_of(trial, "recovery_time")) && !std::isinf(value_of(before, "recovery_time"))) cost += grave;
  // A low peak can hide a limit cycle.
  cost +=
      std::fmin(grave, std::fmax(0, value_of(trial, "ripple") - 1.2 * value_of(before, "ripple") - 0.01) / ripple_step);
  for (const CheckResult& check : trial.checks) {
    const double size = std::max(std::abs(check.max.value_or(0)), std::abs(check.min.value_or(0)));
    if (!check.passed()) cost += failed * (1 + std::fmin(1, -check.margin / size));
  }
  return cost;
}

double Cost::total(const std::vector<Trial>& trials, const std::vector<std::size_t>& cases) const {
  double sum = 0, worst = 0;
  for (std::size_t k = 0; k < cases.size(); ++k) {
    const double each = change(trials[k], cases[k]);
    sum += each;
    worst = std::max(worst, each);
  }
  return sum / static_cast<double>(cases.size()) + worst / 2;
}

}  // namespace faultline::study
