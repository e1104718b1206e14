#pragma once

#include <optional>
#include <span>
#include <vector>

#include "output/table/settings.hpp"
#include "output/waveforms.hpp"

namespace faultline::output {

/// What each column of a table of samples holds.
struct TableLayout {
  std::vector<Channel> columns;
  std::vector<std::size_t> channels;
  /// The column of times, then any that repeat it. Empty if only `sampling` tells the time.
  std::vector<std::size_t> times;
  double seconds = 1;      ///< in one unit of those columns
  bool time_said = false;  ///< whether a heading or unit says that they are times
  bool counts = false;     ///< whether they are known to number the samples instead
  std::optional<Sampling> sampling;
  bool named = false;
  bool segmented = false;  ///< LabVIEW's: a comment may end a row, and the settings may come again
};

/// Whether `row` has numbers, and otherwise only missing values.
bool holds_samples(const CsvReader& reader, const CsvRow& row);
bool means_missing(const std::string& cell);

/// Whether the samples begin with `row`, which follows the rows `above`.
bool begins_samples(const CsvReader& reader, std::span<const CsvRow> above, const CsvRow& row);

/// From the first sample and the rows above it. `reader` stands after that sample. Throws an InputError if no column
/// can be the time.
TableLayout find_layout(const CsvReader& reader, std::vector<CsvRow> above, const CsvRow& first);

}  // namespace faultline::output
