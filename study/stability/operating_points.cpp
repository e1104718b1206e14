#include "study/stability/operating_points.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <set>

#include "base/text.hpp"
#include "engine/analysis/power_flow.hpp"
#include "models/description_bytes.hpp"
#include "models/model.hpp"

namespace faultline::study {
namespace {

using models::Component;
using models::Parameters;

constexpr double never = std::numeric_limits<double>::infinity();
constexpr double lasting = 0.2 * (1 - 1e-9);  // s; a shorter disturbance is a transient
constexpr double shortest_stay = 0.015;       // s; closer events are one change

/// A time in which a disturbance does not change, and the disturbance as it is then.
struct Stretch {
  double from, to;
  Component component;
};

void add_stretches(const Component& disturbance, std::vector<Stretch>& stretches) {
  const Parameters& keys = disturbance.parameters;
  const double start = keys.number("start");
  const double end = start + keys.number_or("duration", never);
  Component steady{disturbance.name, disturbance.type, without_key(disturbance, "duration")};
  steady.parameters = without_key(steady, "profile");
  steady.parameters.set("start", 0.0, keys.where("start"));
  const auto add = [&](double from, double to) {
    if (std::min(to, end) - from >= lasting) stretches.push_back({from, std::min(to, end), steady});
  };
  if (!keys.has("profile") || keys.groups("profile").empty()) return add(start, end);
  const std::vector<Parameters>& profile = keys.groups("profile");
  double from = start;
  double voltage = keys.given("voltage") ? keys.number("voltage") : profile.front().number("voltage");
  for (std::size_t k = 0; k <= profile.size(); ++k) {
    const double to = k < profile.size() ? start + profile[k].number("after") : never;
    const double next = k < profile.size() ? profile[k].number("voltage") : voltage;
    steady.parameters.set("voltage", voltage, keys.where());
    if (next == voltage) add(from, to);
    from = to;
    voltage = next;
  }
}

/// Without its events and disturbances. A fault on a cable still cuts that into sections, so it stays and never
/// strikes.
models::Description undisturbed(const models::Description& scenario) {
  models::Description calm{.base = scenario.base};
  for (const std::string& name : scenario.order) {
    Component component = scenario.components.at(name);
    Parameters& keys = component.parameters;
    if (keys.has("rocof")) keys.set("rocof", 0.0, {});
    if (component.is(models::Role::disturbance)) {
      const Parameters* line = keys.has("line") ? &scenario.target(component, "line").parameters : nullptr;
      if (line == nullptr || line->number("c") + line->number_or("c0", 0) == 0) continue;
      keys = without_key(component, "duration");
      keys.set("start", 1e9, {});
      keys.set("phases", std::string("ag"), {});
      keys.set("r", 1.0, {});
    }
    calm.add(std::move(component));
  }
  return calm;
}

/// A grid-forming converter keeps the internal voltage that its start gave it, which a later power flow must know.
void keep_internal_voltages(models::Description& calm, bool steady_start) {
  const auto adopts = [](const auto& entry) {
    return entry.second.is(models::Role::forms_grid) && !entry.second.parameters.has("v_ref");
  };
  if (std::ranges::none_of(calm.components, adopts)) return;
  try {
    const models::Model model = models::assemble(calm, {.to_run = false});
    const engine::State start = steady_start ? engine::phasor_state(model.system, 0) : engine::zero_state(model.system);
    for (const engine::Label& label : model.system.other_memory)
      if (label.name == "voltage_offset")
        calm.components.at(label.owner)
            .parameters.set("v_ref", (1 + start.memory[label.places.first]) * calm.base->voltage, {});
  } catch (const InputError&) {
    return;  // the first point says why there is no start
  }
}

/// Follows the events through a scenario's description.
class Timeline {
 public:
  Timeline(const models::Description& scenario, bool steady_start) : scenario_(scenario), calm_(undisturbed(scenario)) {
    keep_internal_voltages(calm_, steady_start);
    int references = 0;  // of angle
    for (const auto& [name, component] : scenario.components) {
      const Parameters& keys = component.parameters;
      references += keys.has("phase") || keys.has("modulation") ? 1 : 0;
      if (keys.number_or("rocof", 0) != 0) ramps_[name] = keys.number("rocof");
    }
    one_angle_ = references == 1;
  }

  const models::Description& calm() const { return calm_; }
  bool ramping() const { return !ramps_.empty(); }
  const std::vector<models::Change>& origin() const { return origin_; }

  /// Returns what has changed.
  std::vector<std::string> advance(double time) {
    std::vector<std::string> changed;
    for (; next_ < scenario_.changes.size() && scenario_.changes[next_].time <= time; ++next_) {
      const models::Change& change = scenario_.changes[next_];
      ramp_to(change.time);
      changed.push_back(fmt::format("{}.{} = {}", change.component, change.key, change.text));
      apply(change);
    }
    return changed;
  }

 private:
  void ramp_to(double time) {
    for (const auto& [name, rocof] : ramps_) {
      Parameters& keys = calm_.components.at(name).parameters;
      const double base = calm_.base ? calm_.base->frequency : 0;
      keys.set("frequency", keys.number_or("frequency", base) + rocof * (time - now_), {});
    }
    now_ = time;
  }

  void apply(const models::Change& change) {
    if (change.key == "rocof") {
      ramps_[change.component] = std::get<double>(change.value);
      std::erase_if(ramps_, [](const auto& ramp) { return ramp.second == 0; });
      return;
    }
    if (change.key == "phase" && one_angle_) return;  // which turns everything alike
    const Component& first = scenario_.components.at(change.component);
    Parameters& keys = calm_.components.at(change.component).parameters;
    for (const auto& [one, other] : {std::pair{"p", "r"}, {"q", "l"}, {"q", "c"}}) {
      // Both set one branch of a load.
      const char* rival = change.key == one ? other : change.key == other ? one : nullptr;
      if (rival == nullptr || first.type != "load" || !keys.has(rival)) continue;
      // An inductive `q` leaves the capacitor to `c`, and the other way round.
      if (change.key != one && rival == std::string_view("q") && (keys.number("q") > 0) != (change.key == "l")) {
        const double voltage = keys.number_or("voltage", calm_.base->voltage);
        const double admittance =
            std::abs(keys.number("q")) / (voltage * voltage) / (keys.text("connection") == "delta" ? 3 : 1);
        if (change.key == "l") keys.set("c", admittance / calm_.base->omega(), {});
        if (change.key == "c") keys.set("l", 1 / (admittance * calm_.base->omega()), {});
      }
      keys = without_key(calm_.components.at(change.component), rival);
    }
    // The run keeps the impedance that a source's `scr` gave at its first voltage.
    if (change.key == "voltage" && keys.has("scr") && calm_.base) {
      const double before = keys.number_or("voltage", 0) > 0 ? keys.number("voltage") : calm_.base->voltage;
      const double ratio = std::max(std::get<double>(change.value), 1e-6) / before;
      keys.set("scr", keys.number("scr") * ratio * ratio, {});
      keys.set("voltage", std::max(std::get<double>(change.value), 1e-6), change.where);
    } else {
      keys.set(change.key, change.value, change.where);
    }
    if (change.key != "frequency" && seen_.insert(change.component + "." + change.key).second &&
        first.parameters.has(change.key))
      origin_.push_back({0, change.component, change.key, first.parameters.value(change.key)});
  }

  const models::Description& scenario_;
  models::Description calm_;
  std::map<std::string, double> ramps_;
  std::vector<models::Change> origin_;
  std::set<std::string> seen_;
  bool one_angle_ = false;
  std::size_t next_ = 0;
  double now_ = 0;
};

}  // namespace

Parameters without_key(const Component& component, std::string_view key) {
  const Parameters& old = component.parameters;
  Parameters kept(old.where());
  for (const models::Key& each : component.kind().keys)
    if (each.name != key && old.has(each.name))
      kept.set(each.name, old.value(each.name), old.where(each.name), old.given(each.name));
  return kept;
}

std::string OperatingPoint::key() const {
  const std::string bytes = models::description_bytes(description, true);
  // A farm's bytes run to megabytes.
  return fmt::format("{} {}", std::hash<std::string>()(bytes), bytes.size());
}

std::vector<OperatingPoint> operating_points(const input::Scenario& scenario, std::size_t most, bool& thinned) {
  const models::Description& description = scenario.description;
  std::vector<Stretch> stretches;
  for (const std::string& name : description.order)
    if (const Component& component = description.components.at(name); component.is(models::Role::disturbance))
      add_stretches(component, stretches);
  std::set<double> all;
  for (const models::Change& change : description.changes) all.insert(change.time);
  for (const Stretch& stretch : stretches) all.insert({stretch.from, stretch.to});
  all.erase(all.lower_bound(scenario.simulation.stop > 0 ? scenario.simulation.stop : never), all.end());
  std::vector<double> times;
  for (auto time = all.begin(); time != all.end(); ++time)
    if (std::next(time) == all.end() || *std::next(time) - *time >= shortest_stay) times.push_back(*time);
  thinned = times.size() >= most;

  Timeline timeline(description, scenario.simulation.steady_start);
  std::vector<OperatingPoint> points{{0, "at the start", timeline.calm()}};
  std::set<std::string> keys;
  if (!times.empty()) keys.insert(points.front().key());
  for (std::size_t k = 0, count = std::min(times.size(), most - 1); k < count; ++k) {
    const double time = times[(k + 1) * times.size() / count - 1];
    std::vector<std::string> causes = timeline.advance(time);
    if (timeline.ramping()) continue;
    OperatingPoint point{.time = time, .description = timeline.calm(), .origin = timeline.origin()};
    if (causes.size() > 2) causes = {fmt::format("{} changes", causes.size())};
    for (const Stretch& stretch : stretches) {
      if (time < stretch.from || time >= stretch.to) continue;
      point.disturbed = true;
      causes.push_back(fmt::format("'{}' lasting", stretch.component.name));
      if (const auto idle = point.description.components.find(stretch.component.name);
          idle != point.description.components.end())
        idle->second = stretch.component;
      else
        point.description.add(stretch.component);
    }
    point.cause = fmt::format("from {:g} s{}{}", time, causes.empty() ? "" : ", with ", join(causes, " and "));
    if (keys.insert(point.key()).second) points.push_back(std::move(point));
  }
  return points;
}

}  // namespace faultline::study
