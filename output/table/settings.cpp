#include "output/table/settings.hpp"

#include <algorithm>
#include <cctype>
#include <map>

#include "base/text.hpp"
#include "output/table/heading.hpp"

namespace faultline::output {
namespace {

/// The keys of Yokogawa, LabVIEW, Tektronix and Rigol, in lower case and without their marks.
std::optional<Setting> setting_of(std::string_view cell) {
  using enum Setting;
  static const std::map<std::string, Setting> keys{{"tracename", names},
                                                   {"source", source},
                                                   {"vunit", units},
                                                   {"yunitlabel", units},
                                                   {"verticalunits", units},
                                                   {"verticalunit", units},
                                                   {"unit", units},
                                                   {"units", units},
                                                   {"hunit", time_unit},
                                                   {"horizontalunits", time_unit},
                                                   {"xunitlabel", time_unit},
                                                   {"xdimension", dimension},
                                                   {"hoffset", start},
                                                   {"x0", start},
                                                   {"t0", start},
                                                   {"hresolution", step},
                                                   {"deltax", step},
                                                   {"deltat", step},
                                                   {"sampleinterval", step},
                                                   {"tinc", step},
                                                   {"samplerate", rate},
                                                   {"samplingrate", rate}};
  std::string key = lower(cell);
  std::erase_if(key, [](char letter) { return std::string_view(" _:#").find(letter) != std::string_view::npos; });
  const auto found = keys.find(key);
  return found == keys.end() ? std::nullopt : std::optional(found->second);
}

bool starts_with_digit(const std::string& cell) { return std::isdigit(static_cast<unsigned char>(cell[0])) != 0; }

}  // namespace

bool is_key(const std::string& cell, Setting setting) { return setting_of(cell) == setting; }

bool is_setting(const CsvRow& row) {
  if (row.cells.size() < 2) return false;
  const std::string& value = row.cells[1];
  if (same_letters(row.cells[0], "time") || same_letters(row.cells[0], "date"))
    return starts_with_digit(value) && value.find_first_of(":/") != std::string::npos;
  const auto setting = setting_of(row.cells[0]);
  if (!setting || setting == Setting::source) return false;  // "Source" may also head the column of times
  if (setting == Setting::units) return std::ranges::none_of(row.cells, names_time);
  return *setting < Setting::start || std::isalpha(static_cast<unsigned char>(value[0])) == 0;
}

const CsvRow* find_setting(std::span<const CsvRow> rows, Setting setting) {
  const auto found = std::find_if(rows.rbegin(), rows.rend(), [&](const CsvRow& row) {
    return is_key(row.cells[0], setting) && (setting == Setting::source || is_setting(row));
  });
  return found == rows.rend() ? nullptr : &*found;
}

std::vector<std::string> setting_values(std::span<const CsvRow> rows, Setting setting) {
  const CsvRow* row = find_setting(rows, setting);
  std::vector<std::string> values = row == nullptr ? std::vector<std::string>{} : row->cells;
  std::erase_if(values, [&](const std::string& cell) { return cell.empty() || is_key(cell, setting); });
  return values;
}

std::optional<Sampling> stated_sampling(const CsvReader& reader, std::span<const CsvRow> rows) {
  Sampling sampling;
  const auto time_unit = setting_values(rows, Setting::time_unit);
  const auto read = [&](Setting setting) -> std::optional<double> {
    const auto values = setting_values(rows, setting);
    const auto first = values.empty() ? std::nullopt : reader.number(values[0]);
    if (!first) return std::nullopt;
    const bool has_unit = values.size() > 1 && !reader.number(values[1]);
    for (const std::string& value : values) sampling.shared &= reader.number(value).value_or(*first) == *first;
    if (setting == Setting::rate) return !has_unit || same_letters(values[1], "hz") ? 1 / *first : 0;
    return *first * seconds_in(has_unit ? values[1] : time_unit.empty() ? "s" : time_unit[0]);
  };
  const auto step = read(Setting::step);
  sampling.step = step ? *step : read(Setting::rate).value_or(0);
  sampling.start = read(Setting::start).value_or(0);
  return sampling.step > 0 && sampling.step < 1e9 ? std::optional(sampling) : std::nullopt;
}

bool lift_time_axis(const CsvReader& reader, std::vector<CsvRow>& rows) {
  std::vector<CsvRow> lifted;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    std::vector<std::string>& cells = rows[k].cells;
    const std::size_t start = std::ranges::find(cells, "start", lower) - cells.begin();
    if (start > 0 && start + 1 < cells.size() && same_letters(cells[start + 1], "increment") && k + 1 < rows.size()) {
      std::vector<std::string>& below = rows[k + 1].cells;
      below.resize(start + 2);
      if (!reader.number(below[start]) || reader.number(below[start + 1]).value_or(0) <= 0)
        throw InputError(reader.where(rows[k + 1]), "expected a time below 'Start' and a step below 'Increment'");
      lifted = {{rows[k].line, {"t0", below[start]}}, {rows[k].line, {"tInc", below[start + 1]}}};
      cells.resize(start);
      below.resize(start);
    }
    for (std::string& cell : cells) {
      const auto sides = split(cell, '=');
      const std::string key = lower(trim(sides[0]));
      if (sides.size() != 2 || &cell == cells.data() || (key != "t0" && key != "tinc")) continue;
      const std::string_view value = trim(sides[1].substr(0, sides[1].find_last_not_of('s') + 1));
      lifted.push_back({rows[k].line, {key, std::string(value)}});
      cell.clear();
    }
  }
  rows.insert(rows.begin(), lifted.begin(), lifted.end());
  return !lifted.empty();
}

}  // namespace faultline::output
