#include "input/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <numbers>

#include "base/text.hpp"

namespace faultline::input {
namespace {

using models::Dimension;
using std::numbers::pi;

struct Unit {
  Dimension dimension;
  std::string_view spellings;  ///< in lower case, each between bars
  double factor = 1;
};

constexpr auto units = std::to_array<Unit>({
    {Dimension::time, "|s|sec|secs|second|seconds|"},
    {Dimension::time, "|min|", 60},
    {Dimension::frequency, "|hz|hertz|"},
    {Dimension::frequency, "|rad/s|", 1 / (2 * pi)},
    {Dimension::rocof, "|hz/s|"},
    {Dimension::angular_rate, "|rad/s|rad/sec|1/s|/s|"},
    {Dimension::angular_rate, "|hz|hertz|", 2 * pi},
    {Dimension::angle, "|rad|radian|radians|"},
    {Dimension::angle, "|deg|degs|degree|degrees|°|º|˚|", pi / 180},
    {Dimension::voltage, "|v|volt|volts|vac|vrms|"},
    {Dimension::dc_voltage, "|v|volt|volts|vdc|"},
    {Dimension::current, "|a|amp|amps|ampere|amperes|"},
    {Dimension::power, "|w|watt|watts|va|var|vars|"},
    {Dimension::resistance, "|ohm|ohms|\u03A9|\u2126|\u03C9|"},
    {Dimension::inductance, "|h|henry|henries|"},
    {Dimension::capacitance, "|f|farad|farads|"},
});

struct Prefix {
  std::string_view letters;
  int exponent;
};

/// The capitals K, U and N are not SI, but can mean nothing else.
constexpr auto prefixes = std::to_array<Prefix>(
    {{"", 0},    {"m", -3}, {"k", 3},    {"u", -6},   {"\u00B5", -6}, {"\u03BC", -6}, {"M", 6},    {"n", -9},
     {"p", -12}, {"G", 9},  {"T", 12},   {"K", 3},    {"U", -6},      {"N", -9},      {"c", -2},   {"d", -1},
     {"da", 1},  {"h", 2},  {"f", -15},  {"a", -18},  {"z", -21},     {"y", -24},     {"P", 15},   {"E", 18},
     {"Z", 21},  {"Y", 24}, {"kilo", 3}, {"mega", 6}, {"milli", -3},  {"micro", -6},  {"nano", -9}});

struct Naming {
  std::string_view noun;
  std::string_view si;
  std::string_view accepted;
};

Naming naming(Dimension dimension) {
  switch (dimension) {
    case Dimension::time:
      return {"a time", "s", "s or cycles"};
    case Dimension::frequency:
      return {"a frequency", "Hz", "Hz or pu"};
    case Dimension::rocof:
      return {"a rate of change of frequency", "Hz/s", "Hz/s"};
    case Dimension::angular_rate:
      return {"an angular frequency", "rad/s", "rad/s or Hz"};
    case Dimension::angle:
      return {"an angle", "rad", "deg or rad"};
    case Dimension::voltage:
    case Dimension::dc_voltage:
      return {"a voltage", "V", "V or pu"};
    case Dimension::current:
      return {"a current", "A", "A or pu"};
    case Dimension::power:
      return {"a power", "W", "W, var, VA or pu"};
    case Dimension::resistance:
      return {"a resistance", "ohm", "ohm or pu"};
    case Dimension::inductance:
      return {"an inductance", "H", "H or pu"};
    case Dimension::capacitance:
      return {"a capacitance", "F", "F or pu"};
    case Dimension::number:
      break;
  }
  return {"a number", "", ""};
}

bool spelled(std::string_view spellings, std::string_view word) {
  return !word.empty() && word.find('|') == std::string_view::npos &&
         spellings.find("|" + lower(word) + "|") != std::string_view::npos;
}

const Prefix* prefix_of(std::string_view written, const Unit& unit) {
  for (const Prefix& prefix : prefixes)
    if (written.starts_with(prefix.letters) && spelled(unit.spellings, written.substr(prefix.letters.size())))
      return &prefix;
  return nullptr;
}

/// 0 if the dimension has no per-unit form.
double one_per_unit(Dimension dimension, const models::Base& base, double rating) {
  const double share = rating > 0 ? rating / base.power : 1;
  switch (dimension) {
    case Dimension::frequency:
      return base.frequency;
    case Dimension::angular_rate:
      return base.omega();
    case Dimension::voltage:
      return base.voltage;
    case Dimension::dc_voltage:
      return base.peak_voltage();
    case Dimension::current:
      return base.peak_current() * share;
    case Dimension::power:
      return rating > 0 ? rating : base.power;
    case Dimension::resistance:
      return base.impedance();
    case Dimension::inductance:
      return base.impedance() / base.omega();
    case Dimension::capacitance:
      return 1 / (base.impedance() * base.omega());
    default:
      return 0;
  }
}

/// Letter case is all that tells milli from mega, and it is easily lost. Refuses the reading that makes no sense.
void check_case(const Reading& reading, const Prefix& prefix, Dimension dimension, const PerUnit& per_unit,
                const Location& where) {
  const std::string symbol = reading.unit.substr(prefix.letters.size());
  const double size = std::abs(reading.value(prefix.exponent));
  const bool negligible = size > 0 && size < (per_unit.base ? 1e-5 * per_unit.base->power : 10);
  if (prefix.letters == "m" && dimension == Dimension::power && negligible)
    throw InputError(where, fmt::format("'{}' is milli, far too small for this plant: write 'M{}' for mega, or give "
                                        "the value without a prefix",
                                        reading.unit, symbol));
  const bool always_small =
      dimension == Dimension::inductance || dimension == Dimension::capacitance || dimension == Dimension::time;
  if (prefix.letters == "M" && ((always_small && size > 100) || symbol.starts_with("OHM")))
    throw InputError(where, fmt::format("'{}' is mega: write 'm{}' for milli, or give the value without a prefix",
                                        reading.unit, si_unit(dimension)));
  if (prefix.letters == "P" && always_small)
    throw InputError(where, fmt::format("'{}' is peta: write 'p{}' for pico", reading.unit, si_unit(dimension)));
}

double convert(const Reading& reading, Dimension dimension, const PerUnit& per_unit, const Location& where) {
  for (const Unit& unit : units) {
    const Prefix* prefix = unit.dimension == dimension ? prefix_of(reading.unit, unit) : nullptr;
    if (prefix == nullptr) continue;
    check_case(reading, *prefix, dimension, per_unit, where);
    return reading.value(prefix->exponent) * unit.factor;
  }
  const auto base = [&]() -> const models::Base& {
    if (!per_unit.base)
      throw InputError(where, fmt::format("'{}' needs the scenario's 'base', which is not available here: give the "
                                          "value in {}",
                                          reading.unit, si_unit(dimension)));
    return *per_unit.base;
  };
  if (dimension == Dimension::time && spelled("|cycle|cycles|", reading.unit))
    return reading.value() / base().frequency;
  const bool percent = spelled("|%|percent|", reading.unit);
  if (percent || spelled("|pu|p.u.|p.u|perunit|per-unit|", reading.unit)) {
    const double fraction = reading.value(percent ? -2 : 0);
    if (dimension == Dimension::number) return fraction;
    if (one_per_unit(dimension, {1, 1, 1}, 0) > 0) return fraction * one_per_unit(dimension, base(), per_unit.rating);
  }
  const auto* other = std::ranges::find_if(units, [&](const Unit& unit) { return prefix_of(reading.unit, unit); });
  throw InputError(where, fmt::format("expected {}, but '{:.40}' is {}", describe_dimension(dimension), reading.unit,
                                      other == units.end() ? "not a unit of that" : naming(other->dimension).noun));
}

std::size_t skip_digits(std::string_view text, std::size_t k) {
  return std::min(text.find_first_not_of("0123456789", k), text.size());
}

}  // namespace

double Reading::value(int shift) const {
  return parse_number(exponent + shift == 0 ? digits : digits + "e" + std::to_string(exponent + shift))
      .value_or(std::numeric_limits<double>::quiet_NaN());
}

Reading split_quantity(std::string_view text, const Location& where) {
  const std::string plain = plain_ascii_marks(text);
  text = trim(plain);
  std::size_t end = skip_digits(text, text.starts_with('-') || text.starts_with('+') ? 1 : 0);
  if (text.substr(end).starts_with('.')) end = skip_digits(text, end + 1);
  Reading reading{.digits = std::string(text.substr(0, end))};
  if (end < text.size() && (text[end] == 'e' || text[end] == 'E')) {
    const char* first = text.data() + end + (text.substr(end + 1).starts_with('+') ? 2 : 1);
    short exponent = 0;
    const auto [last, error] = std::from_chars(first, text.data() + text.size(), exponent);
    if (error == std::errc{}) end = last - text.data();
    reading.exponent = exponent;
  }
  const std::string_view rest = text.substr(end);
  if (rest.starts_with(',') && skip_digits(rest, 1) > 1)
    throw InputError(where, fmt::format("'{:.60}' has a comma, which may be a decimal comma or a thousands separator: "
                                        "write decimals with a point, and no separators",
                                        text));
  if (std::isnan(reading.value()))
    throw InputError(where, fmt::format("expected a finite number, found '{:.60}'", text));
  const std::string_view unit = trim(rest);
  const bool grouped = skip_digits(unit, unit.starts_with('_') || unit.starts_with('\'') || unit.starts_with('.')) > 1;
  if (grouped) throw InputError(where, fmt::format("write '{:.60}' without thousands separators", text));
  std::ranges::copy_if(unit, std::back_inserter(reading.unit), [](char c) { return c != ' '; });
  return reading;
}

double parse_quantity(std::string_view text, Dimension dimension, bool needs_unit, const PerUnit& per_unit,
                      const Location& where) {
  const Reading reading = split_quantity(text, where);
  if (reading.unit.empty()) {
    if ((needs_unit || dimension == Dimension::angle) && dimension != Dimension::number && reading.value() != 0)
      throw InputError(where,
                       fmt::format("'{}' is ambiguous without a unit: add {}", text, naming(dimension).accepted));
    return reading.value();
  }
  const double value = convert(reading, dimension, per_unit, where);
  if (!std::isfinite(value)) throw InputError(where, fmt::format("expected a finite number, found '{:.60}'", text));
  return value;
}

std::string_view si_unit(Dimension dimension) { return naming(dimension).si; }

std::string describe_dimension(Dimension dimension) {
  const Naming names = naming(dimension);
  return names.accepted.empty() ? std::string(names.noun) : fmt::format("{} ({})", names.noun, names.accepted);
}

}  // namespace faultline::input
