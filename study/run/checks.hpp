#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "input/scenario.hpp"
#include "study/run/simulate.hpp"

namespace faultline::study {

/// A check on a finished run. With several owners it is that of the worst.
struct CheckResult {
  std::string name;
  Metric metric;
  std::optional<double> min;  ///< in the metric's unit, as are `max` and `margin`
  std::optional<double> max;
  double margin = 0;  ///< to the nearer bound; negative if it is broken, NaN if the metric has no value

  bool passed() const { return margin >= 0; }
  /// Such as "at most 1.5 pu".
  std::string bounds() const;
};

/// Throws an InputError if a check or the `metrics` list names a metric that is not there, or a bound has a wrong unit.
std::vector<CheckResult> evaluate_checks(const input::Scenario& scenario, const std::vector<Metric>& metrics);

bool all_passed(const std::vector<CheckResult>& checks);

/// Whether `name`, which is METRIC or OWNER.METRIC, means the metric called `full_name`.
bool names_metric(std::string_view name, std::string_view full_name);

/// A quantity that the user wrote, in a metric's unit.
double in_metric_unit(const input::Mention& written, const std::string& unit, const std::optional<models::Base>& base);

/// Four digits for people, with "never" for infinity and "-" for no value.
std::string metric_text(double value);

}  // namespace faultline::study
