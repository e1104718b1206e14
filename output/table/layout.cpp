#include "output/table/layout.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"
#include "output/table/heading.hpp"

namespace faultline::output {
namespace {

constexpr std::size_t side_header_rows = 20;
constexpr std::size_t side_header_width = 3;

std::size_t count_numbers(const CsvReader& reader, const CsvRow& row) {
  return std::ranges::count_if(row.cells, [&](const auto& cell) { return reader.number(cell).has_value(); });
}

bool has_time_name(const CsvRow& row) { return !is_setting(row) && std::ranges::any_of(row.cells, names_time); }

std::size_t known_units(const CsvRow& row) {
  return std::ranges::count_if(row.cells, [](const std::string& cell) { return is_unit(bare(cell)); });
}

/// Whether `row` gives the units of the headings in `names`. Not every unit need be one that we know.
bool holds_units(const CsvRow& row, const CsvRow& names) {
  const std::size_t known = known_units(row);
  if (known == row.filled()) return true;
  if (known == 0 || has_time_name(row) || is_setting(row) || is_setting(names)) return false;
  if (names.filled() < 2 || names.used() < row.used()) return false;
  return has_time_name(names) || seconds_in(bare(row.cells[0])) != 0 || row.cells[0] == "Sequence" ||
         std::ranges::any_of(row.cells,
                             [](const std::string& cell) { return bare(cell).size() > 1 && is_unit(bare(cell)); });
}

/// Whether `row` stands right below the names, or their units, and has a time or mostly numbers. It is then the first
/// sample even if it has a mistake, which must not pass as one more title row.
bool below_names(const CsvReader& reader, std::span<const CsvRow> above, const CsvRow& row) {
  if (above.size() > 1 && holds_units(above.back(), above[above.size() - 2])) above = above.first(above.size() - 1);
  if (above.empty() || above.back().used() < 2 || is_setting(above.back()) || is_setting(row)) return false;
  const CsvRow& names = above.back();
  const std::size_t time = std::ranges::find_if(names.cells, names_time) - names.cells.begin();
  if (time >= std::min(names.cells.size(), row.cells.size())) return false;
  const bool as_wide = row.used() == names.used();
  if (reader.number(row.cells[time])) return time == 0 || as_wide;
  const bool stamped = row.cells[time].find(':') != std::string::npos;
  return as_wide && 2 * count_numbers(reader, row) + (stamped ? 1 : 0) > row.used();
}

/// Tektronix's TDS series writes three columns of settings to the left of each trace's times and values.
bool has_side_header(const CsvReader& reader, const CsvRow& row) {
  return row.cells.size() > 4 && row.cells[0] == "Record Length" && !reader.number(row.cells[2]) &&
         reader.number(row.cells[3]) && reader.number(row.cells[4]);
}

TableLayout side_header_layout(CsvReader reader, const CsvRow& first) {
  std::vector<CsvRow> rows{first};
  for (CsvRow row; rows.size() < side_header_rows && reader.next(row);) rows.push_back(row);
  TableLayout layout{.columns = std::vector<Channel>(first.used()), .time_said = true, .named = true};
  for (std::size_t left = 0; left + side_header_width + 1 < first.used(); ++left) {
    if (first.cells[left] != first.cells[0]) continue;
    std::vector<CsvRow> settings;
    for (const CsvRow& row : rows)
      if (left + 1 < row.cells.size()) settings.push_back({row.line, {row.cells[left], row.cells[left + 1]}});
    const auto value = [&](Setting setting, const std::string& otherwise) {
      const auto values = setting_values(settings, setting);
      return values.empty() ? otherwise : values[0];
    };
    const std::size_t time = left + side_header_width;
    layout.times.push_back(time);
    layout.columns[time] = {.name = "time", .unit = value(Setting::time_unit, "s")};
    for (std::size_t k = time + 1; k < first.used() && reader.number(first.cells[k]); ++k) {
      layout.channels.push_back(k);
      layout.columns[k] = {.name = k == time + 1 ? value(Setting::source, "") : "", .unit = value(Setting::units, "")};
    }
    layout.sampling = stated_sampling(reader, settings);
  }
  return layout;
}

/// Puts together again what the separator cut: "v(a,b)", and between blanks "# time" and "Va (kV)".
void mend_headings(CsvRow& row, char separator) {
  std::vector<std::string> cells;
  for (const std::string& cell : row.cells) {
    const std::string before = cells.empty() ? "" : cells.back();
    const bool open = std::ranges::count(before, '(') > std::ranges::count(before, ')') && cell.ends_with(')');
    const bool unit = (cell.starts_with('(') || cell.starts_with('[')) && !before.empty() && bare(before) == before;
    if (open || (separator == ' ' && (unit || before == "#" || before == "%")))
      cells.back() += separator + cell;
    else
      cells.push_back(cell);
  }
  row.cells = std::move(cells);
}

/// Whether a row above the samples can be their headings, and is not a title that the separator happens to cut.
bool can_name(const CsvReader& reader, const CsvRow& row, const CsvRow& first) {
  if (is_setting(row) || row.used() < first.used()) return false;
  if (reader.separator() == ' ') return row.used() == first.used() || seconds_in(unit_of(row.cells[0])) != 0;
  const std::size_t time = std::ranges::find_if(row.cells, names_time) - row.cells.begin();
  if (time < row.cells.size()) return time == 0 || (time < first.used() && !first.cells[time].empty());
  const bool above_nothing = first.cells[0].empty() && !row.cells[0].empty() && unit_of(row.cells[0]).empty();
  return row.used() <= first.cells.size() && !above_nothing;
}

/// Names that are too few still fix the width, or decimal commas between commas would pass as more channels.
bool names_too_few(const CsvReader& reader, const CsvRow& row, const CsvRow& first) {
  if (is_setting(row) || row.filled() < 2 || row.used() >= first.used()) return false;
  if (reader.separator() == ' ') return seconds_in(unit_of(row.cells[0])) != 0;
  const auto has_point = [](const std::string& cell) { return cell.find('.') != std::string::npos; };
  return row.filled() > 2 &&
         (has_time_name(row) || (reader.separator() == ',' && std::ranges::none_of(first.cells, has_point)));
}

struct Headings {
  CsvRow names;
  CsvRow units;
  std::size_t shift = 0;  ///< 1 if the samples have no cell below the settings' keys
};

Headings find_headings(const CsvReader& reader, std::vector<CsvRow> above, const CsvRow& first) {
  Headings found;
  if (const CsvRow* traces = find_setting(above, Setting::names); traces != nullptr && traces->used() > 1) {
    found.names = *traces;
    found.names.cells[0].clear();
    found.shift = traces->used() == first.used() + 1 && !first.cells[0].empty() ? 1 : 0;
    if (found.shift == 1) found.names.cells.erase(found.names.cells.begin());
    return found;
  }
  for (CsvRow& row : above) {
    if (row.filled() == 1 && names_time(row.cells[0]) && words(row.cells[0]).size() == first.used())
      row.cells = words(row.cells[0]);  // blanks between the names, and tabs between the numbers
    if (row.used() > first.used()) mend_headings(row, reader.separator());
    if (row.cells[0] == "X_Value" && row.cells[row.used() - 1] == "Comment") row.cells.resize(row.used() - 1);
  }
  if (!above.empty() && holds_units(above.back(), above.size() > 1 ? above[above.size() - 2] : CsvRow{})) {
    found.units = above.back();
    above.pop_back();
  }
  const auto fits = [&](const CsvRow& row) { return can_name(reader, row, first); };
  auto names = std::find_if(above.rbegin(), above.rend(), [&](const CsvRow& row) {
    return (fits(row) && has_time_name(row)) || row.cells[0] == "X_Value";
  });
  if (names == above.rend()) names = std::find_if(above.rbegin(), above.rend(), fits);
  if (names == above.rend() && !above.empty() && names_too_few(reader, above.back(), first)) names = above.rbegin();
  if (names == above.rend()) return found;
  found.names = *names;
  if (found.units.cells.empty() && names != above.rbegin() && holds_units(*(names - 1), *names))
    found.units = *(names - 1);
  return found;
}

bool has_other_unit(const Channel& column) {
  if (!column.unit.empty()) return seconds_in(column.unit) == 0 && column.unit != "-" && column.unit != "Sequence";
  return column.name.ends_with(')') || column.name.ends_with(']');
}

/// How well a column's heading speaks for its being the time; 0 if not at all.
int claim_to_time(const Channel& column, bool leftmost) {
  if (has_other_unit(column)) return 0;
  const std::string_view name = without_unit(column.name);
  const bool timed = seconds_in(column.unit) != 0;
  if (!names_time(column.name)) return timed && leftmost ? 3 : 0;
  if (name.find_first_of(" _.") != std::string_view::npos || name == "T") return leftmost ? 3 : timed ? 2 : 1;
  return 4;
}

/// The column of times. Nothing if there is none, so that the settings must tell the time.
std::optional<std::size_t> find_time(const CsvReader& reader, const TableLayout& layout, const CsvRow& first,
                                     std::size_t left) {
  const std::vector<Channel>& columns = layout.columns;
  const auto cell = [&](std::size_t k) { return k < first.cells.size() ? first.cells[k] : ""; };
  const auto stamped = [&](std::size_t k) { return cell(k).find_first_of(":/") != std::string::npos; };
  std::size_t best = left;
  const auto claim = [&](std::size_t k) { return stamped(k) ? 0 : claim_to_time(columns[k], k == left); };
  for (std::size_t k = left; k < columns.size(); ++k)
    if (claim(k) > claim(best)) best = k;
  if (claim(best) > 0) return best;

  const Channel& column = columns[left];
  const bool other = !reader.number(cell(left)) || has_other_unit(column) || names_quantity(column.name);
  const auto timed = [](const Channel& candidate) { return seconds_in(candidate.unit) != 0; };
  const std::size_t next = std::ranges::find_if(columns, timed) - columns.begin();
  const bool yields = other || names_counter(column.name) || (column.name.empty() && next == left + 1);
  if (yields && std::ranges::count_if(columns, timed) == 1 && !stamped(next)) return next;
  return other ? std::nullopt : std::optional(left);
}

/// Sorts the columns into times and channels.
void assign_columns(const CsvReader& reader, TableLayout& layout, const Headings& headings, const CsvRow& first) {
  const std::vector<Channel>& columns = layout.columns;
  const auto empty = [&](std::size_t k) { return k >= first.cells.size() || first.cells[k].empty(); };
  const auto blank = [&](std::size_t k) { return columns[k].name.empty() && empty(k); };
  const auto is_measured = [&](std::size_t k) { return has_other_unit(columns[k]) || names_quantity(columns[k].name); };
  std::size_t left = 0;  // a spreadsheet makes a column of the blanks that begin a line
  while (!layout.sampling && left + 1 < columns.size() && blank(left)) ++left;
  const std::size_t none = columns.size();
  const std::size_t time = headings.shift == 1 ? none : find_time(reader, layout, first, left).value_or(none);
  const bool timed = time != none && !(empty(time) && layout.sampling);
  if (timed) {
    layout.times.push_back(time);
  } else if (!layout.sampling) {
    const std::string found =
        empty(left) || reader.number(first.cells[left]) ? "" : fmt::format(", not '{:.40}'", first.cells[left]);
    throw InputError(
        reader.where(found.empty() && layout.named ? headings.names : first),
        fmt::format(
            "no column is the time: '{}' should hold it, in s, ms, us or ns{}, or another column be called 'time'",
            columns[left].name.empty() ? "the first" : columns[left].name, found));
  }
  for (std::size_t k = left; k < columns.size(); ++k) {
    const bool repeats = timed && k > time && !columns[k].name.empty() && columns[k].name == columns[time].name;
    const bool is_time =
        timed ? k == time : k == left && !is_measured(k) && (empty(k) || !reader.number(first.cells[k]));
    if (repeats) layout.times.push_back(k);
    if (!is_time && !repeats) layout.channels.push_back(k);
  }
  if (layout.times.size() > 1) std::erase_if(layout.channels, blank);
}

/// Units from rows of settings, for the columns that have none yet.
void add_stated_units(TableLayout& layout, std::span<const CsvRow> above, std::size_t shift) {
  const std::vector<std::string> values = setting_values(above, Setting::units);
  const CsvRow* row = find_setting(above, Setting::units);
  for (std::size_t k = 0; k < layout.channels.size() && row != nullptr; ++k) {
    const std::size_t cell = layout.channels[k] + shift;
    const std::string unit = values.size() == layout.channels.size() ? values[k]
                             : cell < row->cells.size()              ? row->cells[cell]
                                                                     : "";
    std::string& own = layout.columns[layout.channels[k]].unit;
    if (own.empty() && !is_key(unit, Setting::units) && unit.find(':') == std::string::npos) own = bare(unit);
  }
  const std::vector<std::string> time_unit = setting_values(above, Setting::time_unit);
  if (!time_unit.empty() && !layout.times.empty() && layout.columns[layout.times[0]].unit.empty() &&
      seconds_in(time_unit[0]) != 1)
    layout.columns[layout.times[0]].unit = time_unit[0];
}

TableLayout headed_layout(const CsvReader& reader, std::vector<CsvRow> above, const CsvRow& first) {
  const bool lifted = lift_time_axis(reader, above);
  for (const std::string& dimension : setting_values(above, Setting::dimension)) {
    if (!names_time(dimension)) {
      throw InputError(reader.where(*find_setting(above, Setting::dimension)),
                       fmt::format("these samples are over '{}', not over time", dimension));
    }
  }
  const Headings headings = find_headings(reader, above, first);
  TableLayout layout{.sampling = stated_sampling(reader, above), .named = !headings.names.cells.empty()};
  layout.segmented = layout.named && headings.names.cells[0] == "X_Value";
  layout.columns.resize((layout.named ? headings.names : first).used());
  for (std::size_t k = 0; k < layout.columns.size(); ++k) {
    Channel& column = layout.columns[k];
    if (layout.named) column.name = plain_ascii_marks(headings.names.cells[k]);
    if (k < headings.units.cells.size()) column.unit = bare(headings.units.cells[k]);
    if (const std::string_view own = unit_of(column.name); !own.empty() && (column.unit.empty() || column.unit == "-"))
      column.unit = own;
    if (column.unit.empty() && k == 0 && seconds_in(bare(column.name)) != 0) column.unit = bare(column.name);
  }
  assign_columns(reader, layout, headings, first);
  add_stated_units(layout, above, headings.shift);
  if (layout.times.empty()) return layout;
  Channel& time = layout.columns[layout.times[0]];
  layout.time_said = names_time(time.name) || seconds_in(time.unit) != 0;
  layout.counts = time.unit == "Sequence" || (lifted && !layout.time_said);
  if (layout.counts || time.unit == "-") time.unit.clear();
  return layout;
}

}  // namespace

bool means_missing(const std::string& cell) {
  static const std::vector<std::string> marks{"", "nan", "-nan", "na", "n/a", "#n/a", "null"};
  return std::ranges::count(marks, lower(cell)) > 0;
}

bool holds_samples(const CsvReader& reader, const CsvRow& row) {
  const std::size_t numbers = count_numbers(reader, row);
  return numbers > 0 && numbers + std::ranges::count_if(row.cells, means_missing) == row.cells.size();
}

bool begins_samples(const CsvReader& reader, std::span<const CsvRow> above, const CsvRow& row) {
  if (has_side_header(reader, row) || below_names(reader, above, row)) return true;
  const bool clean = holds_samples(reader, row);
  if (clean && row.cells.size() > 1) return true;
  // Below a stated time axis, one number is a sample, and a sample with a mistake is no title.
  if (!clean &&
      !(2 * count_numbers(reader, row) > row.filled() && (row.cells[0].empty() || reader.number(row.cells[0]))))
    return false;
  std::vector<CsvRow> settings(above.begin(), above.end());
  return lift_time_axis(reader, settings) || stated_sampling(reader, settings);
}

TableLayout find_layout(const CsvReader& reader, std::vector<CsvRow> above, const CsvRow& first) {
  const Location where = reader.where(above.empty() ? first : above.back());
  TableLayout layout = has_side_header(reader, first) ? side_header_layout(reader, first)
                                                      : headed_layout(reader, std::move(above), first);
  if (layout.channels.empty())
    throw InputError(reader.where(first), "expected a column of times and at least one channel");
  if (layout.times.empty() || layout.counts) {
    if (!layout.sampling)
      throw InputError(where, "the samples are numbered, but no 'Start' and 'Increment' give their time");
    if (!layout.sampling->shared)
      throw InputError(where, "the channels are sampled at different times; export them one by one");
  }
  for (std::size_t k = 0; k < layout.channels.size(); ++k) {
    std::string& name = layout.columns[layout.channels[k]].name;
    if (name.empty()) name = fmt::format("channel{}", k + 1);
  }
  if (layout.times.empty()) return layout;
  Channel& time = layout.columns[layout.times[0]];
  if (time.name.empty()) time.name = "time";
  if (!time.unit.empty()) layout.seconds = seconds_in(time.unit);
  if (layout.seconds == 0)
    throw InputError(where, fmt::format("the column '{}' should hold the time, in s, ms, us or ns, not in {}",
                                        time.name, time.unit));
  return layout;
}

}  // namespace faultline::output
