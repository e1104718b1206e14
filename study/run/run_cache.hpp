#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/shelf.hpp"
#include "engine/analysis/steady_state.hpp"
#include "engine/run/opening.hpp"
#include "input/draft.hpp"
#include "input/scenario.hpp"

namespace faultline::study {

/// What the runs of a study can share. It changes no bit of a result, its size is bounded, and it is safe between
/// threads.
class RunCache {
 public:
  /// Of runs that differ only in keys that act late.
  struct Beginning {
    std::string key;
    std::optional<engine::SteadyState> start;
    engine::Opening opening;
  };

  /// It keeps so many of each.
  RunCache(std::size_t circuits, std::size_t beginnings);
  RunCache(const RunCache&) = delete;
  RunCache& operator=(const RunCache&) = delete;
  ~RunCache();

  Shelf<engine::Preparation>* preparations() { return preparations_.get(); }
  /// The caller's alone while it holds it. Null if none are kept.
  std::shared_ptr<Beginning> beginning_of(const input::Scenario& scenario);

 private:
  std::unique_ptr<Shelf<engine::Preparation>> preparations_;
  std::optional<Shelf<Beginning>> beginnings_;
};

/// Whether the setting changes nothing before a disturbance starts.
bool acts_late(const input::Setting& setting, const input::Scenario& scenario);

}  // namespace faultline::study
