#include "study/sweep/swept_values.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "base/text.hpp"
#include "input/values.hpp"
#include "models/registry.hpp"

namespace faultline::study {
namespace {

using models::Dimension;
using models::Kind;

/// The key that a setting goes to, and its value if it has one.
struct Target {
  const models::Key* key = nullptr;
  const models::Value* value = nullptr;
};

Target find_in(const models::Parameters* parameters, const std::vector<models::Key>& keys, std::string_view path) {
  const models::Key* key = input::find_key(keys, input::path_head(path));
  if (key == nullptr) return {};
  const bool present = parameters != nullptr && parameters->has(key->name);
  if (input::path_tail(path).empty()) return {key, present ? &parameters->value(key->name) : nullptr};
  if (key->kind != Kind::group) return {};
  return find_in(present ? &parameters->group(key->name) : nullptr, key->children, input::path_tail(path));
}

Target find_target(const models::Description& description, const input::Setting& setting) {
  const Location& at = setting.value.where();
  for (const models::Change& change : description.changes)
    if (change.where.source == at.source && change.where.line == at.line && change.where.column == at.column)
      return {input::find_key(description.components.at(change.component).kind().keys, change.key), &change.value};
  const auto find = [&](const models::Component& component) {
    return input::fits_pattern(input::path_head(setting.key), component.name) &&
                   models::find_type(component.type) != nullptr
               ? find_in(&component.parameters, component.kind().keys, input::path_tail(setting.key))
               : Target{};
  };
  for (const std::string& name : description.order)
    if (const Target target = find(description.components.at(name)); target.key != nullptr) return target;
  for (const models::Component& idle : description.disabled)
    if (const Target target = find(idle); target.key != nullptr) return target;
  return {};
}

bool is_per_unit(const input::Node& quantity) {
  const std::string unit = lower(input::split_quantity(quantity.text(), {}).unit);
  return unit.starts_with("pu") || unit.starts_with("p.u");
}

/// Whether it may depend on the case's bases and ratings.
bool is_relative(const input::Node& quantity) {
  const std::string unit = lower(input::split_quantity(quantity.text(), {}).unit);
  return is_per_unit(quantity) || unit == "%" || unit.starts_with("cyc");
}

bool is_quantity(const CaseRunner& runner, std::size_t index, const input::Setting& setting) {
  if (!setting.value.is_scalar() ||
      !input::Mistakes().attempt([&] { input::split_quantity(setting.value.text(), {}); }))
    return false;
  const models::Key* key = find_target(runner.variants()[runner.plan().variant_of(index)].description, setting).key;
  return key == nullptr || std::ranges::count(std::array{Kind::choice, Kind::flag, Kind::bus, Kind::component,
                                                         Kind::text, Kind::path, Kind::names},
                                              key->kind) == 0;
}

SweptValues::Value word_value(const std::string& label) {
  if (same_letters(label, "true") || same_letters(label, "false")) return same_letters(label, "true");
  if (same_letters(label, ".inf")) return HUGE_VAL;
  return label;
}

/// Also sets `unit`.
SweptValues::Value swept_number(const CaseRunner& runner, std::size_t index, const input::Setting& setting,
                                std::string& unit) {
  const SweepPlan& plan = runner.plan();
  std::optional<input::Scenario> resolved;
  input::Mistakes().attempt(
      [&] { resolved = runner.file().resolve(plan.variants()[plan.variant_of(index)], plan.settings(index)); });
  const models::Description& description =
      (resolved ? *resolved : runner.variants()[plan.variant_of(index)]).description;
  const Target target = find_target(description, setting);
  if (target.key != nullptr) unit = input::si_unit(target.key->dimension);
  if (const double* number = std::get_if<double>(target.value); resolved && number != nullptr) return *number;

  // The case is invalid, or the path is no component's. Then the unit tells the dimension, unless that is pu.
  std::vector<Dimension> dimensions{Dimension::number,     Dimension::time,         Dimension::frequency,
                                    Dimension::rocof,      Dimension::angular_rate, Dimension::angle,
                                    Dimension::voltage,    Dimension::current,      Dimension::power,
                                    Dimension::resistance, Dimension::inductance,   Dimension::capacitance};
  if (target.key != nullptr) dimensions = {target.key->dimension};
  const std::string& text = setting.value.text();
  double number = std::nan("");
  SweptValues::Value unknown = resolved ? SweptValues::Value(text) : number;
  if (target.key == nullptr && is_per_unit(setting.value)) return unknown;
  for (const Dimension dimension : dimensions) {
    const input::PerUnit per_unit{resolved || dimension == Dimension::time ? description.base : std::nullopt};
    if (!input::Mistakes().attempt([&] { number = input::parse_quantity(text, dimension, false, per_unit, {}); }))
      continue;
    if (dimension != Dimension::number) unit = input::si_unit(dimension);
    return number;
  }
  return unknown;
}

}  // namespace

SweptValues swept_values(const CaseRunner& runner, std::size_t axis) {
  const SweepPlan& plan = runner.plan();
  const auto& [name, points] = plan.axes()[axis];
  std::size_t stride = plan.variants().size();
  for (std::size_t later = axis + 1; later < plan.axes().size(); ++later) stride *= plan.axes()[later].points.size();
  SweptValues column;
  std::map<std::size_t, SweptValues::Value> fixed;  // of the points that are the same in every case
  for (std::size_t index = 0; index < plan.size(); ++index) {
    const std::size_t place = index / stride % points.size();
    const auto& [label, settings] = points[place];
    if (!fixed.contains(place)) {
      if (settings.size() != 1 || settings.front().key != name) {
        fixed[place] = label;
      } else if (!is_quantity(runner, index, settings.front())) {
        fixed[place] = word_value(label);
      } else if (is_relative(settings.front().value)) {
        column.values.emplace_back(swept_number(runner, index, settings.front(), column.unit));
        continue;
      } else {
        fixed[place] = swept_number(runner, index, settings.front(), column.unit);
      }
    }
    column.values.push_back(fixed.at(place));
  }
  return column;
}

}  // namespace faultline::study
