#include "output/table/heading.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "base/text.hpp"
#include "output/waveforms.hpp"

namespace faultline::output {
namespace {

constexpr auto npos = std::string_view::npos;

bool among(std::string_view word, std::string_view list) { return std::ranges::count(split(list, ' '), word) > 0; }

std::string first_word(std::string_view heading) {
  const std::string plain = plain_ascii_marks(heading);
  std::string_view name = plain;
  if (name.starts_with('#') || name.starts_with('%')) name = trim(name.substr(1));
  return lower(name.substr(0, name.find_first_of(" _/([.")));
}

/// Whether it is an oscilloscope's "CH1".
bool names_input(std::string_view name) {
  return name.size() > 2 && same_letters(name.substr(0, 2), "ch") && name.find_first_not_of("0123456789", 2) == npos;
}

/// The name and the unit. A lone letter after a space or underscore is a phase, not a unit.
std::pair<std::string_view, std::string_view> split_heading(std::string_view heading) {
  if (heading.ends_with('V') && names_input(heading.substr(0, heading.size() - 1))) return {heading, "V"};
  // The full-width brackets of a Chinese or Japanese keyboard.
  constexpr std::string_view opening = "（", closing = "）";
  if (const std::size_t at = heading.rfind(opening); at != npos && at > 0 && heading.ends_with(closing)) {
    const std::size_t first = at + opening.size();
    const std::string_view inside = trim(heading.substr(first, heading.size() - closing.size() - first));
    if (is_unit(inside)) return {trim(heading.substr(0, at)), inside};
  }
  const bool bracketed = heading.ends_with(')') || heading.ends_with(']');
  const std::size_t mark = heading.find_last_of(bracketed ? "([" : "/_ ");
  if (mark == npos || mark == 0) return {heading, ""};
  const std::string_view unit = bare(heading.substr(mark + 1));
  const std::string stem = lower(heading.substr(0, mark));
  // SPICE brackets a node or a branch, which may be called a, w or mv.
  if (heading[mark] == '(' && stem == "v" && !among(unit, "V kV KV mV MV Volt Volts pu p.u.")) return {heading, "V"};
  if (heading[mark] == '(' && stem == "i" && !among(unit, "A kA KA mA Amp Amps pu p.u.")) return {heading, "A"};
  const bool phase_of_voltage = same_letters(unit, "a") && (among(trim(stem), "u v") || stem.starts_with("volt"));
  const bool fits = bracketed || heading[mark] == '/' ? is_unit(unit) : seconds_in(unit) != 0 || volts_in(unit) > 1;
  if (!fits || phase_of_voltage) return {heading, ""};
  return {trim(heading.substr(0, mark)), unit};
}

}  // namespace

double seconds_in(std::string_view unit) {
  static const std::map<double, std::string_view> units{{60, "min"},
                                                        {1, "s sec secs second seconds"},
                                                        {1e-3, "ms msec millisecond milliseconds"},
                                                        {1e-6, "us usec µs μs microsecond microseconds"},
                                                        {1e-9, "ns nsec nanosecond nanoseconds"},
                                                        {1e-12, "ps"}};
  const std::string word = lower(unit);
  for (const auto& [seconds, words] : units)
    if (among(word, words)) return seconds;
  return 0;
}

bool is_unit(std::string_view word) {
  return seconds_in(word) != 0 || volts_in(word) != 0 ||
         among(lower(word),
               "a ka ma amp ampere amperes amps w watt kw mw var kvar mvar kva mva hz khz rad rad/s deg ° degc °c rpm "
               "nm ohm pu p.u. % -");
}

std::string_view bare(std::string_view unit) {
  const std::size_t first = unit.find_first_not_of("([ ");
  return first == npos ? "" : unit.substr(first, unit.find_last_not_of(")] ") + 1 - first);
}

std::string_view unit_of(std::string_view heading) { return split_heading(heading).second; }

std::string_view without_unit(std::string_view heading) { return split_heading(heading).first; }

bool names_time(const std::string& heading) {
  return among(first_word(heading), "t time zeit temps tiempo tempo tid timestamp") || same_letters(heading, "X_Value");
}

bool names_counter(std::string_view heading) {
  return heading == "#" ||
         among(first_word(heading), "index idx sample samples sequence point points row step count n no nr number k");
}

bool names_quantity(std::string_view heading) {
  const std::string word = first_word(heading);
  const bool phase = !word.empty() && word.size() <= 4 && among(word.substr(0, 1), "u v i") &&
                     word.find_first_not_of("abcln123", 1) == npos;
  return phase || names_input(word) || among(word, "ch channel voltage current freq frequency");
}

}  // namespace faultline::output
