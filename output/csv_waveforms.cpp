#include "output/csv_waveforms.hpp"

#include <fmt/compile.h>
#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <limits>

#include "base/atomic_file.hpp"
#include "base/text.hpp"
#include "output/table/layout.hpp"
#include "output/table/simulators.hpp"

namespace faultline::output {
namespace {

constexpr std::size_t most_title_rows = 250;

/// LTspice begins each run of a stepped simulation so.
bool begins_run(const CsvRow& row) {
  return row.cells[0].starts_with("Step") && join(row.cells, " ").starts_with("Step Information");
}

/// Words, or a time of day. A mistyped number is neither.
bool is_remark(const std::string& cell) {
  return std::isalpha(static_cast<unsigned char>(cell[0])) != 0 || cell.find(':') != std::string::npos ||
         cell.find_first_of("0123456789") == std::string::npos;
}

/// Turns rows into values, the time first. A column of remarks counts as missing values, but only if it has no number.
class RowParser {
 public:
  RowParser(const CsvReader& reader, const TableLayout& layout)
      : reader_(reader), layout_(layout), has_number_(layout.columns.size()), remarks_(layout.columns.size()) {}

  void append(const CsvRow& row, std::vector<double>& values) {
    const std::size_t width = layout_.columns.size();
    if (begins_run(row)) throw InputError(reader_.where(row), "a second run begins here; export one step at a time");
    if (row.cells.size() < width || row.used() > width + (layout_.segmented ? 1 : 0)) {
      throw InputError(
          reader_.where(row),
          fmt::format("this row has {} cells where the table has {} columns: {}", row.cells.size(), width,
                      row.cells.size() < width     ? "the file may be truncated"
                      : reader_.separator() == ',' ? "a decimal comma needs quotes or another separator"
                                                   : "a heading is missing, or a cell holds the separator"));
    }
    values.push_back(time(row));
    for (const std::size_t k : layout_.channels) values.push_back(value(row, k, false));
  }

  /// For a segment with settings of its own.
  void restart(const Sampling& sampling) {
    sampling_ = sampling;
    count_ = 0;
  }

  std::vector<Diagnostic> warnings() const {
    std::vector<Diagnostic> found;
    for (std::size_t k = 0; k < remarks_.size(); ++k) {
      if (const auto& remark = remarks_[k])
        found.push_back(
            {remark->where, fmt::format("the column '{}' holds text, which is left out", layout_.columns[k].name)});
    }
    return found;
  }

 private:
  double time(const CsvRow& row) {
    if (layout_.times.empty()) return sampling_.start + count_++ * sampling_.step;
    const double time = value(row, layout_.times[0], true);
    for (std::size_t k = 1; k < layout_.times.size(); ++k) {
      if (value(row, layout_.times[k], true) == time) continue;
      throw InputError(
          reader_.where(row),
          fmt::format("columns {} and {} hold different times; export the channels one by one, or on one time axis",
                      layout_.times[0] + 1, layout_.times[k] + 1));
    }
    if (layout_.counts) return sampling_.start + time * sampling_.step;
    return layout_.seconds < 1 ? time / std::round(1 / layout_.seconds) : time * layout_.seconds;
  }

  double value(const CsvRow& row, std::size_t k, bool is_time) {
    const std::string& cell = row.cells[k];
    std::optional<Diagnostic>& remark = remarks_[k];
    if (const auto number = reader_.number(cell)) {
      if (remark) throw InputError(remark->where, remark->message);
      has_number_[k] = true;
      return *number;
    }
    if (is_time || !means_missing(cell)) {
      if (is_time || has_number_[k] || !is_remark(cell)) throw InputError(reader_.where(row), mistake(cell, k));
      if (!remark) remark = Diagnostic{reader_.where(row), mistake(cell, k)};
    }
    return std::numeric_limits<double>::quiet_NaN();
  }

  std::string mistake(const std::string& cell, std::size_t k) const {
    const bool has_marks = !cell.empty() && cell.find_first_not_of("0123456789+-.,") == std::string::npos;
    return fmt::format("'{:.40}' in the column '{}' is not a number{}", cell, layout_.columns[k].name,
                       has_marks ? " with the decimal mark of the other rows" : "");
  }

  const CsvReader& reader_;
  const TableLayout& layout_;
  Sampling sampling_ = layout_.sampling.value_or(Sampling{});
  double count_ = 0;
  std::vector<bool> has_number_;
  std::vector<std::optional<Diagnostic>> remarks_;  ///< each column's first
};

/// Reads on from the first of the settings that LabVIEW repeats before a segment, to its first sample. False at the
/// end.
bool skip_segment_header(CsvReader& reader, CsvRow& row, RowParser& parser) {
  std::vector<CsvRow> settings;
  while (!begins_samples(reader, settings, row)) {
    settings.push_back(row);
    if (settings.size() == most_title_rows)
      throw InputError(reader.where(settings[0]), "no samples follow these settings");
    if (!reader.next(row)) return false;
  }
  if (const auto sampling = stated_sampling(reader, settings)) parser.restart(*sampling);
  return true;
}

/// The rows that were read, each the time and then the channels.
struct Samples {
  std::vector<double> values;
  std::size_t width = 0;

  std::size_t rows() const { return values.size() / width; }
  double& at(std::size_t row, std::size_t column = 0) { return values[row * width + column]; }
  bool every_row(const std::function<bool(std::size_t row)>& holds, std::size_t first = 0) const {
    while (first < rows() && holds(first)) ++first;
    return first >= rows();
  }
};

/// Without headings, ngspice's wrdata shows only in that every other column is the time again.
void drop_repeated_times(Samples& samples, Waveforms& waveforms) {
  if (samples.width < 4 || samples.width % 2 != 0 || samples.rows() < 2) return;
  for (std::size_t k = 2; k < samples.width; k += 2)
    if (!samples.every_row([&](std::size_t row) { return samples.at(row, k) == samples.at(row); })) return;
  Samples kept{.width = samples.width / 2 + 1};
  for (std::size_t k = 0; k < samples.values.size(); ++k)
    if (k % samples.width == 0 || k % 2 == 1) kept.values.push_back(samples.values[k]);
  samples = std::move(kept);
  waveforms.channels.resize(samples.width - 1);
}

/// Judges the column of times as a whole: it may only number the samples, or have lost its digits in a spreadsheet.
void settle_time(Samples& samples, const TableLayout& layout, const Location& where, Waveforms& waveforms) {
  if (layout.times.empty() || layout.counts || samples.rows() < 2) return;
  const std::string& name = layout.columns[layout.times[0]].name;
  const double first = samples.at(0);
  const Sampling stated = layout.sampling.value_or(Sampling{});
  const auto nominal = [&](std::size_t row, double step) { return first + static_cast<double>(row) * step; };
  const bool rises = samples.every_row([&](std::size_t row) { return samples.at(row) > samples.at(row - 1); }, 1);
  const auto is_rounded = [&](std::size_t row) {  // to the three digits of 1.23E-04
    return std::abs(samples.at(row) - nominal(row, stated.step)) <=
           0.0051 * (std::abs(samples.at(row)) + std::abs(first));
  };
  const auto is_count = [&](std::size_t row) {
    return samples.at(row) == std::floor(samples.at(row)) &&
           (names_counter(name) || samples.at(row) == nominal(row, 1));
  };
  if (!layout.time_said && samples.every_row(is_count)) {
    const std::string doubt = "the first column only counts the samples, and nothing gives their time";
    if (!layout.sampling && names_counter(name)) throw InputError(where, doubt + "; add a column called 'time'");
    if (!layout.sampling) waveforms.warnings.push_back({where, doubt + "; it is taken for seconds"});
    for (std::size_t row = 0; row < samples.rows() && layout.sampling; ++row)
      samples.at(row) = stated.start + samples.at(row) * stated.step;
  } else if (!rises && layout.sampling && samples.every_row(is_rounded)) {
    for (std::size_t row = 0; row < samples.rows(); ++row) samples.at(row) = nominal(row, stated.step);
    waveforms.warnings.push_back(
        {where, fmt::format("the times have too few digits, so the stated step of {} s is used", stated.step)});
  }
  if (samples.at(samples.rows() - 1) == samples.at(0))
    throw InputError(where, fmt::format("the column '{}' cannot be the time: it never advances", name));
}

}  // namespace

Waveforms read_csv_waveforms(CsvReader reader) {
  std::vector<CsvRow> above;
  CsvRow row;
  for (;;) {
    if (above.size() == most_title_rows || !reader.next(row)) {
      throw InputError(reader.where(above.empty() ? CsvRow{} : above.back()),
                       "found no row of numbers; expected a column of times in seconds, then one for each channel");
    }
    if (!above.empty() && begins_spice_print(above.back(), row)) return read_spice_print(reader, above.back());
    if (begins_run(row)) continue;
    if (begins_samples(reader, above, row)) break;
    above.push_back(row);
  }
  const TableLayout layout = find_layout(reader, std::move(above), row);
  const Location start = reader.where(row);

  RowParser parser(reader, layout);
  Samples samples{.width = layout.channels.size() + 1};
  double previous = -std::numeric_limits<double>::infinity();
  do {
    if (layout.segmented && row.cells[0] == "Channels" && !skip_segment_header(reader, row, parser)) break;
    parser.append(row, samples.values);
    const double time = samples.at(samples.rows() - 1);
    if (time < previous || !std::isfinite(time)) {
      throw InputError(
          reader.where(row),
          fmt::format("the time goes from {} s to {} s{}", previous, time,
                      layout.time_said ? "" : "; no column is called 'time', so the first was taken for it"));
    }
    previous = time;
  } while (reader.next(row));

  Waveforms waveforms;
  for (const std::size_t k : layout.channels) waveforms.channels.push_back(layout.columns[k]);
  waveforms.warnings = parser.warnings();
  if (!layout.named) drop_repeated_times(samples, waveforms);
  settle_time(samples, layout, start, waveforms);
  waveforms.hold(std::move(samples.values));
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
