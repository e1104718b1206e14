#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "study/sweep/plan.hpp"
#include "study/sweep/record.hpp"

namespace faultline::study {

/// A difference from the baseline that is beyond its tolerance.
struct Move {
  std::string what;  ///< a metric, "status" or "case"
  std::string before;
  std::string after;
  std::optional<double> change;  ///< in `unit`, if both are finite numbers
  std::string unit;

  /// The size of the change against the baseline's value; 0 if there is no `change`.
  double share() const;
};

/// How far each metric may move: the scenario's `tolerances`.
class Tolerances {
 public:
  /// `metrics` are all that the scenario has, by their full names. Throws an InputError.
  Tolerances(const input::Node& section, const std::vector<Metric>& metrics, const std::optional<models::Base>& base);

  /// For a metric by its short name, whose baseline value is `before`.
  double allowed(const Metric& metric, double before) const;

 private:
  struct Band {
    double absolute = 0;
    double relative = 0;
  };
  std::map<std::string, Band, std::less<>> bands_;  ///< by lower-case name, with and without the owner
};

/// An earlier results.csv, which a spreadsheet may have sorted and saved again.
class Baseline {
 public:
  /// Throws an InputError if the file is not a table of this sweep's axes.
  Baseline(const std::filesystem::path& path, const SweepPlan& plan, Tolerances tolerances);

  /// Also marks the case as seen. A metric that the baseline has no column for is not compared.
  std::vector<Move> compare(const CaseRecord& record);
  /// The baseline's cases that compare() was never given, described.
  std::vector<std::string> unseen() const;

 private:
  struct Row {
    std::string description;
    std::string status;
    std::vector<std::optional<double>> values;  ///< NaN where there is none; empty where any will do
    bool seen = false;
  };

  const SweepPlan& plan_;
  Tolerances tolerances_;
  std::vector<std::string> metrics_;
  std::map<std::string, Row> rows_;  ///< by variant and labels, in a form that spreadsheets leave alone
};

}  // namespace faultline::study
