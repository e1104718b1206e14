#include "study/report/plot_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "models/converter/converter_record.hpp"

namespace faultline::study {
namespace {

using models::Component;
using models::Description;
using models::Role;
using output::report::Level;

constexpr std::size_t most_subjects = 3;
constexpr std::size_t most_other_plots = 12;
constexpr std::size_t most_plant_columns = 6;

/// Of an open-loop bridge: the filter that starts at its bus. May be null.
const Component* filter_after(const Description& description, const Component& bridge) {
  for (const std::string& name : description.order) {
    const Component& component = description.components.at(name);
    if (component.is(Role::filter) && component.parameters.text("from") == bridge.parameters.text("bus"))
      return &component;
  }
  return nullptr;
}

std::vector<Level> level_of(const Component* component, const char* key, const char* label) {
  if (component == nullptr || !component->parameters.has(key)) return {};
  return {{component->parameters.number(key), label}};
}

std::vector<Level> both_signs(std::vector<Level> levels) {
  for (const Level& level : std::vector(levels)) levels.push_back({-level.value, ""});
  return levels;
}

/// The bound for one column, from a list that may hold one for all.
void add_bound(std::vector<Level>& levels, const Component* component, const char* key, std::size_t column) {
  if (component == nullptr || !component->parameters.has(key)) return;
  const std::vector<double>& bounds = component->parameters.numbers(key);
  const double bound = bounds.empty() ? HUGE_VAL : bounds[std::min(column, bounds.size() - 1)];
  if (std::isfinite(bound)) levels.push_back({bound, "limit"});
}

class Planner {
 public:
  Planner(const input::Scenario& scenario, const std::vector<output::Channel>& channels)
      : description_(scenario.description), channels_(channels), base_(description_.base) {
    for (std::size_t k = 0; k < channels.size(); ++k) {
      const std::string& name = channels[k].name;
      const std::string signal = channels[k].phase.empty() ? name : name.substr(0, name.size() - 2);
      if (columns_[signal].empty()) order_.push_back(signal);
      columns_[signal].push_back(k);
    }
  }

  void add_converter(const Component& vsc, const std::string& prefix) {
    const Component* controller = description_.sole_user(vsc, Role::modulates);
    const Component* filter =
        controller != nullptr ? &description_.target(*controller, "filter") : filter_after(description_, vsc);
    const Component* limiter = controller != nullptr ? description_.limits_of(*controller) : nullptr;
    const std::string control = controller != nullptr ? controller->name : "";
    const std::string lcl = filter != nullptr ? filter->name : "";
    const bool has_capacitor = filter != nullptr && filter->parameters.number("c") > 0;  // else i1 is i2
    base_ = models::converter_base(description_, vsc);
    std::vector<Level> limit = level_of(limiter, "limit", "limit");
    if (limit.empty()) limit = level_of(controller, "current_limit", "limit");
    std::vector<Level> trip = level_of(&vsc, "trip", "trip");
    trip.insert(trip.end(), limit.begin(), limit.end());

    group_ = prefix + "Currents";
    if (add("Grid-side current, largest phase", lcl + ".i2", limit)) plots.back().largest = true;
    add("Grid-side current", lcl + ".i2", both_signs(has_capacitor ? limit : trip));
    if (has_capacitor) add("Converter-side current", lcl + ".i1", both_signs(trip));
    for (const char axis : {'d', 'q'}) {
      add(fmt::format("Grid-side current, {} axis", axis), fmt::format("{}.i_dq.{}", control, axis), both_signs(limit));
      if (!has_capacitor) continue;
      add(fmt::format("Converter-side current, {} axis", axis), fmt::format("{}.i1_dq.{}", control, axis),
          both_signs(limit));
    }
    group_ = prefix + "Voltages and modulation";
    add("PCC voltage", filter != nullptr ? filter->parameters.text("to") + ".v" : "");
    if (has_capacitor) add("Capacitor voltage", lcl + ".vc");
    add("Requested modulation", vsc.name + ".m_request", both_signs({{1, "limit"}}));
    add("Applied modulation", vsc.name + ".m", both_signs({{1, "limit"}}));
    if (const Component* link = description_.sole_user(vsc, Role::dc_link)) add_link(*link, prefix);
    group_ = prefix + "Power and control";
    add("Active power", control + ".p");
    add("Reactive power", control + ".q");
    for (const char axis : {'d', 'q'}) {
      if (limiter != nullptr)
        add(fmt::format("Compensator's action, {} axis", axis), fmt::format("{}.action.{}", limiter->name, axis));
    }
    if (controller != nullptr && controller->parameters.has("pll"))
      add("PLL frequency", controller->parameters.text("pll") + ".frequency");
    if (controller != nullptr && controller->is(Role::forms_grid)) {
      add("Limiters' action", control + ".limiting");
      add("Frequency", control + ".frequency");
    }
    if (const Component* fault = first_fault();
        fault != nullptr && add("Fault current, largest phase", fault->name + ".i")) {
      plots.back().largest = true;     // the phase on show may be a healthy one
      plots.back().plot.per_unit = 0;  // it may lie beyond a transformer
    }
    base_ = description_.base;
  }

  void add_plant(const Component& plant, const std::string& prefix) {
    const Component* controller = description_.sole_user(plant, Role::linear_controller);
    const Component* limiter = controller != nullptr ? description_.limits_of(*controller) : nullptr;
    const auto column = [](const Component& owner, const char* signal, std::size_t k) {
      return fmt::format("{}.{}.{}", owner.name, signal, k + 1);
    };
    for (std::size_t k = 0; k < most_plant_columns; ++k) {
      std::vector<Level> bounds;
      for (const char* key : {"upper", "lower"}) add_bound(bounds, limiter, key, k);
      group_ = prefix + "Outputs";
      add(fmt::format("Output {}", k + 1), column(plant, "y", k), bounds);
      bounds.clear();
      add_bound(bounds, &plant, "input_limit", k);
      group_ = prefix + "Inputs and control";
      add(fmt::format("Requested input {}", k + 1), column(plant, "u_request", k), both_signs(bounds));
      add(fmt::format("Applied input {}", k + 1), column(plant, "u", k), both_signs(bounds));
      if (controller != nullptr) add(fmt::format("Tracking error {}", k + 1), column(*controller, "error", k));
      if (limiter != nullptr)
        add(fmt::format("Compensator's action on input {}", k + 1), column(*limiter, "action", k));
    }
  }

  void add_the_rest() {
    group_ = plots.empty() ? "Signals" : "Other signals";
    const std::size_t most = plots.size() + most_other_plots;
    for (const std::string& signal : order_) {
      if (plots.size() < most && !shown_.contains(signal)) add(signal, signal);
    }
  }

  std::vector<PlannedPlot> plots;

 private:
  void add_link(const Component& link, const std::string& prefix) {
    std::vector<Level> levels = level_of(&link, "trip", "trip");
    if (link.parameters.has("chopper")) levels.push_back({link.parameters.group("chopper").number("above"), "chopper"});
    group_ = prefix + "DC link";
    if (add("DC voltage", link.name + ".v", levels)) plots.back().plot.per_unit = 0;  // the AC base means nothing here
    add("Chopper's power", link.name + ".chopper_power");
  }

  /// False if the signal was not recorded.
  bool add(const std::string& title, const std::string& signal, std::vector<Level> limits = {}) {
    const auto found = columns_.find(signal);
    if (found == columns_.end()) return false;
    const std::string& unit = channels_[found->second.front()].unit;
    plots.push_back({group_,
                     {.title = title,
                      .signal = title == signal ? "" : signal,
                      .unit = unit == "1" ? "" : unit,
                      .per_unit = one_per_unit(unit),
                      .limits = std::move(limits)},
                     found->second});
    plots.back().plot.wide = found->second.size() == 3;  // three phases of each variant need the room
    shown_.insert(signal);
    return true;
  }

  double one_per_unit(const std::string& unit) const {
    if (!base_) return 0;
    return unit == "V"                    ? base_->peak_voltage()
           : unit == "A"                  ? base_->peak_current()
           : unit == "W" || unit == "var" ? base_->power
                                          : 0;
  }

  const Component* first_fault() const {
    for (const std::string& name : description_.order) {
      if (const Component& component = description_.components.at(name); component.type == "fault") return &component;
    }
    return nullptr;
  }

  const Description& description_;
  const std::vector<output::Channel>& channels_;
  std::optional<models::Base> base_;
  std::map<std::string, std::vector<std::size_t>> columns_;  ///< three for a three-phase signal, else one
  std::vector<std::string> order_;
  std::set<std::string> shown_;
  std::string group_;
};

}  // namespace

std::vector<std::string> choose_subjects(const std::vector<Outcome>& outcomes, std::size_t& omitted) {
  std::vector<std::string> subjects;
  std::map<std::string, double> peaks;
  for (const Outcome& outcome : outcomes) {
    const Description& description = outcome.scenario.description;
    for (const std::string& name : description.order) {
      const models::ComponentType& type = description.components.at(name).kind();
      if ((type.is(Role::bridge) || type.is(Role::linear_plant)) && peaks.emplace(name, 0).second)
        subjects.push_back(name);
    }
    for (const Metric& metric : outcome.result.metrics) {
      if (!metric.name.ends_with(".peak_grid_current")) continue;
      const models::Parameters& owner =
          description.components.at(metric.name.substr(0, metric.name.rfind('.'))).parameters;
      if (owner.has("converter"))
        peaks[owner.text("converter")] = std::fmax(peaks[owner.text("converter")], metric.value);
    }
  }
  std::ranges::stable_sort(subjects, std::greater(), [&](const std::string& name) { return peaks[name]; });
  omitted = subjects.size() - std::min(subjects.size(), most_subjects);
  subjects.resize(subjects.size() - omitted);
  return subjects;
}

std::vector<PlannedPlot> plan_plots(const input::Scenario& scenario, const std::vector<std::string>& subjects,
                                    const std::vector<output::Channel>& channels) {
  Planner planner(scenario, channels);
  for (const std::string& name : subjects) {
    const auto found = scenario.description.components.find(name);
    if (found == scenario.description.components.end()) continue;
    const std::string prefix = subjects.size() > 1 ? name + ": " : "";
    if (found->second.is(Role::bridge)) planner.add_converter(found->second, prefix);
    if (found->second.is(Role::linear_plant)) planner.add_plant(found->second, prefix);
  }
  // Whoever lists signals wants to see each of them.
  if (!scenario.record_all || planner.plots.size() <= 3) planner.add_the_rest();
  return std::move(planner.plots);
}

}  // namespace faultline::study
