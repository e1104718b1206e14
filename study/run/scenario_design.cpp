#include "study/run/scenario_design.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/memo.hpp"
#include "input/values.hpp"
#include "models/design/designer.hpp"
#include "models/design/keys.hpp"
#include "models/design/retreat.hpp"

namespace faultline::study {
namespace {

// A compensator is designed for its controller's gains, so controllers come first.
std::vector<std::string> design_order(const models::Description& description) {
  std::vector<std::string> names;
  for (const bool compensators : {false, true}) {
    for (const std::string& name : description.order) {
      const models::ComponentType& type = description.components.at(name).kind();
      if (type.designer != nullptr && type.is(models::Role::compensator) == compensators) names.push_back(name);
    }
  }
  return names;
}

}  // namespace

struct DesignCache::Store {
  Memo<models::Gains> gains{512};
  Memo<DesignReport> reports{512};
};

DesignCache::DesignCache() : store_(std::make_unique<Store>()) {}

DesignCache::~DesignCache() = default;

std::vector<DesignReport> design(input::Scenario& scenario, const DesignOptions& options) {
  const DesignCache own;
  DesignCache::Store& store = *(options.cache != nullptr ? *options.cache : own).store_;
  const models::Depth depth = !options.thorough ? models::Depth::poles
                              : options.patient ? models::Depth::patient
                                                : models::Depth::thorough;
  models::Description& description = scenario.description;
  std::vector<DesignReport> reports;
  for (const std::string& name : design_order(description)) {
    models::Component& component = description.components.at(name);
    models::Parameters& keys = component.parameters;
    const bool supplied = keys.has("gains");
    if (!supplied) {
      const auto progress = [&](double done) {
        if (options.progress) options.progress(name, done);
      };
      keys.set("gains",
               store.gains.get(models::problem_key(description, component),
                               [&] { return models::design_gains(description, component, progress); }),
               keys.where());
      progress(1);
    }
    const std::string key = static_cast<char>(depth) + models::problem_key(description, component);
    DesignReport report = *store.reports.get(key, [&] { return models::assess_gains(description, component, depth); });
    report.component = name;
    report.where = keys.where("gains");
    report.method = keys.has("method") ? keys.text("method") : component.type;
    report.designed = !supplied;
    if (const int steps = models::retreat_steps(keys); steps > 0) report.figures["site_retreat"] = steps;
    if (keys.has("method"))
      for (const std::string& unread : models::unread_design_keys(keys))
        report.findings.push_back(fmt::format("note: {} does not use '{}'", report.method, unread));
    if (report.unstable) report.instability = fmt::format("'{}' is unsafe: {}", name, report.instability);
    reports.push_back(std::move(report));
  }
  return reports;
}

void take_design(input::Scenario& scenario, const input::Scenario& designed) {
  for (auto& [name, component] : scenario.description.components) {
    const auto source = designed.description.components.find(name);
    if (source == designed.description.components.end() || source->second.type != component.type) continue;
    const models::Parameters& from = source->second.parameters;
    models::Parameters& keys = component.parameters;
    if (from.has("retreat") && models::may_retreat(component)) keys.set("retreat", from.value("retreat"), keys.where());
    if (from.has("gains") && !keys.has("gains")) keys.set("gains", from.value("gains"), from.where("gains"));
  }
}

bool only_steers_design(const input::Setting& setting, const input::Scenario& scenario) {
  const std::string_view key = input::path_head(input::path_tail(setting.key));
  return std::ranges::any_of(scenario.description.components, [&](const auto& entry) {
    const models::Designer* designer = entry.second.kind().designer;
    return input::fits_pattern(input::path_head(setting.key), entry.first) && designer != nullptr &&
           input::find_key(designer->keys(), key) != nullptr;
  });
}

void check_design(const input::Scenario& scenario) {
  for (const std::string& name : design_order(scenario.description))
    models::problem_key(scenario.description, scenario.description.components.at(name));
}

}  // namespace faultline::study
