#include "input/gains_file.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>

#include "base/text.hpp"
#include "base/version.hpp"
#include "input/values.hpp"
#include "input/yaml_scalars.hpp"

namespace faultline::input {
namespace {

std::size_t columns(const models::Rows& rows) { return rows.empty() ? 0 : rows.front().size(); }

void require_size(const Node& entry, const char* name, const models::Rows& matrix, std::size_t rows, std::size_t cols) {
  if (matrix.size() == rows && columns(matrix) == cols) return;
  throw InputError(entry[name].is_nothing() ? entry.where() : entry[name].where(),
                   fmt::format("'{}' is {} x {}, but the other matrices need {} x {}", name, matrix.size(),
                               columns(matrix), rows, cols));
}

double read_figure(const Node::Entry& entry) {
  if (!entry.value.is_scalar())
    throw InputError(entry.where, "in gains: " + unknown("matrix", entry.key, {"a", "b", "c", "d"}));
  if (entry.value.text() == ".inf") return std::numeric_limits<double>::infinity();
  if (entry.value.text() == "-.inf") return -std::numeric_limits<double>::infinity();
  return read_number(entry.value);
}

}  // namespace

models::Gains read_gains(const Node& entry) {
  if (!entry.is_map()) throw entry.mismatch("FILE, FILE#ENTRY or {a, b, c, d}");
  models::Gains gains;
  for (const Node::Entry& item : entry.entries()) {
    const std::string key = lower(item.key);
    models::Rows* matrix = key == "a" ? &gains.a : key == "b" ? &gains.b : key == "c" ? &gains.c : nullptr;
    if (key == "d") matrix = &gains.d;
    if (item.value.type() == Node::Type::null) continue;
    if (matrix == nullptr)
      gains.figures[key] = read_figure(item);
    else if (models::Rows rows = read_matrix(item.value); columns(rows) > 0)
      *matrix = std::move(rows);
  }
  const bool dynamic = !gains.a.empty() || !gains.b.empty() || !gains.c.empty();
  if (dynamic ? gains.a.empty() || gains.b.empty() || gains.c.empty() : gains.d.empty())
    throw InputError(entry.where(), "gains need 'a', 'b', 'c' and 'd', or 'd' alone for a static gain");
  if (!dynamic) return gains;
  if (gains.d.empty()) gains.d.assign(gains.c.size(), std::vector<double>(columns(gains.b), 0.0));
  require_size(entry, "a", gains.a, gains.a.size(), gains.a.size());
  require_size(entry, "b", gains.b, gains.a.size(), columns(gains.b));
  require_size(entry, "c", gains.c, gains.c.size(), gains.a.size());
  require_size(entry, "d", gains.d, gains.c.size(), columns(gains.b));
  return gains;
}

std::string numbers_text(const std::vector<double>& numbers) {
  std::string text = "[";
  for (const double number : numbers) text.append(text.size() > 1 ? ", " : "").append(yaml_number(number));
  return text + "]";
}

std::string gains_text(const models::Gains& gains, const std::string& indent) {
  std::string text;
  for (const auto& [name, rows] : {std::pair{"a", &gains.a}, {"b", &gains.b}, {"c", &gains.c}, {"d", &gains.d}}) {
    if (columns(*rows) == 0) continue;
    text += fmt::format("{}{}:\n", indent, name);
    for (const std::vector<double>& row : *rows) text += fmt::format("{}- {}\n", indent, numbers_text(row));
  }
  for (const auto& [name, value] : gains.figures)
    if (!std::isnan(value)) text += fmt::format("{}{}: {}\n", indent, yaml_text(name), yaml_number(value));
  return text;
}

std::string gains_file_text(const std::vector<std::pair<std::string, const models::Gains*>>& entries) {
  std::string text = fmt::format("faultline: {}\n", format_version);
  for (const auto& [name, gains] : entries) text += yaml_text(name) + ":\n" + gains_text(*gains, "  ");
  return text;
}

}  // namespace faultline::input
