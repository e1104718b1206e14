#include "study/sweep/baseline.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <unordered_map>
#include <utility>

#include "base/text.hpp"
#include "input/values.hpp"
#include "output/csv.hpp"
#include "study/run/checks.hpp"

namespace faultline::study {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double no_value = std::numeric_limits<double>::quiet_NaN();
constexpr double default_relative = 1e-3;

/// Well above rounding and what a spreadsheet drops; for a time, two samples at 10 kHz.
double default_absolute(const std::string& unit) {
  if (unit == "s") return 2e-4;
  if (unit == "deg") return 0.05;
  return unit == "pu" ? 1e-4 : 1e-6;
}

/// A label as it compares: spreadsheets write 0.50 as 0,5, 5 % as 5.00% and true as TRUE.
std::string plain_label(std::string_view label) {
  std::string text = plain_ascii_marks(trim(label));
  if (std::ranges::count(text, ',') == 1) std::ranges::replace(text, ',', '.');
  if (text.empty() || std::string_view("+-.0123456789").find(text.front()) == std::string_view::npos)
    return lower(text);
  try {
    const input::Reading reading = input::split_quantity(text, {});
    return reading.unit == "%" ? fmt::format("{:.8g}", reading.value(-2))
                               : fmt::format("{:.8g}{}", reading.value(), reading.unit);
  } catch (const InputError&) {
    return lower(text);
  }
}

std::string plain_heading(std::string_view heading) {
  std::string text = lower(plain_ascii_marks(heading));
  std::ranges::replace(text, ' ', '_');
  return text;
}

std::string row_key(const std::vector<std::string>& labels) {
  std::string key;
  for (const std::string& label : labels) key += plain_label(label) + '\n';
  return key;
}

std::optional<double> read_value(const output::CsvReader& reader, const output::CsvRow& row, std::size_t column,
                                 const std::string& name) {
  const std::string cell = lower(plain_ascii_marks(row.cells[column]));
  if (cell == "*") return std::nullopt;
  if (cell.empty() || cell == "nan") return no_value;
  if (cell == "inf" || cell == "+inf" || cell == "infinity") return infinity;
  if (cell == "-inf") return -infinity;
  if (const std::optional<double> value = reader.number(row.cells[column])) return *value;
  throw InputError(reader.where(row), fmt::format("in the column '{}', '{:.40}' is not a number, or its comma or point "
                                                  "could be read in two ways",
                                                  name, row.cells[column]));
}

std::string value_text(double value) {
  return std::isfinite(value) ? fmt::format("{:.6g}", value) : metric_text(value);
}

}  // namespace

double Move::share() const {
  return std::abs(change.value_or(0)) / std::max(std::abs(parse_number(before).value_or(0)), 1e-12);
}

Tolerances::Tolerances(const input::Node& section, const std::vector<Metric>& metrics,
                       const std::optional<models::Base>& base) {
  input::Mistakes mistakes;
  for (const input::Node::Entry& entry : section.as_map("a map of metrics, each with its tolerance")) {
    const auto metric =
        std::ranges::find_if(metrics, [&](const Metric& one) { return names_metric(entry.key, one.name); });
    if (metric == metrics.end() && !same_letters(entry.key, "default")) {
      std::vector<std::string> names = optional_metrics();
      if (std::ranges::any_of(names, [&](const std::string& name) { return names_metric(name, "." + entry.key); }))
        continue;
      for (const Metric& one : metrics) names.emplace_back(input::path_tail(one.name));
      mistakes.add(entry.where, input::unknown("metric", entry.key, names));
      continue;
    }
    if (entry.value.is_nothing()) continue;
    Band& band = bands_[lower(entry.key)];
    for (const input::Node& part : entry.value.one_or_more()) {
      mistakes.attempt([&] {
        if (!part.is_scalar()) throw part.mismatch("a tolerance, such as 0.01 pu or 1 %");
        const input::Reading reading = input::split_quantity(part.text(), part.where());
        if (reading.value() < 0) throw InputError(part.where(), "a tolerance cannot be negative");
        if (reading.unit == "%")
          band.relative = reading.value(-2);
        else
          band.absolute =
              in_metric_unit({part.text(), part.where()}, metric == metrics.end() ? "" : metric->unit, base);
      });
    }
    // The table drops the owner's name where there is only one.
    const auto same_metric = [&](const Metric& one) {
      return same_letters(input::path_tail(one.name), input::path_tail(entry.key));
    };
    if (std::ranges::all_of(metrics,
                            [&](const Metric& one) { return !same_metric(one) || same_letters(one.name, entry.key); }))
      bands_[lower(input::path_tail(entry.key))] = band;
  }
  mistakes.raise();
}

double Tolerances::allowed(const Metric& metric, double before) const {
  Band band{default_absolute(metric.unit), default_relative};
  for (const std::string& name : {std::string("default"), lower(input::path_tail(metric.name)), lower(metric.name)})
    if (const auto found = bands_.find(name); found != bands_.end() && !name.empty()) band = found->second;
  constexpr double written_precision = 1e-8;
  return std::max(band.absolute, std::max(band.relative, written_precision) * std::abs(before));
}

Baseline::Baseline(const std::filesystem::path& path, const SweepPlan& plan, Tolerances tolerances)
    : plan_(plan), tolerances_(std::move(tolerances)) {
  output::CsvReader reader(path);
  const output::CsvRow header = reader.header();
  std::vector<bool> is_metric(header.cells.size(), true);
  const auto take_column = [&](const std::string& name) {
    for (std::size_t k = 0; k < header.cells.size(); ++k) {
      if (!is_metric[k] || plain_heading(header.cells[k]) != plain_heading(name)) continue;
      is_metric[k] = false;
      return k;
    }
    throw InputError(reader.where(header),
                     fmt::format("the baseline has no column '{}': it must be a results.csv of the same sweep", name));
  };
  std::vector<std::size_t> keys{take_column("variant")};
  for (const Axis& axis : plan.axes()) keys.push_back(take_column(axis.name));
  const std::size_t status = take_column("status");
  std::vector<std::size_t> columns;
  for (std::size_t k = 0; k < header.cells.size(); ++k) {
    const std::string name = plain_heading(header.cells[k]);
    if (name == "message" && !columns.empty()) break;  // what follows is the user's own
    if (!is_metric[k] || name.empty() || name == "case" || name == "message" || name.starts_with("margin.")) continue;
    if (k > keys.front() && k < status)
      throw InputError(reader.where(header),
                       fmt::format("the baseline sweeps '{}', which this scenario does not", header.cells[k]));
    columns.push_back(k);
    metrics_.push_back(name);
  }
  if (columns.empty() && header.cells.size() < keys.size() + 3)
    throw InputError(reader.where(header), "the baseline has no metrics to compare");
  for (output::CsvRow row; reader.next(row);) {
    row.cells.resize(std::max(row.cells.size(), header.cells.size()));
    if (row.cells[status].empty() && row.filled() <= 1) continue;  // a note below the table
    std::vector<std::string> labels;
    labels.reserve(keys.size());
    for (const std::size_t k : keys) labels.push_back(row.cells[k]);
    Row entry{.description = fmt::format("line {}: {}", row.line, join(labels)), .status = lower(row.cells[status])};
    for (const std::size_t k : columns) entry.values.push_back(read_value(reader, row, k, header.cells[k]));
    entry.seen =
        std::ranges::any_of(plan.left_out(), [&](const std::string& name) { return same_letters(name, labels[0]); });
    rows_.emplace(row_key(labels), std::move(entry));
  }
  if (rows_.empty()) throw InputError(reader.where(header), "the baseline has no rows");
}

std::vector<Move> Baseline::compare(const CaseRecord& record) {
  std::vector<std::string> labels = plan_.labels(record.index);
  labels.insert(labels.begin(), plan_.variants()[plan_.variant_of(record.index)]);
  const auto found = rows_.find(row_key(labels));
  if (found == rows_.end()) return {{.what = "case", .before = "absent", .after = "new"}};
  Row& row = found->second;
  row.seen = true;
  std::vector<Move> moves;
  if (row.status != "*" && row.status != status_name(record.status))
    moves.push_back({"status", row.status, std::string(status_name(record.status))});
  if (record.metrics.empty() || row.status == "error" || row.status == "invalid") return moves;
  std::unordered_map<std::string, const Metric*> by_name;
  for (const Metric& metric : record.metrics) by_name[plain_heading(metric.name)] = &metric;
  for (std::size_t k = 0; k < metrics_.size(); ++k) {
    const std::optional<double>& value = row.values[k];
    if (!value) continue;
    const auto present = by_name.find(metrics_[k]);
    const Metric now = present == by_name.end() ? Metric{metrics_[k], "", no_value} : *present->second;
    const double before = *value;
    const double change = now.value - before;
    if (std::isfinite(change) ? std::abs(change) <= tolerances_.allowed(now, before) * (1 + 1e-9)
                              : now.value == before || (std::isnan(now.value) && std::isnan(before)))
      continue;
    moves.push_back({now.name, value_text(before), value_text(now.value), std::nullopt, now.unit});
    if (std::isfinite(change)) moves.back().change = change;
  }
  return moves;
}

std::vector<std::string> Baseline::unseen() const {
  std::vector<std::string> descriptions;
  for (const auto& [key, row] : rows_)
    if (!row.seen) descriptions.push_back(row.description);
  return descriptions;
}

}  // namespace faultline::study
