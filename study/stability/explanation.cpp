#include "study/stability/explanation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/text.hpp"

namespace faultline::study {
namespace {

using models::Component;
using models::Role;

bool is_pll(const Component& component) { return component.type == "pll"; }

/// The component of that kind that takes the largest part, and the part of all of its kind.
template <class Fits>
std::pair<const Component*, double> leader(const Mode& mode, const models::Description& description, const Fits& fits) {
  std::pair<const Component*, double> found{nullptr, 0};
  for (const Mode::Share& share : mode.shares) {
    const auto component = description.components.find(share.component);
    if (component == description.components.end() || !fits(component->second)) continue;
    if (found.first == nullptr) found.first = &component->second;
    found.second += share.part;
  }
  return found;
}

std::string why_unsettled(const ExaminedPoint& point) {
  return point.notes.empty() ? "it slips or swings without settling" : point.notes.front();
}

}  // namespace

std::string kind_text(const Mode& mode) {
  return std::array{"", "marginal", "DC offset", "zero sequence", "idle"}.at(mode.kind);
}

std::string shares_text(const Mode& mode) {
  std::vector<std::string> parts;
  for (const Mode::Share& share : mode.shares)
    if (parts.size() < 4 && (parts.empty() || share.part >= std::min(0.05, mode.shares.front().part / 2)))
      parts.push_back(fmt::format("{} {:.{}f} %", share.component, 100 * share.part, share.part < 0.01 ? 1 : 0));
  return join(parts);
}

std::string frequency_text(const PlacedMode& placed) {
  const Mode& mode = placed.mode;
  const double grid = placed.point.frequency;
  std::string text = mode.frequency < 0.005 ? "a real mode" : fmt::format("a mode of {:.4g} Hz", mode.frequency);
  if (mode.frequency >= 0.005 && grid > 0 && mode.kind != Mode::zero_sequence)
    text +=
        fmt::format(" ({:.4g} and {:.4g} Hz in the phases)", std::abs(mode.frequency - grid), mode.frequency + grid);
  return text;
}

std::string mode_text(const PlacedMode& placed) {
  const Mode& mode = placed.mode;
  std::string text = frequency_text(placed);
  text +=
      fmt::format(" {} at {:.4g} 1/s {}", mode.rate > 0 ? "grows" : "decays", std::abs(mode.rate), placed.point.cause);
  if (mode.frequency >= 0.005) text += fmt::format("; its damping is {:.3g} %", 100 * mode.damping());
  return mode.shares.empty() ? text : fmt::format("{}; led by {}", text, shares_text(mode));
}

bool is_led_by_pll(const PlacedMode& placed, const models::Description& description) {
  return placed.mode.frequency < 2 * placed.point.frequency && leader(placed.mode, description, is_pll).second > 0.15;
}

std::string remedy_text(const PlacedMode& placed, const models::Description& description) {
  const Mode& mode = placed.mode;
  const auto with_role = [&](Role role) {
    return leader(mode, description, [&](const Component& c) { return c.is(role); });
  };
  const auto [pll, pll_part] = leader(mode, description, is_pll);
  const auto [compensator, compensator_part] = with_role(Role::compensator);
  const Component* controller = with_role(Role::modulates).first;
  if (compensator_part > 0.1)
    return fmt::format("'{}' {}: give it less gain", compensator->name,
                       mode.kind == Mode::idle ? "is unstable by itself" : "swings while it acts");
  if (controller == nullptr)
    return mode.shares.empty() ? "'faultline stability --scan' shows where the converter is not passive" : "";
  const models::Parameters& keys = controller->parameters;
  const bool slow = mode.frequency < 2 * placed.point.frequency;
  if (is_led_by_pll(placed, description))
    return fmt::format("lower the bandwidth of '{}' or the power of '{}': the grid is too weak for them", pll->name,
                       controller->name);
  std::vector<std::string> factors;
  for (const char* key : {"k_positive", "k_negative"})
    if (keys.number_or(key, 0) > 0) factors.emplace_back(key);
  if (!factors.empty() && pll_part > 0.1)
    return fmt::format("lower the {} of '{}', which this grid's impedance feeds back", join(factors, " or "),
                       controller->name);
  const std::string gain =
      keys.has("feedforward") && keys.flag("feedforward") ? "gain or the feedforward_bandwidth" : "gain";
  if (slow) return fmt::format("lower the {} of '{}', or its power", gain, controller->name);
  const bool has_capacitor = description.target(*controller, "filter").parameters.number("c") > 0;
  return fmt::format("'{}' undamps a resonance: lower its {}, or damp the resonance with a resistor{}",
                     controller->name, gain, has_capacitor ? " or active_damping" : "");
}

std::string finding_text(const ExaminedPoint& point) {
  const std::string why = point.notes.empty() ? "" : ": " + point.notes.front();
  if (point.finding == PointModes::tripped) return fmt::format("a converter trips {}", point.cause);
  if (point.finding == PointModes::unexamined) return fmt::format("stability is not examined {}{}", point.cause, why);
  return fmt::format("there is no operating point {}: {}", point.cause, why_unsettled(point));
}

StabilityVerdict stability_verdict(const Stability& stability, const models::Description& description) {
  if (stability.points.empty()) return {"not examined", "check_stability is off"};
  const auto rightmost = stability.rightmost();
  if (rightmost && rightmost->mode.grows())
    return {"unstable", mode_text(*rightmost), remedy_text(*rightmost, description)};
  if (const ExaminedPoint* point = stability.first(PointModes::unsettled))
    return {"no operating point", point->cause + ", " + why_unsettled(*point)};
  if (const ExaminedPoint* point = stability.first(PointModes::unexamined))
    return {"not examined", finding_text(*point)};
  std::string reason = rightmost ? "rightmost, " + mode_text(*rightmost) : "no mode grows";
  if (const ExaminedPoint* point = stability.first(PointModes::tripped)) reason += "; but " + finding_text(*point);
  return {"stable", reason};
}

std::vector<Diagnostic> stability_warnings(const Stability& stability, const input::Scenario& scenario) {
  std::vector<Diagnostic> warnings;
  const Location file{scenario.where.source};
  const std::string variant = scenario.variant.empty() ? "" : fmt::format(" in the variant '{}'", scenario.variant);
  if (stability.grows())
    warnings.push_back({file, fmt::format("{}{}: {}", unstable_warning, variant,
                                          stability_verdict(stability, scenario.description).reason)});
  for (const ExaminedPoint& point : stability.points)
    if (point.finding == PointModes::unsettled) warnings.push_back({file, finding_text(point)});
  return warnings;
}

}  // namespace faultline::study
