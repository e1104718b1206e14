#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "output/csv.hpp"

/// What instruments write above their samples: rows of a key, then a value for each channel.
namespace faultline::output {

enum class Setting { names, source, units, time_unit, dimension, start, step, rate };

/// In seconds.
struct Sampling {
  double start = 0;
  double step = 0;
  bool shared = true;  ///< by all channels
};

/// Whether `cell` is a key for `setting`.
bool is_key(const std::string& cell, Setting setting);
/// Whether the row is a setting, or a date or time of day, and so holds neither headings nor a sample.
bool is_setting(const CsvRow& row);
/// The last row with that setting; null if there is none.
const CsvRow* find_setting(std::span<const CsvRow> rows, Setting setting);
/// Its values, without the empty cells and the keys between blocks that stand side by side.
std::vector<std::string> setting_values(std::span<const CsvRow> rows, Setting setting);

/// The time axis that the settings state, if they do.
std::optional<Sampling> stated_sampling(const CsvReader& reader, std::span<const CsvRow> rows);

/// Rigol puts its time axis to the right of the headings, as "Start,Increment" over two numbers or as "t0 = 0, tInc =
/// 1e-6". This turns it into rows of settings. Returns whether there was one.
bool lift_time_axis(const CsvReader& reader, std::vector<CsvRow>& rows);

}  // namespace faultline::output
