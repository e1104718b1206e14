#include "study/sweep/path_range.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "input/values.hpp"

namespace faultline::study {

using models::Dimension;

std::vector<double> in_one_unit(const std::vector<input::Node>& nodes, std::string& unit) {
  std::vector<double> values;
  bool shared = true;
  for (const input::Node& node : nodes) {
    if (!node.is_scalar()) throw node.mismatch("a number with its unit");
    const input::Reading reading = input::split_quantity(node.text(), node.where());
    if (std::ranges::count(values, 0.0) == std::ssize(values) && unit.empty()) unit = reading.unit;
    shared = shared && (reading.unit == unit || (reading.unit.empty() && reading.value() == 0));
    values.push_back(reading.value());
  }
  if (shared) return values;
  for (const Dimension dimension : {Dimension::number, Dimension::time, Dimension::frequency, Dimension::rocof,
                                    Dimension::angle, Dimension::voltage, Dimension::current, Dimension::power,
                                    Dimension::resistance, Dimension::inductance, Dimension::capacitance}) {
    unit = input::si_unit(dimension);
    if (input::Mistakes().attempt([&] {
          for (std::size_t k = 0; k < nodes.size(); ++k)
            values[k] = input::parse_quantity(nodes[k].text(), dimension, false, {}, {});
        }))
      return values;
  }
  throw InputError(nodes.back().where(), "give the ends of a range, and its step, in the same unit");
}

std::string quantity_text(double value, const std::string& unit, int digits) {
  return fmt::format("{:.{}g}{}{}", value, digits, unit.empty() ? "" : " ", unit);
}

PathRange::PathRange(const std::string& text, const input::ScenarioFile& file, const std::string& variant) {
  const std::size_t equals = text.find('=');
  const std::size_t dots = text.find("..", equals);
  if (dots == std::string::npos || equals == 0)
    throw InputError(fmt::format("'{}' is no range: write PATH=LOW..HIGH, such as line.scr=1..10", text));
  written = input::parse_setting(text);
  const Location& where = written.value.where();
  std::vector<input::Node> ends;
  for (const std::string& end : {text.substr(equals + 1, dots - equals - 1), text.substr(dots + 2)})
    ends.emplace_back(std::string(trim(end)), where);
  // In "10..80 Hz" the unit is that of both.
  const std::string last_unit = input::split_quantity(ends[1].text(), where).unit;
  if (input::split_quantity(ends[0].text(), where).unit.empty() && !last_unit.empty())
    ends[0] = input::Node(ends[0].text() + " " + last_unit, where);
  const std::vector<double> values = in_one_unit(ends, unit);
  low = std::min(values[0], values[1]);
  high = std::max(values[0], values[1]);
  if (low == high) throw InputError(where, "the ends of the range are equal");
  for (const double end : values) file.resolve(variant, {at(end)});
  whole = low == std::round(low) && high == std::round(high) &&
          !input::Mistakes().attempt([&] { file.resolve(variant, {at(low + 0.5)}); });
}

input::Setting PathRange::at(double value) const {
  return {written.key, written.where, input::Node(quantity_text(value, unit), written.value.where())};
}

double PathRange::between(double from, double to, double share) const {
  const double value = low > 0 && high >= 4 * low ? from * std::pow(to / from, share) : std::lerp(from, to, share);
  return whole ? std::round(value) : value;
}

}  // namespace faultline::study
