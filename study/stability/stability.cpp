#include "study/stability/stability.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "models/converter/converter_record.hpp"
#include "study/stability/point_analysis.hpp"

namespace faultline::study {
namespace {

constexpr std::size_t most_points = 64;
constexpr std::size_t most_points_if_quick = 16;

ExaminedPoint examine(const OperatingPoint& point, const StabilityOptions& options, bool is_steady_start = false) {
  const auto pulse = [&](double /*time*/) {
    if (options.pulse) options.pulse();
  };
  const auto compute = [&] {
    return examine_point(point, {options.all_modes, options.libraries, pulse, is_steady_start});
  };
  if (options.cache == nullptr) return {compute(), point.time, point.cause, point.disturbed};
  const std::string key =
      fmt::format("{} {} {} {}", options.all_modes, options.libraries, is_steady_start, point.key());
  return {*options.cache->get(key, compute), point.time, point.cause, point.disturbed};
}

}  // namespace

std::optional<PlacedMode> Stability::rightmost(bool any_kind) const {
  std::optional<PlacedMode> found;
  for (const ExaminedPoint& point : points)
    for (const Mode& mode : point.modes)
      if ((any_kind || mode.kind == Mode::ordinary || mode.grows()) && (!found || mode.rate > found->mode.rate))
        found.emplace(PlacedMode{point, mode});
  return found;
}

bool Stability::grows() const {
  const auto found = rightmost();
  return found && found->mode.grows();
}

const ExaminedPoint* Stability::first(PointModes::Finding finding) const {
  const auto found = std::ranges::find(points, finding, &ExaminedPoint::finding);
  return found == points.end() ? nullptr : &*found;
}

double Stability::growth_rate() const {
  const bool known = first(PointModes::unsettled) == nullptr && first(PointModes::unexamined) == nullptr;
  if (!grows() && !known) return std::nan("");
  if (const auto found = rightmost(true)) return found->mode.kind == Mode::marginal ? 0 : found->mode.rate;
  const ExaminedPoint* point = first(PointModes::examined);
  return point != nullptr ? point->floor : std::nan("");
}

double Stability::damping() const {
  const auto found = rightmost();
  return found && !std::isnan(growth_rate()) ? found->mode.damping() : std::nan("");
}

Stability examine_stability(const input::Scenario& scenario, const StabilityOptions& options) {
  bool thinned = false;
  Stability found;
  for (const OperatingPoint& point :
       operating_points(scenario, options.all_modes ? most_points : most_points_if_quick, thinned))
    if (options.lasting_faults || !point.disturbed)
      found.points.push_back(examine(point, options, found.points.empty() && scenario.simulation.steady_start));
  // Tripping in a lasting fault is a result. Without a fault, it hides the modes that were asked for.
  for (ExaminedPoint& point : found.points) {
    if (point.finding != PointModes::tripped || point.disturbed) continue;
    point.finding = PointModes::unexamined;
    point.notes = {"a converter trips on the way to it"};
  }
  if (thinned)
    found.points.back().notes.emplace_back("the events lead to so many points that only a spread of them is examined");
  return found;
}

Stability examine_limiting(const input::Scenario& scenario, const StabilityOptions& options) {
  constexpr double share = 0.85;       // of the current, about what a fault leaves of it for the limit
  constexpr double least_power = 0.3;  // pu
  bool thinned = false;
  std::vector<OperatingPoint> points = operating_points(scenario, most_points_if_quick, thinned);
  std::erase_if(points, [](const OperatingPoint& point) { return point.disturbed; });
  OperatingPoint& point = points.back();
  point.cause = "with the limiter acting";
  bool acts = false;
  for (const auto& [name, component] : point.description.components) {
    if (!component.is(models::Role::exportable)) continue;
    const models::ConverterRecord converter = models::converter_of(point.description, component);
    const double power =
        std::hypot(component.parameters.number("p_ref"), component.parameters.number("q_ref")) / converter.base.power;
    const bool limits_itself =
        component.is(models::Role::forms_grid) && component.parameters.text("limiting") != "none";
    const models::Component* limiter = limits_itself ? &component : converter.compensator;
    if (limiter == nullptr || !converter.limit || power < least_power) continue;
    point.description.components.at(limiter->name)
        .parameters.set("threshold", std::min(*converter.limit, share * power * converter.base.peak_current()), {});
    acts = true;
  }
  return acts ? Stability{{examine(point, options)}} : Stability{};
}

bool has_controlled_converter(const models::Description& description) {
  return std::ranges::any_of(description.components,
                             [](const auto& entry) { return entry.second.is(models::Role::modulates); });
}

}  // namespace faultline::study
