#include "study/run/site_design.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "models/converter/converter_record.hpp"
#include "models/design/retreat.hpp"
#include "study/stability/explanation.hpp"
#include "study/stability/point_analysis.hpp"

namespace faultline::study {
namespace {

using input::Scenario;
using models::Role;
using Names = std::vector<std::string>;

constexpr double ample_rate = -10;        // 1/s; a retreat that gets this far goes no further
constexpr std::size_t most_restored = 4;  // among more, it is not asked which of them need not retreat

bool wishes_modes(const Scenario& scenario) {
  return std::ranges::any_of(scenario.metrics, [](const input::Mention& mention) {
    const std::string_view name = std::string_view(mention.name).substr(mention.name.rfind('.') + 1);
    return name == "growth_rate" || name == "mode_damping";
  });
}

Names free_to_retreat(const models::Description& description, Role role) {
  Names names;
  for (const std::string& name : description.order) {
    const models::Component& component = description.components.at(name);
    if (!component.is(role) || !models::may_retreat(component)) continue;
    const bool on_converter =
        role == Role::modulates ||
        (component.parameters.has("controller") && description.target(component, "controller").is(Role::modulates));
    if (on_converter) names.push_back(name);
  }
  return names;
}

void set_retreat(Scenario& scenario, const std::string& name, int steps) {
  models::Parameters& keys = scenario.description.components.at(name).parameters;
  keys.set("retreat", static_cast<double>(steps), keys.where());
}

std::ptrdiff_t unsettled(const Stability& stability) {
  return std::ranges::count(stability.points, PointModes::unsettled, &ExaminedPoint::finding);
}

/// The rate of the rightmost mode that a design can move. Infinite if a point that had modes has none now.
double worst_rate(const Stability& stability, const Stability& before) {
  if (unsettled(stability) > unsettled(before) || stability.first(PointModes::unexamined) != nullptr) return HUGE_VAL;
  const auto rightmost = stability.rightmost();
  return rightmost ? rightmost->mode.rate : ample_rate;
}

/// The steps for each of the components with which the scenario is stable; empty if there are none.
std::map<std::string, int> search(const Names& names,
                                  const std::function<double(const std::map<std::string, int>&)>& rate_with) {
  std::map<std::string, int> best;
  double lowest = HUGE_VAL;
  for (int steps = 1; steps <= models::most_retreat && lowest > ample_rate; ++steps) {
    std::map<std::string, int> trial;
    for (const std::string& name : names) trial[name] = steps;
    const double rate = rate_with(trial);
    if (lowest < 0 && rate > lowest - 1) break;  // something else is the slowest now
    if (rate >= lowest) continue;
    lowest = rate;
    best = std::move(trial);
  }
  if (lowest > -marginal_rate) return {};
  for (std::size_t k = 0; k < names.size() && names.size() <= most_restored && best.size() > 1; ++k) {
    std::map<std::string, int> fewer = best;
    fewer.erase(names[k]);
    if (rate_with(fewer) <= std::max(ample_rate, 0.9 * lowest)) best = std::move(fewer);
  }
  return best;
}

class Site {
 public:
  Site(const Scenario& given, SiteOptions options)
      : given_(given),
        options_(std::move(options)),
        controllers_(free_to_retreat(given.description, Role::modulates)),
        compensators_(free_to_retreat(given.description, Role::compensator)) {
    if (options_.design.cache == nullptr) options_.design.cache = &own_cache_;
    if (!given.simulation.check_stability) controllers_ = compensators_ = {};
    options_.stability.lasting_faults |= !controllers_.empty() || !compensators_.empty();
    redesign();
  }

  void retreat() {
    if (!controllers_.empty() && curable() && !found_.stability.rightmost()->point.disturbed) retreat_controllers(true);
    if (!compensators_.empty()) retreat_compensators();
    if (!controllers_.empty() && curable() && found_.stability.rightmost()->point.disturbed) retreat_controllers(false);
  }

  Scenario& designed() { return designed_; }
  SiteDesign& found() { return found_; }

 private:
  void redesign() {
    designed_ = given_;
    found_.reports = design(designed_, options_.design);
    found_.stability = examine_site(designed_, options_);
  }

  /// A PLL is the user's own, and a slower current loop is no cure for one that is too fast.
  bool curable() const {
    return found_.stability.grows() && !is_led_by_pll(*found_.stability.rightmost(), given_.description);
  }

  StabilityOptions quick(bool lasting_faults) const {
    return {.lasting_faults = lasting_faults, .cache = options_.stability.cache, .pulse = options_.stability.pulse};
  }

  /// While the limiters are idle, their designs need not be repeated for each step.
  void retreat_controllers(bool idle) {
    const auto rate_with = [&](const std::map<std::string, int>& steps) {
      Scenario trial = given_;
      for (const auto& [name, count] : steps) set_retreat(trial, name, count);
      for (const auto& [name, component] : given_.description.components)
        if (idle && component.is(Role::compensator) && !component.parameters.has("gains"))
          remove_component(trial.description, name);
      try {
        design(trial, {.cache = options_.design.cache, .progress = options_.design.progress});
      } catch (const InputError&) {
        return HUGE_VAL;  // that step has no design
      } catch (const NumericalError&) {
        return HUGE_VAL;
      }
      return worst_rate(examine_stability(trial, quick(!idle)), found_.stability);
    };
    adopt(search(controllers_, rate_with), *found_.stability.rightmost(), false);
  }

  void retreat_compensators() {
    const bool in_fault = curable() && found_.stability.rightmost()->point.disturbed;
    if (found_.stability.grows() && !in_fault) return;
    const Stability limiting = examine_limiting(designed_, quick(false));
    const bool swings = limiting.grows() && !is_led_by_pll(*limiting.rightmost(), given_.description);
    if (!in_fault && !swings) return;
    const auto rate_with = [&](const std::map<std::string, int>& steps) {
      Scenario trial = designed_;
      for (const auto& [name, count] : steps) {
        models::Parameters& keys = trial.description.components.at(name).parameters;
        if (models::is_barrier(trial.description.components.at(name))) {
          keys = given_.description.components.at(name).parameters;
          set_retreat(trial, name, count);
        } else {
          keys.set("gains", std::make_shared<const models::Gains>(models::weakened(keys.gains("gains"), count)), {});
        }
      }
      design(trial, {.cache = options_.design.cache});
      // An integrator that the limiter holds makes a slow mode, so here it is enough that none grows.
      const auto verdict = [](double rate) { return rate > marginal_rate ? rate : ample_rate; };
      return std::max(
          in_fault ? verdict(worst_rate(examine_stability(trial, quick(true)), found_.stability)) : ample_rate,
          verdict(worst_rate(examine_limiting(trial, quick(false)), limiting)));
    };
    const PlacedMode cause = *(in_fault ? found_.stability : limiting).rightmost();
    const std::map<std::string, int> steps = search(compensators_, rate_with);
    if (steps.empty() && !in_fault)
      found_.notes.push_back({where(compensators_.front()), "less gain does not cure it: " + mode_text(cause)});
    adopt(steps, cause, true);
  }

  const Location& where(const std::string& name) const {
    return given_.description.components.at(name).parameters.where();
  }

  /// With `only_if_safe`, not if a design then fails its own tests.
  void adopt(const std::map<std::string, int>& steps, const PlacedMode& cause, bool only_if_safe) {
    if (steps.empty()) return;
    const auto& [first, count] = *steps.begin();
    const std::string who = steps.size() == 1 ? fmt::format("'{}' has", first)
                                              : fmt::format("'{}' and {} more have", first, steps.size() - 1);
    Diagnostic note{where(first), fmt::format("{} lower gains than usual (retreat: {}), since with the usual ones {}",
                                              who, count, mode_text(cause))};
    const auto unsafe = [&] { return std::ranges::count(found_.reports, true, &DesignReport::unstable); };
    const Scenario before = given_;
    const auto unsafe_before = unsafe();
    for (const auto& [name, each] : steps) set_retreat(given_, name, each);
    redesign();
    if (unsafe() > unsafe_before && only_if_safe) {
      given_ = before;
      return redesign();
    }
    found_.notes.push_back(std::move(note));
  }

  Scenario given_, designed_;
  SiteOptions options_;
  DesignCache own_cache_;
  Names controllers_, compensators_;
  SiteDesign found_;
};

/// A certificate covers a model of one converter, and must not be taken for more.
void put_in_scope(std::vector<std::string>& findings, const StabilityVerdict& verdict) {
  const auto certifies = [](const std::string& line) {
    return line.starts_with("certificate") || line.starts_with("nominal loop: stable");
  };
  const auto first = std::ranges::find_if(findings, certifies);
  if (first == findings.end()) return;
  findings.insert(first, "this scenario as a whole: " + verdict.word);
  if (verdict.is_bad()) std::erase_if(findings, certifies);
}

}  // namespace

Stability examine_site(const Scenario& scenario, const SiteOptions& options) {
  const bool wished = wishes_modes(scenario);
  const bool checked = scenario.simulation.check_stability && has_controlled_converter(scenario.description);
  if (!wished && !checked && !options.always_examine) return {};
  StabilityOptions how = options.stability;
  how.lasting_faults |= wished;
  how.libraries &= wished || options.always_examine;
  return examine_stability(scenario, how);
}

SiteDesign design_for_site(Scenario& scenario, const SiteOptions& options) {
  Site site(scenario, options);
  site.retreat();
  scenario = std::move(site.designed());
  SiteDesign& found = site.found();
  if (has_controlled_converter(scenario.description)) {
    const StabilityVerdict verdict = stability_verdict(found.stability, scenario.description);
    for (DesignReport& report : found.reports) put_in_scope(report.findings, verdict);
  }
  return std::move(found);
}

}  // namespace faultline::study
