#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "base/text.hpp"
#include "study/report/wording.hpp"
#include "study/sweep/sweep_report.hpp"

namespace faultline::study {
namespace {

using namespace output::report;
using namespace wording;

constexpr std::size_t most_measures = 40;
constexpr std::size_t worst_per_variant = 5;
constexpr std::size_t most_listed = 100;

/// A check's margin or a metric, as the map offers it.
struct Column {
  std::string name;
  Measure measure;
  bool broken = false;  ///< a margin that is negative somewhere

  /// NaN if the case has no such value, and the worst possible if it could not be run or a check had nothing to judge.
  double value(const CaseRecord& record) const {
    const bool low_is_worse = measure.is_margin || measure.low_is_worse;
    if (record.status == CaseStatus::invalid || record.status == CaseStatus::error)
      return low_is_worse ? -HUGE_VAL : HUGE_VAL;
    const std::vector<Metric>& values = measure.is_margin ? record.margins : record.metrics;
    const auto found = std::ranges::find(values, name, &Metric::name);
    if (found == values.end()) return std::nan("");
    return measure.is_margin && std::isnan(found->value) ? -HUGE_VAL : found->value;
  }
};

/// The margins, then the metrics. The first leads the report, so it is a margin with a size, and one that fails if any
/// does.
std::vector<Column> find_columns(Journal& journal, std::size_t cases, const SweepSummary& summary) {
  std::vector<Column> columns;
  for (std::size_t index = 0; index < cases; ++index) {
    for (const Metric& margin : journal.read(index).margins) {
      auto known = std::ranges::find(columns, margin.name, &Column::name);
      if (known == columns.end())
        known = columns.insert(known, {margin.name, {"Margin of " + margin.name, margin.unit, true}});
      known->broken |= margin.value < 0;
    }
  }
  std::ranges::stable_sort(columns, {}, [](const Column& column) {
    return std::pair{column.measure.unit.empty(), !column.broken};
  });
  for (const Metric& metric : summary.columns) {
    const bool low_is_worse =
        std::ranges::any_of(std::array{"v1_min", "iq1", "iq2", "lowest_dc_voltage", "mode_damping", "lowest_frequency"},
                            [&](const char* name) { return metric.name.ends_with(name); });
    columns.push_back({metric.name, {metric_label(metric.name), metric.unit, false, low_is_worse}});
  }
  columns.resize(std::min(columns.size(), most_measures));
  return columns;
}

SweepMap empty_map(const SweepPlan& plan, const std::vector<Column>& columns) {
  std::vector<output::report::Axis> axes;
  for (const Axis& axis : plan.axes()) {
    auto& values = axes.emplace_back(output::report::Axis{axis.name}).values;
    for (const Axis::Point& point : axis.points) values.push_back(point.label);
  }
  std::vector<Measure> measures;
  measures.reserve(columns.size());
  for (const Column& column : columns) {
    measures.push_back(column.measure);
    measures.back().unit = shown_unit(column.measure.unit).text;
  }
  return {std::move(axes), plan.variants().size(), std::move(measures)};
}

std::vector<std::size_t> position_of(const SweepPlan& plan, std::size_t index) {
  std::vector<std::size_t> position(plan.axes().size());
  index /= plan.variants().size();
  for (std::size_t k = position.size(); k-- > 0; index /= plan.axes()[k].points.size())
    position[k] = index % plan.axes()[k].points.size();
  return position;
}

/// Keeps the few items of highest rank; of equal ones, the earliest.
template <class Item>
class Highest {
 public:
  using Rank = std::pair<double, double>;

  void offer(Rank rank, Item item, std::size_t room) {
    items.emplace(rank, std::move(item));
    if (items.size() > room) items.erase(std::prev(items.end()));
  }

  std::multimap<Rank, Item, std::greater<>> items;
};

Table table_of_cases(const SweepPlan& plan, const std::string& title, const std::string& caption,
                     const std::vector<std::string>& more, std::size_t numbers) {
  Table table{.title = title, .caption = caption, .head = {"Case", "Variant"}};
  for (const Axis& axis : plan.axes()) table.head.push_back(axis.name);
  table.head.insert(table.head.end(), more.begin(), more.end());
  table.text_columns = table.head.size() - numbers;
  return table;
}

void add_case(Table& table, const SweepPlan& plan, std::size_t index, const std::vector<Cell>& more) {
  auto& row = table.rows.emplace_back(
      std::vector<Cell>{{std::to_string(index + 1)}, {variant_name(plan.variants()[plan.variant_of(index)])}});
  for (const std::string& label : plan.labels(index)) row.push_back({label});
  row.insert(row.end(), more.begin(), more.end());
}

Cell cell_of(const Column& column, double value) {
  const bool fails = column.measure.is_margin && value < 0;
  return {fails && std::isinf(value) ? "no value" : value_text(value, column.measure.unit),
          fails ? Tone::bad : Tone::plain};
}

/// Gathers the report's parts in one pass over the cases, in bounded memory.
class Digest {
 public:
  Digest(const SweepPlan& plan, std::vector<Column> columns)
      : map(empty_map(plan, columns)), plan_(plan), columns_(std::move(columns)), worst_(plan.variants().size()) {}

  void add(const CaseRecord& record, const std::vector<Move>& moves) {
    std::vector<double> values;
    values.reserve(columns_.size());
    for (const Column& column : columns_)
      values.push_back(column.value(record) * shown_unit(column.measure.unit).factor);
    const std::size_t variant = plan_.variant_of(record.index);
    map.add(position_of(plan_, record.index), variant, values);
    if (record.status == CaseStatus::invalid || record.status == CaseStatus::error) {
      unfinished_.offer({}, record, most_listed);
    } else if (!values.empty()) {
      const Measure& lead = columns_.front().measure;
      const double badness = std::isnan(values[0])                 ? -HUGE_VAL
                             : lead.is_margin || lead.low_is_worse ? -values[0]
                                                                   : values[0];
      worst_[variant].offer({record.status == CaseStatus::fail ? 1 : 0, badness}, record, worst_per_variant);
    }
    for (const Move& move : moves) {
      moves_.offer({move.change ? 0 : 1, move.share()}, {record.index, move}, most_listed);
    }
    move_count_ += moves.size();
  }

  /// The variant's worst value of the leading measure.
  Cell lead_figure(std::size_t variant) const {
    if (worst_[variant].items.empty()) return {};
    const Measure& lead = columns_.front().measure;
    const std::size_t stride = columns_.size();
    const std::size_t share = map.cells().size() / worst_.size();
    double worst = std::nan("");
    for (std::size_t k = variant * share; k < (variant + 1) * share; k += stride) {
      worst = lead.is_margin || lead.low_is_worse ? std::fmin(worst, map.cells()[k]) : std::fmax(worst, map.cells()[k]);
    }
    const std::string text = std::isinf(worst) ? "–" : value_text(worst / shown_unit(lead.unit).factor, lead.unit);
    if (!lead.is_margin || !std::isfinite(worst)) return {text, Tone::plain, lead.name + ", worst case"};
    return {fmt::format("margin {}{}", worst > 0 ? "+" : "", text), Tone::plain,
            fmt::format("to the bound on {}, in the worst case", columns_.front().name)};
  }

  Table worst_cases() const {
    std::vector<const Column*> shown;
    std::vector<std::string> head{"Outcome"};
    for (const Column& column : columns_) {
      if (!shown.empty() && column.name != "peak_grid_current" && column.name != "recovery_time") continue;
      if (!shown.empty() && column.measure.is_margin) continue;
      shown.push_back(&column);
      head.push_back(column.measure.name);
    }
    Table table =
        table_of_cases(plan_, "Worst cases",
                       fmt::format("Up to {} of each variant, failures first.", worst_per_variant), head, shown.size());
    for (const auto& variant : worst_) {
      for (const auto& [rank, record] : variant.items) {
        std::vector<std::string> failed;
        for (const Metric& margin : record.margins) {
          if (!(margin.value >= 0)) failed.push_back(margin.name);
        }
        std::vector<Cell> cells{failed.empty() ? Cell{record.margins.empty() ? "ran" : "passes"}
                                               : Cell{join(failed), Tone::bad}};
        for (const Column* column : shown) cells.push_back(cell_of(*column, column->value(record)));
        add_case(table, plan_, record.index, cells);
      }
    }
    return table;
  }

  Table unfinished() const {
    const bool cut = unfinished_.items.size() == most_listed;
    Table table = table_of_cases(plan_, "Cases that could not be run",
                                 cut ? "The first of them; results.csv has all." : "", {"Cause"}, 0);
    for (const auto& [rank, record] : unfinished_.items)
      add_case(table, plan_, record.index, {{record.message, Tone::bad}});
    return table;
  }

  Table moved(const SweepSummary& summary) const {
    std::string caption =
        move_count_ == 0 ? "No case moved beyond its tolerance."
        : move_count_ > most_listed
            ? fmt::format("The {} largest of {} differences; moved.csv has all.", most_listed, move_count_)
            : "Differences beyond their tolerance, the largest first.";
    if (!summary.dropped.empty()) {
      caption += fmt::format(" The sweep lacks {} of the baseline, such as {}.",
                             counted(summary.dropped.size(), "case"), summary.dropped.front());
    }
    Table table = table_of_cases(plan_, "Moved from the baseline", caption, {"What", "Baseline", "Now", "Change"}, 3);
    for (const auto& [rank, item] : moves_.items) {
      const Move& move = item.second;
      const auto text = [&](const std::string& written) {
        const auto number = parse_number(written);
        return number ? value_text(*number, move.unit) : written == "inf" ? "never" : written;
      };
      const std::string change = move.change ? (*move.change > 0 ? "+" : "") + value_text(*move.change, move.unit) : "";
      add_case(table, plan_, item.first,
               {{metric_label(move.what)}, {text(move.before)}, {text(move.after)}, {change}});
    }
    return table;
  }

  SweepMap map;

 private:
  const SweepPlan& plan_;
  std::vector<Column> columns_;
  std::vector<Highest<CaseRecord>> worst_;
  Highest<CaseRecord> unfinished_;
  Highest<std::pair<std::size_t, Move>> moves_;
  std::size_t move_count_ = 0;
};

Cell verdict(const SweepSummary& summary, std::size_t cases, bool checked, bool has_baseline) {
  const std::size_t passed = summary.count(CaseStatus::pass);
  const std::size_t unfinished = cases - passed - summary.count(CaseStatus::fail);
  std::string tally = fmt::format("{} of {} {}", passed, counted(cases, "case"), checked ? "pass every check" : "ran");
  if (unfinished > 0) tally += fmt::format("; {} could not be run", unfinished);
  if (!has_baseline) {
    const Tone tone = passed == 0 ? Tone::bad : passed < cases ? Tone::warning : checked ? Tone::good : Tone::plain;
    return {tally, tone, checked ? "" : "Add 'checks' to the scenario for margins and a pass or fail."};
  }
  if (summary.flagged + summary.dropped.size() == 0)
    return {"Nothing moved from the baseline", Tone::good, tally + '.'};
  const std::string dropped =
      summary.dropped.empty() ? "" : fmt::format(", and the sweep lacks {} of its own", summary.dropped.size());
  return {fmt::format("{} of {} moved from the baseline{}", summary.flagged, counted(cases, "case"), dropped),
          Tone::bad, tally + '.'};
}

}  // namespace

void write_sweep_report(const CaseRunner& runner, Journal& journal, Baseline* baseline, const SweepSummary& summary) {
  const SweepPlan& plan = runner.plan();
  const std::vector<Column> columns = find_columns(journal, plan.size(), summary);
  const bool checked = !columns.empty() && columns.front().measure.is_margin;
  Digest digest(plan, columns);
  for (std::size_t index = 0; index < plan.size(); ++index) {
    const CaseRecord record = journal.read(index);
    digest.add(record, baseline != nullptr ? baseline->compare(record) : std::vector<Move>{});
  }

  Page page = titled_page(runner.variants().front());
  for (const Axis& axis : plan.axes())
    page.subtitle += fmt::format(" · {}: {}", axis.name, counted(axis.points.size(), "value"));
  page.verdict = verdict(summary, plan.size(), checked, baseline != nullptr);
  const std::size_t each = plan.size() / plan.variants().size();
  for (std::size_t k = 0; k < plan.variants().size(); ++k) {
    const std::size_t passed = summary.counts[k].at(static_cast<std::size_t>(CaseStatus::pass));
    page.variants.push_back(variant_name(plan.variants()[k]));
    page.cards.push_back(
        {page.variants.back(),
         digest.lead_figure(k),
         {fmt::format("{} of {} {}", passed, each, checked ? "pass" : "ran"), passed < each ? Tone::bad
                                                                              : checked     ? Tone::good
                                                                                            : Tone::plain}});
  }
  if (baseline != nullptr) page.tables.push_back(digest.moved(summary));
  for (const Table& table : {digest.worst_cases(), digest.unfinished()}) {
    if (!table.rows.empty()) page.tables.push_back(table);
  }
  page.map = std::move(digest.map);
  write_page(page, runner.options().folder / "report.html");
}

}  // namespace faultline::study
