#include "study/run/scenario_design.hpp"

#include <fmt/core.h>

#include <map>
#include <mutex>

#include "models/design/designer.hpp"
#include "models/design/keys.hpp"

namespace faultline::study {
namespace {

// A thread that asks for a value which another is computing waits for it. A failure is not remembered, since its
// message points into one scenario.
template <class Value>
class Memo {
 public:
  template <class Compute>
  std::shared_ptr<const Value> get(const std::string& key, const Compute& compute) {
    const std::shared_ptr<Slot> slot = find(key);
    const std::scoped_lock lock(slot->mutex);
    if (!slot->value) slot->value = std::make_shared<const Value>(compute());
    return slot->value;
  }

 private:
  struct Slot {
    std::mutex mutex;
    std::shared_ptr<const Value> value;
  };

  // A sweep may pose any number of different problems, and its memory must not grow with them.
  static constexpr std::size_t capacity = 512;

  std::shared_ptr<Slot> find(const std::string& key) {
    const std::scoped_lock lock(mutex_);
    if (slots_.size() >= capacity && !slots_.contains(key)) slots_.clear();
    std::shared_ptr<Slot>& slot = slots_[key];
    if (!slot) slot = std::make_shared<Slot>();
    return slot;
  }

  std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Slot>> slots_;
};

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
  Memo<models::Gains> gains;
  Memo<DesignReport> reports;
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
    if (keys.has("method"))
      for (const std::string& unread : models::unread_design_keys(keys))
        report.findings.push_back(fmt::format("note: {} does not use '{}'", report.method, unread));
    if (report.unstable) report.instability = fmt::format("'{}' is unsafe: {}", name, report.instability);
    reports.push_back(std::move(report));
  }
  return reports;
}

void check_design(const input::Scenario& scenario) {
  for (const std::string& name : design_order(scenario.description))
    models::problem_key(scenario.description, scenario.description.components.at(name));
}

}  // namespace faultline::study
