#pragma once

#include "study/tune/trials.hpp"

namespace faultline::study {

/// A metric that counts.
struct Goal {
  std::string metric;
  double step = 0;           ///< the change that costs 1; negative if more is better
  double least = -HUGE_VAL;  ///< below this there is nothing to gain
  std::string unit;
};

/// Its worst value among the owners; NaN if it has none.
double value_of(const Trial& trial, const std::string& metric, bool least = false);

/// The metrics that texts NAME or NAME=STEP name, or else the usual ones.
std::vector<std::string> goal_names(const std::vector<std::string>& wanted);

/// How bad a case is, by the goals, and by what no goal may be bought with.
class Cost {
 public:
  /// `before` has every case of the variant as written. Throws InputError.
  Cost(const std::vector<std::string>& wanted, const input::Scenario& scenario, const std::vector<Trial>& before);

  const std::vector<Goal>& goals() const { return goals_; }
  double of(const Trial& trial, std::size_t index) const;
  /// How much worse it is than before.
  double change(const Trial& trial, std::size_t index) const { return of(trial, index) - of(before_[index], index); }
  /// The mean change over those cases, and half of the largest if any is worse.
  double total(const std::vector<Trial>& trials, const std::vector<std::size_t>& cases) const;

 private:
  std::vector<Goal> goals_;
  const std::vector<Trial>& before_;
  double stop_;
};

}  // namespace faultline::study
