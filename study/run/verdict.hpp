#pragma once

#include <string>

#include "study/run/run.hpp"

namespace faultline::study {

/// What came of a run, in plain words, whatever its checks say.
struct Verdict {
  /// Good: "rides through", "stays connected" or "ran to the end".
  /// Bad: "failed", "unstable", "trips", "loses synchronism" or "does not recover".
  std::string word;
  bool bad = false;
  std::string reason;
  std::string remedy;   ///< the likeliest, if it is bad
  std::string caution;  ///< what is amiss although this run does not show it
};

Verdict verdict_of(const Outcome& outcome);

/// Among the metrics whose own name starts so; null if none has a value.
const Metric* largest_metric(const Outcome& outcome, std::string_view start);

}  // namespace faultline::study
