#pragma once

#include <optional>

#include "study/sweep/path_range.hpp"
#include "study/sweep/runner.hpp"

namespace faultline::study {

/// Where in a range the checks of one case start to fail.
struct Boundary {
  enum Fails { above, below, never, always };

  Fails fails = never;
  std::optional<double> value;  ///< the last at which they pass
  CaseRecord failure;           ///< the nearest beyond it

  std::string_view word() const;
};

/// For each case of the sweep, from the end of the range that passes, by sampling and bisection. `progress` gets the
/// number of finished cases, on one thread at a time. Throws InputError if there is nothing to search for.
std::vector<Boundary> find_boundaries(const CaseRunner& runner, const PathRange& range,
                                      const std::function<void(std::size_t)>& progress);

/// The contents of critical.csv.
std::string boundaries_csv(const SweepPlan& plan, const PathRange& range, const std::vector<Boundary>& boundaries);

}  // namespace faultline::study
