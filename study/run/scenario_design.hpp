#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "input/draft.hpp"
#include "input/scenario.hpp"
#include "models/design/report.hpp"

namespace faultline::study {

using models::DesignReport;
using models::GainCurve;

struct DesignOptions;

/// Remembers solved problems by their numbers, so that equal ones are solved once. Safe between threads.
class DesignCache {
 public:
  DesignCache();
  ~DesignCache();
  DesignCache(const DesignCache&) = delete;
  DesignCache& operator=(const DesignCache&) = delete;

 private:
  friend std::vector<DesignReport> design(input::Scenario& scenario, const DesignOptions& options);
  struct Store;
  std::unique_ptr<Store> store_;
};

struct DesignOptions {
  /// Also recompute norms, look for certificates and fill the curves. Otherwise only the poles are screened.
  bool thorough = false;
  /// With `thorough`, seek a regional certificate even for a large loop, such as a converter's. It takes a second.
  bool patient = false;
  /// Optional. Without it, equal problems are still solved once within a call.
  DesignCache* cache = nullptr;
  /// Optional. Called on any of the threads with a component's name and the share of its design done, 0 to 1.
  /// It may throw, to stop the design.
  std::function<void(const std::string& component, double done)> progress;
  /// Different components are designed side by side. The gains do not depend on it.
  int threads = 1;
};

/// Designs each component that can be designed and has no `gains`, and stores the result under that key. Returns a
/// report on each of them, supplied gains included: controllers first, then compensators, each as listed.
/// Throws InputError for a problem that is ill-posed or infeasible, and for gains of the wrong size.
std::vector<DesignReport> design(input::Scenario& scenario, const DesignOptions& options = {});

/// Gives components that have none the gains and the retreat of their namesakes.
void take_design(input::Scenario& scenario, const input::Scenario& designed);

/// Whether a setting has no effect once the gains are designed.
bool only_steers_design(const input::Setting& setting, const input::Scenario& scenario);

/// Throws the InputErrors that design() would find before it solves anything.
void check_design(const input::Scenario& scenario);

}  // namespace faultline::study
