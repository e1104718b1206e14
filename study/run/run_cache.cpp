#include "study/run/run_cache.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "engine/run/preparation.hpp"
#include "input/values.hpp"
#include "models/description_bytes.hpp"

namespace faultline::study {

RunCache::RunCache(std::size_t circuits, std::size_t beginnings)
    : preparations_(std::make_unique<Shelf<engine::Preparation>>(circuits)) {
  if (beginnings > 0) beginnings_.emplace(beginnings);
}

RunCache::~RunCache() = default;

std::shared_ptr<RunCache::Beginning> RunCache::beginning_of(const input::Scenario& scenario) {
  if (!beginnings_) return nullptr;
  const input::SimulationSettings& run = scenario.simulation;
  const std::string key = fmt::format("{} {} {} {} ", run.stop, run.steady_start, run.solver, run.rtol) +
                          models::description_bytes(scenario.description, false);
  const auto make = [&](std::unique_ptr<Beginning> spare) {
    if (!spare) spare = std::make_unique<Beginning>();
    spare->key = key;
    spare->start.reset();
    spare->opening.clear();
    return spare;
  };
  return beginnings_->borrow([&](const Beginning& kept) { return kept.key == key; }, make);
}

bool acts_late(const input::Setting& setting, const input::Scenario& scenario) {
  return std::ranges::any_of(scenario.description.components, [&](const auto& entry) {
    if (!input::fits_pattern(input::path_head(setting.key), entry.first)) return false;
    const models::Key* key = input::find_key(entry.second.kind().keys, input::path_tail(setting.key));
    return key != nullptr && key->acts_late;
  });
}

}  // namespace faultline::study
