#include "input/resolve.hpp"

#include <fmt/core.h>

#include <map>

#include "base/limits.hpp"
#include "base/text.hpp"
#include "input/components.hpp"
#include "input/declarations.hpp"

namespace faultline::input {
namespace {

constexpr double default_output_step = 10e-6;  // s
constexpr double default_samples_without_base = 10'000;

std::optional<models::Parameters> read_section(const Draft& draft, const std::string& name,
                                               const std::vector<models::Key>& keys, const ValueReader& values) {
  const Node::Entry* entry = draft.top().find(name);
  if (entry == nullptr || entry->value.is_nothing()) return std::nullopt;
  std::optional<models::Parameters> section;
  values.mistakes.attempt([&] {
    if (!entry->value.is_map()) throw entry->value.mismatch("a map of " + join(key_names(keys)));
    section = values.parameters(entry->value, keys, "'" + name + "'", entry->where);
  });
  return section;
}

std::optional<models::Base> read_base(const Draft& draft, const ValueReader& values) {
  const std::optional<models::Parameters> keys = read_section(draft, "base", base_keys(), values);
  if (!keys) return std::nullopt;
  // After a mistake here, any base will do to go on checking the rest.
  return models::Base{keys->number_or("power", 1e6), keys->number_or("voltage", 1e3), keys->number_or("frequency", 50)};
}

SimulationSettings read_simulation(const Draft& draft, const ValueReader& values) {
  SimulationSettings settings{.where = draft.where()};
  const std::optional<models::Parameters> keys = read_section(draft, "simulation", simulation_keys(), values);
  if (!keys) return settings;
  settings.where = keys->where(keys->given("solver") ? "solver" : "");
  settings.stop = keys->number_or("stop", 0);
  settings.output_step = keys->number_or(
      "output_step", values.per_unit.base ? default_output_step : settings.stop / default_samples_without_base);
  settings.steady_start = !keys->has("start") || keys->text("start") == "steady";
  if (keys->has("solver")) settings.solver = keys->text("solver");
  settings.check_stability = !keys->has("check_stability") || keys->flag("check_stability");
  settings.rtol = keys->number_or("rtol", settings.rtol);
  if (settings.stop > settings.output_step * limits::samples)
    values.mistakes.add(
        keys->where("stop"),
        fmt::format("{:g} s at an output_step of {:g} s gives {:g} samples, more than the limit of {:g}", settings.stop,
                    settings.output_step, settings.stop / settings.output_step, limits::samples));
  return settings;
}

std::optional<Mention> read_bound(const models::Parameters& keys, const char* side) {
  if (!keys.has(side)) return std::nullopt;
  split_quantity(keys.text(side), keys.where(side));  // its unit is checked once the metric's is known
  return Mention{keys.text(side), keys.where(side)};
}

void read_check(const Node& node, const ValueReader& values, const ComponentReader& components, Scenario& scenario) {
  if (!node.is_map()) throw node.mismatch("a check, such as {metric: peak_grid_current, max: 1.5 pu}");
  const models::Parameters keys = values.parameters(node, check_entry_keys(), "a check", node.where());
  if (!keys.has("metric")) return;
  Check check{.metric = {components.metric_name(keys.text("metric"), keys.where("metric")), keys.where("metric")},
              .min = read_bound(keys, "min"),
              .max = read_bound(keys, "max")};
  if (!check.min && !check.max) throw InputError(node.where(), "a check needs 'min', 'max' or both");
  if (check.metric.name.empty()) {
    scenario.warnings.push_back({keys.where("metric"), "this check is skipped: its component is disabled"});
    return;
  }
  check.name = keys.has("name") ? keys.text("name") : check.metric.name;
  scenario.metrics.push_back(check.metric);
  scenario.checks.push_back(std::move(check));
}

/// Names head columns, so a second check of one metric becomes "NAME 2".
void number_namesakes(std::vector<Check>& checks) {
  std::map<std::string, int> uses;
  for (Check& check : checks)
    if (const int count = ++uses[check.name]; count > 1) check.name += fmt::format(" {}", count);
}

}  // namespace

Scenario resolve_draft(const Draft& draft, const Files& files, Mistakes& mistakes) {
  const NamedNodes& top = draft.top();
  Scenario scenario{.where = draft.where()};
  ValueReader values{mistakes, files};
  values.per_unit.base = scenario.description.base = read_base(draft, values);
  scenario.simulation = read_simulation(draft, values);
  ComponentReader components(draft.components(), values, scenario);
  if (scenario.description.order.empty() && !mistakes.any())
    mistakes.add({draft.where().source}, "the scenario has no enabled 'components'");
  mistakes.attempt([&] { components.read_events(top["events"]); });
  components.read_record(top["record"]);
  for (const Node& metric : top["metrics"].one_or_more())
    mistakes.attempt([&] {
      if (!metric.is_scalar()) throw metric.mismatch("the name of a metric");
      if (std::string name = components.metric_name(metric.text(), metric.where()); !name.empty())
        scenario.metrics.push_back({std::move(name), metric.where()});
    });
  for (const Node& check : top["checks"].one_or_more())
    mistakes.attempt([&] { read_check(check, values, components, scenario); });
  number_namesakes(scenario.checks);
  mistakes.raise();
  return scenario;
}

}  // namespace faultline::input
