#include "study/run/scenario_design.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/memo.hpp"
#include "base/threads.hpp"
#include "input/values.hpp"
#include "models/design/designer.hpp"
#include "models/design/keys.hpp"
#include "models/design/retreat.hpp"

namespace faultline::study {
namespace {

/// A compensator is designed for its controller's gains, so the controllers come first.
std::array<std::vector<std::string>, 2> design_stages(const models::Description& description) {
  std::array<std::vector<std::string>, 2> stages;
  for (const std::string& name : description.order) {
    const models::ComponentType& type = description.components.at(name).kind();
    if (type.designer != nullptr) stages.at(type.is(models::Role::compensator) ? 1 : 0).push_back(name);
  }
  return stages;
}

/// Adds what the report's numbers alone do not say.
void attribute(DesignReport& report, const models::Component& component, bool designed) {
  const models::Parameters& keys = component.parameters;
  report.component = component.name;
  report.where = keys.where("gains");
  report.method = keys.has("method") ? keys.text("method") : component.type;
  report.designed = designed;
  if (const int steps = models::retreat_steps(keys); steps > 0) report.figures["site_retreat"] = steps;
  if (keys.has("method"))
    for (const std::string& unread : models::unread_design_keys(keys))
      report.findings.push_back(fmt::format("note: {} does not use '{}'", report.method, unread));
  if (report.unstable) report.instability = fmt::format("'{}' is unsafe: {}", component.name, report.instability);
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
  for (const std::vector<std::string>& names : design_stages(description)) {
    std::vector<std::shared_ptr<const models::Gains>> designed(names.size());
    for_each_index(names.size(), options.threads, [&](std::size_t k) {
      const models::Component& component = description.components.at(names[k]);
      if (component.parameters.has("gains")) return;
      const auto progress = [&](double done) {
        if (options.progress) options.progress(component.name, done);
      };
      designed[k] = store.gains.get(models::problem_key(description, component),
                                    [&] { return models::design_gains(description, component, progress); });
      progress(1);
    });
    for (std::size_t k = 0; k < names.size(); ++k)
      if (models::Parameters& keys = description.components.at(names[k]).parameters; designed[k])
        keys.set("gains", designed[k], keys.where());
    const std::size_t first = reports.size();
    reports.resize(first + names.size());
    for_each_index(names.size(), options.threads, [&](std::size_t k) {
      const models::Component& component = description.components.at(names[k]);
      const std::string key = static_cast<char>(depth) + models::problem_key(description, component);
      reports[first + k] = *store.reports.get(key, [&] { return models::assess_gains(description, component, depth); });
      attribute(reports[first + k], component, designed[k] != nullptr);
    });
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
  for (const std::vector<std::string>& names : design_stages(scenario.description))
    for (const std::string& name : names)
      models::problem_key(scenario.description, scenario.description.components.at(name));
}

}  // namespace faultline::study
