#include "input/scenario_text.hpp"

#include <fmt/core.h>

#include <cmath>
#include <map>
#include <set>

#include "base/text.hpp"
#include "base/version.hpp"
#include "input/gains_file.hpp"
#include "input/values.hpp"
#include "input/yaml_scalars.hpp"
#include "models/registry.hpp"

namespace faultline::input {
namespace {

using models::Dimension;
using models::Key;
using models::Kind;

template <typename Items, typename Write>
std::string list_text(const Items& items, Write write) {
  std::vector<std::string> parts;
  parts.reserve(items.size());
  for (const auto& item : items) parts.push_back(write(item));
  return "[" + join(parts) + "]";
}

std::string quantity_text(double value, Dimension dimension) {
  if (dimension == Dimension::number || std::isinf(value)) return yaml_number(value);
  return fmt::format("{} {}", exact_text(value), si_unit(dimension));
}

std::string group_text(const models::Parameters& group, const std::vector<Key>& keys);

/// On one line. Gains are written by the caller.
std::string value_text(const models::Value& value, const Key& key) {
  const auto quantity = [&](double number) { return quantity_text(number, key.dimension); };
  const auto group = [&](const models::Parameters& one) { return group_text(one, key.children); };
  switch (key.kind) {
    case Kind::quantity:
      return quantity(std::get<double>(value));
    case Kind::rate:
      return std::get<double>(value) == 0 ? "continuous" : quantity_text(std::get<double>(value), Dimension::frequency);
    case Kind::integer:
      return fmt::format("{:.0f}", std::get<double>(value));
    case Kind::flag:
      return std::get<bool>(value) ? "true" : "false";
    case Kind::names:
      return list_text(std::get<std::vector<std::string>>(value), yaml_text);
    case Kind::numbers:
      return list_text(std::get<std::vector<double>>(value), quantity);
    case Kind::matrix:
      return list_text(std::get<models::Rows>(value), numbers_text);
    case Kind::group:
      return group(std::get<std::vector<models::Parameters>>(value).front());
    case Kind::groups:
      return list_text(std::get<std::vector<models::Parameters>>(value), group);
    case Kind::transfer: {
      const auto& [num, den] = std::get<models::Transfer>(value);
      return fmt::format("{{num: {}, den: {}}}", numbers_text(num), numbers_text(den));
    }
    default:
      return yaml_text(std::get<std::string>(value));
  }
}

std::string group_text(const models::Parameters& group, const std::vector<Key>& keys) {
  std::vector<std::string> parts;
  for (const Key& key : keys)
    if (group.given(key.name)) parts.push_back(key.name + ": " + value_text(group.value(key.name), key));
  return "{" + join(parts) + "}";
}

/// Writes equal gains once, with an anchor, since a wind farm has the same ones many times.
class GainsWriter {
 public:
  std::string operator()(const models::Gains& gains) {
    if (const auto seen = by_address_.find(&gains); seen != by_address_.end()) return alias(seen->second);
    const auto [entry, fresh] = by_text_.emplace(gains_text(gains, "      "), by_text_.size() + 1);
    by_address_[&gains] = entry->second;
    return fresh ? fmt::format("&gains{}\n{}", entry->second, entry->first) : alias(entry->second);
  }

 private:
  static std::string alias(std::size_t number) { return fmt::format("*gains{}\n", number); }

  std::map<const models::Gains*, std::size_t> by_address_;
  std::map<std::string, std::size_t> by_text_;
};

std::string components_text(const models::Description& description) {
  std::string text = "components:\n";
  for (const models::Component& idle : description.disabled) {
    text += fmt::format("  {}:\n    type: {}\n    enabled: false\n", yaml_text(idle.name), idle.type);
    for (const Key& key : models::find_type(idle.type)->keys)
      if (idle.parameters.has(key.name))
        text += fmt::format("    {}: {}\n", key.name, value_text(idle.parameters.value(key.name), key));
  }
  GainsWriter gains;
  for (const std::string& name : description.order) {
    const auto& [unused, type, parameters] = description.components.at(name);
    text += fmt::format("  {}:\n    type: {}\n", yaml_text(name), type);
    for (const Key& key : models::find_type(type)->keys) {
      if (key.kind == Kind::gains && parameters.has(key.name))
        text += fmt::format("    {}: {}", key.name, gains(parameters.gains(key.name)));
      else if (parameters.given(key.name))
        text += fmt::format("    {}: {}\n", key.name, value_text(parameters.value(key.name), key));
    }
  }
  return text;
}

std::string events_text(const models::Description& description) {
  std::string text = description.changes.empty() ? "" : "events:\n";
  for (const models::Change& change : description.changes) {
    const auto steps = split(change.key, '.');
    const Key* key = find_key(models::find_type(description.components.at(change.component).type)->keys, steps.front());
    for (std::size_t k = 1; k < steps.size(); ++k) key = find_key(key->children, steps[k]);
    text += fmt::format("- {{at: {}, set: {}, to: {}}}\n", quantity_text(change.time, Dimension::time),
                        yaml_text(change.component + "." + change.key), value_text(change.value, *key));
  }
  return text;
}

std::string checks_text(const std::vector<Check>& checks) {
  std::string text = checks.empty() ? "" : "checks:\n";
  for (const Check& check : checks)
    text += fmt::format("- {{name: {}, metric: {}{}{}}}\n", yaml_text(check.name), yaml_text(check.metric.name),
                        check.min ? ", min: " + yaml_text(check.min->name) : "",
                        check.max ? ", max: " + yaml_text(check.max->name) : "");
  return text;
}

}  // namespace

std::string scenario_text(const Scenario& scenario) {
  std::string text = fmt::format("faultline: {}\n", format_version);
  if (const std::optional<models::Base>& base = scenario.description.base)
    text += fmt::format("base: {{power: {} VA, voltage: {} V, frequency: {} Hz}}\n", exact_text(base->power),
                        exact_text(base->voltage), exact_text(base->frequency));
  if (const SimulationSettings& run = scenario.simulation; run.stop > 0)
    text += fmt::format("simulation: {{stop: {} s, output_step: {} s, start: {}, solver: {}, rtol: {}{}}}\n",
                        exact_text(run.stop), exact_text(run.output_step), run.steady_start ? "steady" : "zero",
                        run.solver, yaml_number(run.rtol), run.check_stability ? "" : ", check_stability: false");
  text += components_text(scenario.description) + events_text(scenario.description);
  const auto name = [](const Mention& mention) { return yaml_text(mention.name); };
  if (!scenario.record_all) text += "record: " + list_text(scenario.record, name) + "\n";
  std::set<std::string> metrics;
  for (const Mention& metric : scenario.metrics) metrics.insert(metric.name);
  if (!metrics.empty()) text += "metrics: " + list_text(metrics, yaml_text) + "\n";
  return text + checks_text(scenario.checks);
}

}  // namespace faultline::input
