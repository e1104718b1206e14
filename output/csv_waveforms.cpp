#include "output/csv_waveforms.hpp"

#include <fmt/compile.h>
#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <limits>
#include <map>
#include <span>

#include "base/atomic_file.hpp"
#include "base/text.hpp"

namespace faultline::output {
namespace {

constexpr std::size_t most_title_rows = 250;

double seconds_in(std::string_view unit) {
  static const std::map<std::string, double> units{{"s", 1},
                                                   {"sec", 1},
                                                   {"second", 1},
                                                   {"seconds", 1},
                                                   {"ms", 1e-3},
                                                   {"msec", 1e-3},
                                                   {"milliseconds", 1e-3},
                                                   {"us", 1e-6},
                                                   {"usec", 1e-6},
                                                   {"µs", 1e-6},
                                                   {"μs", 1e-6},
                                                   {"ns", 1e-9},
                                                   {"min", 60},
                                                   {"microseconds", 1e-6}};
  const auto found = units.find(lower(unit));
  return found == units.end() ? 0 : found->second;
}

std::string_view bare(std::string_view unit) {
  const std::size_t first = unit.find_first_not_of("([ ");
  return first == std::string_view::npos ? "" : unit.substr(first, unit.find_last_not_of(")] ") + 1 - first);
}

bool is_unit(std::string_view word) {
  static const std::vector<std::string> others{"a",    "ka",   "ma", "amp", "ampere", "amps", "w",    "kw", "mw", "var",
                                               "kvar", "mvar", "hz", "rad", "deg",    "pu",   "p.u.", "%",  "-"};
  return seconds_in(word) != 0 || volts_in(word) != 0 || std::ranges::count(others, lower(word)) > 0;
}

/// "Va (kV)", "t/ms" and "time_ms" as name and unit. A lone letter after a space or underscore is a phase, not a unit.
std::pair<std::string_view, std::string_view> split_heading(std::string_view heading) {
  const bool bracketed = heading.ends_with(')') || heading.ends_with(']');
  const std::size_t mark = heading.find_last_of(bracketed ? "([" : "/_ ");
  if (mark == std::string_view::npos || mark == 0) return {heading, ""};
  const std::string_view unit = bare(heading.substr(mark + 1));
  const bool fits = bracketed || heading[mark] == '/' ? is_unit(unit) : seconds_in(unit) != 0 || volts_in(unit) > 1;
  return fits ? std::pair{trim(heading.substr(0, mark)), unit} : std::pair{heading, std::string_view()};
}

bool names_time(const std::string& heading) {
  static const std::vector<std::string> names{"t", "time", "zeit", "temps", "tiempo", "tempo", "tid", "timestamp"};
  const std::string plain = plain_ascii_marks(heading);
  std::string_view name = plain;
  if (name.starts_with('#')) name = trim(name.substr(1));
  return std::ranges::count(names, lower(name.substr(0, name.find_first_of(" _/([")))) > 0;
}

bool means_missing(const std::string& cell) {
  static const std::vector<std::string> marks{"", "nan", "-nan", "na", "n/a", "#n/a", "null"};
  return std::ranges::count(marks, lower(cell)) > 0;
}

std::size_t count_numbers(const CsvReader& reader, const CsvRow& row) {
  return std::ranges::count_if(row.cells, [&](const auto& cell) { return reader.number(cell).has_value(); });
}

bool holds_samples(const CsvReader& reader, const CsvRow& row) {
  const std::size_t numbers = count_numbers(reader, row);
  return numbers > 0 && numbers + std::ranges::count_if(row.cells, means_missing) == row.cells.size();
}

bool holds_units(const CsvRow& row) {
  return std::ranges::all_of(row.cells, [](const std::string& cell) { return cell.empty() || is_unit(bare(cell)); });
}

/// Spreadsheets pad rows with empty cells.
std::size_t used_width(const CsvRow& row) {
  std::size_t width = row.cells.size();
  while (width > 0 && row.cells[width - 1].empty()) --width;
  return width;
}

struct Columns {
  std::vector<Channel> all;
  std::size_t time = 0;
};

/// The columns, from the rows above the first sample.
Columns name_columns(std::vector<CsvRow> above, const CsvRow& first_sample) {
  CsvRow units;
  const bool only_names = above.size() == 1 && std::ranges::any_of(above[0].cells, names_time);
  if (!above.empty() && !only_names && holds_units(above.back())) {
    units = above.back();
    above.pop_back();
  }
  const auto wide = [&](const CsvRow& row) { return used_width(row) >= used_width(first_sample); };
  auto names = std::find_if(above.rbegin(), above.rend(),
                            [&](const CsvRow& row) { return wide(row) && std::ranges::any_of(row.cells, names_time); });
  if (names == above.rend()) names = std::find_if(above.rbegin(), above.rend(), wide);
  // Names that are too few still fix the width, or decimal commas between commas would pass as more channels.
  if (names == above.rend() && !above.empty() && above.back().filled() > 2) names = above.rbegin();
  const CsvRow headings = names == above.rend() ? CsvRow{} : *names;

  Columns columns;
  columns.all.resize(used_width(headings.cells.empty() ? first_sample : headings));
  const auto time = std::ranges::find_if(headings.cells, names_time);
  if (time != headings.cells.end()) columns.time = time - headings.cells.begin();
  for (std::size_t k = 0; k < columns.all.size(); ++k) {
    Channel& channel = columns.all[k];
    if (k < headings.cells.size()) channel.name = plain_ascii_marks(headings.cells[k]);
    channel.unit = k < units.cells.size() ? bare(units.cells[k]) : "";
    if (channel.unit.empty()) channel.unit = split_heading(channel.name).second;
    if (channel.name.empty()) channel.name = fmt::format("channel{}", k < columns.time ? k + 1 : k);
  }
  return columns;
}

double time_unit(const Channel& time, const Location& where) {
  const bool unknown_unit = time.unit.empty() && (time.name.ends_with(')') || time.name.ends_with(']'));
  if (time.unit.empty() && !unknown_unit) return 1;
  if (seconds_in(time.unit) != 0) return seconds_in(time.unit);
  throw InputError(where, fmt::format("the column '{}' should hold the time, in s, ms, us or ns", time.name));
}

/// Whether `row` stands right below the names, or their units, and has a time or mostly numbers. It is then the first
/// sample even if it has a mistake, which must not pass as one more title row.
bool below_names(const CsvReader& reader, std::span<const CsvRow> above, const CsvRow& row) {
  if (above.size() > 1 && holds_units(above.back())) above = above.first(above.size() - 1);
  if (above.empty() || used_width(above.back()) < 2) return false;
  const CsvRow& names = above.back();
  const std::size_t time = std::ranges::find_if(names.cells, names_time) - names.cells.begin();
  if (time >= std::min(names.cells.size(), row.cells.size())) return false;
  const bool as_wide = used_width(row) == used_width(names);
  if (reader.number(row.cells[time])) return time == 0 || as_wide;
  return as_wide && 2 * count_numbers(reader, row) > used_width(row);
}

/// Words, or a time of day. A mistyped number is neither.
bool is_remark(const std::string& cell) {
  return std::isalpha(static_cast<unsigned char>(cell[0])) != 0 || cell.find(':') != std::string::npos ||
         cell.find_first_of("0123456789") == std::string::npos;
}

/// Turns rows into values, the time first. A column of remarks counts as missing values, but only if it has no number.
class RowParser {
 public:
  RowParser(const CsvReader& reader, const Columns& columns)
      : reader_(reader), columns_(columns), has_number_(columns.all.size()), remarks_(columns.all.size()) {}

  void append(const CsvRow& row, std::vector<double>& values) {
    const std::size_t width = columns_.all.size();
    if (row.cells.size() < width || used_width(row) > width) {
      throw InputError(reader_.where(row),
                       fmt::format("this row has {} cells where the table has {} columns: {}", row.cells.size(), width,
                                   row.cells.size() < width ? "the file may be truncated"
                                                            : "a decimal comma needs quotes or another separator"));
    }
    values.push_back(value(row, columns_.time));
    for (std::size_t k = 0; k < width; ++k) {
      if (k != columns_.time) values.push_back(value(row, k));
    }
  }

  std::vector<Diagnostic> warnings() const {
    std::vector<Diagnostic> found;
    for (std::size_t k = 0; k < remarks_.size(); ++k) {
      if (const auto& remark = remarks_[k])
        found.push_back(
            {remark->where, fmt::format("the column '{}' holds text, which is left out", columns_.all[k].name)});
    }
    return found;
  }

 private:
  double value(const CsvRow& row, std::size_t k) {
    const std::string& cell = row.cells[k];
    std::optional<Diagnostic>& remark = remarks_[k];
    if (const auto number = reader_.number(cell)) {
      if (remark) throw InputError(remark->where, remark->message);
      has_number_[k] = true;
      return *number;
    }
    if (k == columns_.time || !means_missing(cell)) {
      if (k == columns_.time || has_number_[k] || !is_remark(cell))
        throw InputError(reader_.where(row), mistake(cell, k));
      if (!remark) remark = Diagnostic{reader_.where(row), mistake(cell, k)};
    }
    return std::numeric_limits<double>::quiet_NaN();
  }

  std::string mistake(const std::string& cell, std::size_t k) const {
    const bool has_marks = !cell.empty() && cell.find_first_not_of("0123456789+-.,") == std::string::npos;
    return fmt::format("'{:.40}' in the column '{}' is not a number{}", cell, columns_.all[k].name,
                       has_marks ? " with the decimal mark of the other rows" : "");
  }

  const CsvReader& reader_;
  const Columns& columns_;
  std::vector<bool> has_number_;
  std::vector<std::optional<Diagnostic>> remarks_;  ///< each column's first
};

}  // namespace

std::string_view without_unit(std::string_view heading) { return split_heading(heading).first; }

Waveforms read_csv_waveforms(CsvReader reader) {
  std::vector<CsvRow> above;
  CsvRow row;
  for (;; above.push_back(row)) {
    if (above.size() == most_title_rows || !reader.next(row)) {
      throw InputError(reader.where(above.empty() ? CsvRow{} : above.back()),
                       "found no row of numbers; expected a column of times in seconds, then one for each channel");
    }
    if (below_names(reader, above, row) || (holds_samples(reader, row) && row.cells.size() > 1)) break;
  }
  const Columns columns = name_columns(above, row);
  const std::size_t width = columns.all.size();
  if (width < 2) throw InputError(reader.where(row), "expected a column of times and at least one channel");
  const double seconds = time_unit(columns.all[columns.time], reader.where(above.empty() ? row : above.back()));

  RowParser parser(reader, columns);
  std::vector<double> values;
  double previous = -std::numeric_limits<double>::infinity();
  do {
    parser.append(row, values);
    double& time = values[values.size() - width];
    time = seconds < 1 ? time / std::round(1 / seconds) : time * seconds;
    if (time < previous || !std::isfinite(time)) {
      throw InputError(reader.where(row), fmt::format("the time goes from {} s to {} s", previous, time));
    }
    previous = time;
  } while (reader.next(row));

  Waveforms waveforms;
  waveforms.channels = columns.all;
  waveforms.channels.erase(waveforms.channels.begin() + static_cast<std::ptrdiff_t>(columns.time));
  waveforms.warnings = parser.warnings();
  waveforms.hold(std::move(values));
  return waveforms;
}

void write_csv_waveforms(const Waveforms& waveforms, const std::filesystem::path& path) {
  AtomicFile file(path);
  std::string text = "time";
  for (const Channel& channel : waveforms.channels) text += ',' + csv_cell(channel.name);
  text += '\n';
  waveforms.each_row([&](const double* row) {
    // Fifteen digits print 3 x 10 us as 3e-05, not as 3.0000000000000004e-05.
    fmt::format_to(std::back_inserter(text), "{:.15g}", row[0]);
    for (std::size_t k = 1; k < waveforms.width(); ++k) {
      text += ',';
      if (!std::isnan(row[k])) fmt::format_to(std::back_inserter(text), FMT_COMPILE("{}"), row[k]);
    }
    text += '\n';
    if (text.size() > (1 << 18)) {
      file.write(text);
      text.clear();
    }
  });
  file.write(text);
  file.commit();
}

}  // namespace faultline::output
