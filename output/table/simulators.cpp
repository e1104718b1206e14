#include "output/table/simulators.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/limits.hpp"
#include "base/text.hpp"
#include "output/companion.hpp"
#include "output/table/heading.hpp"

namespace faultline::output {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t pscad_channels_per_file = 10;

std::vector<std::string> words_of(const CsvRow& row) { return words(join(row.cells, " ")); }

bool heads_print(const std::vector<std::string>& cells) {
  return cells.size() > 2 && cells[0] == "Index" && cells[1] == "time";
}

/// The columns of one of a listing's tables.
struct PrintedTable {
  std::vector<std::string> headings;
  std::vector<std::vector<double>> rows;  ///< the index, the time and the values
};

void add_printed_row(const CsvReader& reader, const CsvRow& row, PrintedTable& table) {
  std::vector<double> values;
  for (const std::string& cell : words_of(row)) {
    const auto value = reader.number(cell);
    if (!value) throw InputError(reader.where(row), fmt::format("'{:.40}' is not a number", cell));
    values.push_back(*value);
  }
  if (values.size() != table.headings.size())
    throw InputError(reader.where(row), "this row is not as wide as its headings: the file may be truncated");
  if (!table.rows.empty() && values[1] < table.rows.back()[1])
    throw InputError(reader.where(row), "the time goes back: the file holds more than one run");
  table.rows.push_back(std::move(values));
}

/// The 2 of NAME_02.out, or 0.
std::size_t file_number(const fs::path& table) {
  const std::string stem = table.stem().string();
  const std::size_t mark = stem.find_last_not_of("0123456789");
  const bool numbered =
      mark != std::string::npos && stem[mark] == '_' && stem.size() - mark > 2 && stem.size() - mark < 6;
  return numbered ? std::stoul(stem.substr(mark + 1)) : 0;
}

std::string quoted_value(std::string_view line, const std::string& key) {
  const std::size_t at = line.find(key + "=\"");
  if (at == std::string_view::npos) return {};
  line.remove_prefix(at + key.size() + 2);
  return std::string(trim(line.substr(0, line.find('"'))));
}

}  // namespace

bool begins_spice_print(const CsvRow& headings, const CsvRow& rule) {
  return rule.cells[0].starts_with("-----") && heads_print(words_of(headings));
}

Waveforms read_spice_print(CsvReader& reader, const CsvRow& headings) {
  std::vector<PrintedTable> tables{{words_of(headings)}};
  bool in_table = true;  // and not among the titles between two, which may begin with a number
  for (CsvRow row; reader.next(row);) {
    const std::vector<std::string> cells = words_of(row);
    if (cells.empty() || cells[0].starts_with("-----")) continue;
    if (heads_print(cells) && cells != tables.back().headings) tables.push_back({cells});
    const bool numbered = cells.size() > 1 && reader.number(cells[0]) && reader.number(cells[1]);
    if (in_table && (numbered || (cells.size() == 1 && reader.number(cells[0]))))
      add_printed_row(reader, row, tables.back());
    else if (!numbered)
      in_table = heads_print(cells);
    else
      throw InputError(reader.where(row), "these numbers are below no headings, or below a damaged row");
  }
  Waveforms waveforms;
  const auto time = [](const std::vector<double>& row) { return row[1]; };
  for (const PrintedTable& table : tables) {
    if (table.rows.empty() || !std::ranges::equal(table.rows, tables[0].rows, {}, time, time))
      throw InputError(reader.where(headings), "the tables of this listing lack samples, or differ in their times");
    for (auto name = table.headings.begin() + 2; name != table.headings.end(); ++name)
      waveforms.channels.push_back({.name = *name, .unit = std::string(unit_of(*name))});
  }
  std::vector<double> values;
  for (std::size_t k = 0; k < tables[0].rows.size(); ++k) {
    values.push_back(time(tables[0].rows[k]));
    for (const PrintedTable& table : tables)
      values.insert(values.end(), table.rows[k].begin() + 2, table.rows[k].end());
  }
  waveforms.hold(std::move(values));
  return waveforms;
}

fs::path pscad_index(const fs::path& table) {
  std::string stem = table.stem().string();
  if (file_number(table) > 0) stem.erase(stem.rfind('_'));
  return in_any_case(table.parent_path() / (stem + ".inf"));
}

void name_from_pscad_index(Waveforms& waveforms, const fs::path& table) {
  const fs::path index = pscad_index(table);
  if (std::error_code absent; !fs::is_regular_file(index, absent)) return;
  const auto source = read_text(index, limits::table_bytes);
  std::vector<Channel> listed;
  for (const std::string_view line : split(source->text, '\n')) {
    if (!trim(line).starts_with("PGB(")) continue;
    Channel& channel =
        listed.emplace_back(Channel{.name = quoted_value(line, "Desc"), .unit = quoted_value(line, "Units")});
    if (channel.name.empty()) channel.name = fmt::format("channel{}", listed.size());
  }
  const std::size_t count = waveforms.channels.size();
  const std::size_t first = pscad_channels_per_file * (std::max<std::size_t>(file_number(table), 1) - 1);
  if (first + count == listed.size() || (count == pscad_channels_per_file && first + count < listed.size())) {
    std::copy_n(listed.begin() + static_cast<std::ptrdiff_t>(first), count, waveforms.channels.begin());
    return;
  }
  waveforms.warnings.push_back(
      {{},
       fmt::format("'{}' lists {} channels, which does not fit '{}'; its names and units are not used", index.string(),
                   listed.size(), table.string())});
}

}  // namespace faultline::output
