#include "study/sweep/plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/limits.hpp"
#include "base/text.hpp"
#include "input/values.hpp"
#include "study/sweep/path_range.hpp"

namespace faultline::study {
namespace {

/// Evenly spaced values, made only once it is known that the sweep is not too large.
struct Range {
  double first = 0;
  double step = 0;
  double count = 0;
  std::string unit;
};

InputError too_many(const Location& where) {
  return InputError(where, fmt::format("the sweep has more than the limit of {} cases", limits::sweep_cases));
}

Range read_range(const input::Node& node) {
  const input::Node count = node["count"];
  if (node["from"].is_nothing() || node["to"].is_nothing() || count.is_nothing() == node["step"].is_nothing())
    throw InputError(node.where(), "a range is {from, to, count} or {from, to, step}");
  std::vector<input::Node> parts{node["from"], node["to"]};
  if (count.is_nothing()) parts.push_back(node["step"]);
  Range range;
  const std::vector<double> values = in_one_unit(parts, range.unit);
  range.first = values[0];
  const double span = values[1] - values[0];
  if (count.is_nothing()) {
    range.step = values[2];
    if (range.step == 0 || span / range.step < 0) throw InputError(parts[2].where(), "this step never reaches 'to'");
    range.count = std::floor(span / range.step + 1e-9) + 1;
  } else {
    range.count = input::read_number(count);
    if (range.count < 1 || range.count != std::floor(range.count)) throw count.mismatch("a whole number, at least 1");
    range.step = span / std::max(range.count - 1, 1.0);
  }
  return range;
}

Axis::Point point(const input::Setting& axis, const input::Node& value) {
  return {value.to_string(), {{axis.key, axis.where, value}}};
}

std::vector<Axis::Point> points_of(const input::Setting& axis, const Range& range) {
  std::vector<Axis::Point> points;
  for (int k = 0; k < range.count; ++k) {
    double value = range.first + k * range.step;
    if (std::abs(value) < 1e-12 * std::abs(range.step)) value = 0;
    points.push_back(point(axis, input::Node(quantity_text(value, range.unit), axis.value["from"].where())));
  }
  return points;
}

std::vector<Axis::Point> listed_points(const input::Setting& axis, input::Mistakes& mistakes) {
  std::vector<Axis::Point> points;
  if (axis.value.is_map()) {
    input::check_keys(axis.value, {"cases"}, "a list of cases", mistakes);
    for (const input::Node::Entry& entry : axis.value["cases"].as_map("a map of cases by name"))
      if (entry.value.type() != input::Node::Type::null)
        points.push_back({entry.key, entry.value.as_map("a map of paths, such as {filter.l1: 1 mH}")});
  } else {
    for (const input::Node& value : axis.value.one_or_more()) points.push_back(point(axis, value));
  }
  if (points.empty()) throw InputError(axis.where, fmt::format("'{}' has no values to sweep", axis.key));
  return points;
}

}  // namespace

SweepPlan::SweepPlan(const input::ScenarioFile& file) : variants_(file.variants()), left_out_(file.left_out()) {
  std::vector<input::Setting> entries;
  if (const std::vector<std::string> tests = file.grid_code_tests(); !tests.empty()) {
    const Location where = file.section("faultline").where();
    std::vector<input::Node> names;
    names.reserve(tests.size());
    for (const std::string& test : tests) names.emplace_back(test, where);
    if (file.section("sweep")["grid_code.test"].is_nothing())
      entries.push_back({"grid_code.test", where, input::Node(names, where)});
  }
  std::ranges::copy_if(file.section("sweep").as_map("a map of paths, each with its values"),
                       std::back_inserter(entries),
                       [](const input::Setting& entry) { return entry.value.type() != input::Node::Type::null; });
  input::Mistakes mistakes;
  double size = static_cast<double>(variants_.size());
  for (input::Setting& entry : entries) {
    for (const input::Setting& fixed : file.overrides())  // --set pins a swept path
      if (same_letters(fixed.key, entry.key))
        entry.value = input::Node(std::vector<input::Node>{fixed.value}, fixed.where);
    const bool is_range = entry.value.is_map() && entry.value["cases"].is_nothing();
    if (is_range && !input::check_keys(entry.value, {"from", "to", "count", "step", "cases"}, "a range", mistakes))
      continue;
    mistakes.attempt([&] {
      const Range range = is_range ? read_range(entry.value) : Range{};
      if (!(size * range.count <= limits::sweep_cases)) throw too_many(entry.where);
      axes_.push_back({entry.key, is_range ? points_of(entry, range) : listed_points(entry, mistakes)});
      size *= static_cast<double>(axes_.back().points.size());
    });
    if (size > limits::sweep_cases) throw too_many(entry.where);
  }
  mistakes.raise();
  size_ = static_cast<std::size_t>(size);
}

std::vector<const Axis::Point*> SweepPlan::points(std::size_t index) const {
  std::vector<const Axis::Point*> chosen(axes_.size());
  index /= variants_.size();
  for (std::size_t k = axes_.size(); k-- > 0; index /= axes_[k].points.size())
    chosen[k] = &axes_[k].points[index % axes_[k].points.size()];
  return chosen;
}

std::vector<std::string> SweepPlan::labels(std::size_t index) const {
  std::vector<std::string> labels;
  for (const Axis::Point* chosen : points(index)) labels.push_back(chosen->label);
  return labels;
}

std::vector<input::Setting> SweepPlan::settings(std::size_t index) const {
  std::vector<input::Setting> settings;
  for (const Axis::Point* chosen : points(index)) std::ranges::copy(chosen->settings, std::back_inserter(settings));
  return settings;
}

std::size_t SweepPlan::at_first_points(std::size_t index, const std::vector<bool>& axes) const {
  std::size_t stride = variants_.size();
  for (std::size_t k = axes_.size(); k-- > 0; stride *= axes_[k].points.size())
    if (axes[k]) index -= index / stride % axes_[k].points.size() * stride;
  return index;
}

std::string SweepPlan::describe(std::size_t index) const {
  std::vector<std::string> parts = labels(index);
  for (std::size_t k = 0; k < parts.size(); ++k) parts[k] = axes_[k].name + "=" + parts[k];
  if (const std::string& variant = variants_[variant_of(index)]; !variant.empty()) parts.insert(parts.begin(), variant);
  return parts.empty() ? "as written" : join(parts);
}

std::vector<std::size_t> SweepPlan::sample(std::size_t variant, std::size_t limit) const {
  std::size_t longest = 1;
  for (const Axis& axis : axes_) longest = std::max(longest, axis.points.size());
  const std::size_t count = std::min(longest, limit);
  std::vector<std::size_t> cases;
  for (std::size_t k = 0; k < count; ++k) {
    std::size_t index = 0;
    for (const Axis& axis : axes_)
      index = index * axis.points.size() + (count == 1 ? 0 : k * (longest - 1) / (count - 1)) % axis.points.size();
    cases.push_back(index * variants_.size() + variant);
  }
  return cases;
}

}  // namespace faultline::study
