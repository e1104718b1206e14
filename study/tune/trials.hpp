#pragma once

#include "study/run/run.hpp"
#include "study/run/run_cache.hpp"
#include "study/sweep/plan.hpp"
#include "study/tune/knobs.hpp"

namespace faultline::study {

/// A design that is tried: the variant with some values for the knobs.
struct Candidate {
  std::vector<double> values;  ///< empty for the variant as written
  std::vector<input::Setting> settings;
  input::Scenario designed;
  std::string flaw;  ///< why its design is unusable or unsafe; empty if it is not
};

/// What came of one case.
struct Trial {
  std::vector<Metric> metrics;
  std::vector<CheckResult> checks;
  std::string failure;  ///< why it did not finish
};

/// Runs candidates on the cases of one variant's sweep, which count from 0. Results do not depend on the threads.
class Trials {
 public:
  struct Options {
    std::string variant;
    std::vector<std::string> metrics;  ///< that must be measured
    int threads = 1;
    bool allow_external_code = false;
    const std::atomic<bool>* cancel = nullptr;
  };

  /// Designs the variant. Throws InputError.
  Trials(const input::ScenarioFile& file, Options options);

  std::size_t size() const { return plan_.size() / plan_.variants().size(); }
  const SweepPlan& plan() const { return plan_; }
  std::string describe(std::size_t index) const;
  const Candidate& original() const { return original_; }

  Candidate candidate(const std::vector<Knob>& knobs, const std::vector<double>& values) const;
  /// With `strict`, a case that is no valid scenario throws InputError.
  std::vector<Trial> run(const Candidate& candidate, const std::vector<std::size_t>& cases, bool strict = false) const;
  /// Why `design` would call its gains unsafe, if it would.
  std::string design_flaw(const Candidate& candidate) const;
  /// The first of the cases in which a mode grows, with the limiter idle or acting, and that in words.
  std::optional<std::pair<std::size_t, std::string>> instability(const Candidate& candidate,
                                                                 const std::vector<std::size_t>& cases) const;

 private:
  /// Returns the gain that it gave; 0 if none is safe.
  double reshape_safely(input::Scenario& scenario, const std::string& name, models::Reshaping shape) const;
  input::Scenario scenario(const Candidate& candidate, std::size_t index) const;
  void for_each(std::size_t count, const std::function<void(std::size_t)>& work) const;
  void stop_if_asked() const;

  const input::ScenarioFile& file_;
  SweepPlan plan_;
  Options options_;
  Candidate original_;
  mutable DesignCache designs_;
  mutable StabilityCache points_;
  mutable RunCache runs_{32, 0};  ///< the circuits of the cases that a search trains on
};

}  // namespace faultline::study
