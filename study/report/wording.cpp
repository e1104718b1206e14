#include "study/report/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/text.hpp"
#include "study/run/checks.hpp"

namespace faultline::study::wording {
namespace {

std::string_view tail_of(std::string_view name) { return name.substr(name.rfind('.') + 1); }

/// Four digits, but 12500 rather than 1.25e+04.
std::string number_text(double value) {
  const double size = std::abs(value);
  return (value < 0 ? "−" : "") + (size >= 9999.5 && size < 1e7 ? fmt::format("{:.0f}", size) : metric_text(size));
}

/// A value in pu as SI. The base chooses the prefix, so that all the variants get the same.
std::string prefixed(double value, double base, std::string_view unit) {
  const int thousands = base >= 1e6 ? 2 : base >= 1e3 ? 1 : 0;
  return fmt::format("{} {}{}", number_text(value * base / std::pow(1e3, thousands)),
                     std::array{"", "k", "M"}.at(thousands), unit);
}

}  // namespace

std::string metric_label(const std::string& name) {
  static const std::map<std::string_view, std::string_view> labels{
      {"peak_grid_current", "Peak grid-side current"},
      {"peak_converter_current", "Peak converter-side current"},
      {"time_above_limit", "Time above the limit"},
      {"squared_violation", "Integral of the squared violation"},
      {"peak_modulation", "Peak requested modulation"},
      {"p_error", "RMS error of P"},
      {"q_error", "RMS error of Q"},
      {"floor", "Lowest peak that any controller could reach"},
      {"clearing_floor", "Lowest peak that any controller could reach at the clearing"},
      {"highest_dc_voltage", "Highest DC voltage"},
      {"lowest_dc_voltage", "Lowest DC voltage"},
      {"chopper_energy", "Energy burnt in the chopper"},
      {"inertial_power", "Inertial power on the frequency ramp"},
      {"step_power", "Power that answers the step"},
      {"response_time", "Response time of that power"},
      {"droop_error", "Distance of P from the droop"},
      {"abnormal_voltage_time", "Time outside 0.8 to 1.1 pu of voltage"},
      {"settled_current", "Current at the disturbance's end"},
      {"growth_rate", "Rate of the rightmost mode"},
      {"mode_damping", "Damping of the rightmost mode"},
      {"v1_min", "Lowest positive-sequence voltage"},
      {"v2_max", "Highest negative-sequence voltage"},
      {"iq1", "Positive-sequence reactive current"},
      {"iq2", "Negative-sequence reactive current"},
      {"i2_lead", "Lead of the negative-sequence current"},
      {"iq1_rise_time", "Rise time of the reactive current"},
      {"iq1_settling_time", "Settling time of the reactive current"},
      {"iq1_error", "Error of the reactive current"}};
  const std::string_view tail = tail_of(name);
  const auto known = labels.find(tail);
  std::string label(known != labels.end() ? known->second : tail);
  std::ranges::replace(label, '_', ' ');
  label = capitalised(label);
  return tail.size() == name.size() ? label
                                    : fmt::format("{}: {}", name.substr(0, name.size() - tail.size() - 1), label);
}

ShownUnit shown_unit(const std::string& unit) {
  if (unit == "s") return {"ms", 1e3};
  if (unit == "J") return {"kJ", 1e-3};
  if (unit == "pu^2 s") return {"pu² ms", 1e3};
  if (unit.ends_with(" s")) return {unit.substr(0, unit.size() - 1) + "ms", 1e3};
  return {unit};
}

std::string value_text(double value, const std::string& unit) {
  if (std::isnan(value)) return "–";
  if (std::isinf(value)) return value > 0 ? "never" : "−∞";
  const ShownUnit shown = shown_unit(unit);
  return number_text(value * shown.factor) + (shown.text.empty() ? "" : " ") + shown.text;
}

output::report::Cell metric_cell(const std::string& name, double value, const std::string& unit,
                                 const models::Base* base) {
  const std::string_view tail = tail_of(name);
  if (tail == "tripped" && std::isfinite(value)) return {value > 0 ? "yes" : "no"};
  if (unit == "pu" && std::abs(value) < 1e-6) value = 0;  // rounding, such as the ripple of a blocked bridge
  output::report::Cell cell{value_text(value, unit)};
  if (base == nullptr || !std::isfinite(value)) return cell;
  if (unit == "pu^2 s") cell.si_text = metric_text(value * base->peak_current() * base->peak_current()) + " A² s";
  if (unit != "pu") return cell;
  const bool is_power = tail == "p_error" || tail == "droop_error" || tail.ends_with("_power");
  cell.si_text = is_power                ? prefixed(value, base->power, "W")
                 : tail == "q_error"     ? prefixed(value, base->power, "var")
                 : tail.starts_with('v') ? prefixed(value, base->peak_voltage(), "V")
                                         : prefixed(value, base->peak_current(), "A");
  return cell;
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string variant_name(const std::string& variant) { return variant.empty() ? "default" : variant; }

std::string capitalised(std::string text) {
  if (!text.empty() && text[0] >= 'a' && text[0] <= 'z') text[0] += 'A' - 'a';
  return text;
}

std::string sentence(const std::string& text) { return capitalised(text) + "."; }

output::report::Page titled_page(const input::Scenario& scenario, const std::string& subject) {
  std::vector<std::string> facts;
  if (const auto& base = scenario.description.base) {
    facts.push_back(fmt::format("Base {:g} {}VA, {:g} V, {:g} Hz", base->power / (base->power >= 1e6 ? 1e6 : 1e3),
                                base->power >= 1e6 ? 'M' : 'k', base->voltage, base->frequency));
  }
  facts.push_back(subject.empty() ? fmt::format("{:g} s simulated", scenario.simulation.stop) : subject);
  const std::string file = scenario.where.source ? scenario.where.source->name : "scenario";
  return {.title = std::filesystem::path(file).stem().string(), .subtitle = join(facts, " · ")};
}

}  // namespace faultline::study::wording
