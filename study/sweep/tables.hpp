#pragma once

#include <array>
#include <string>
#include <vector>

#include "base/output_folder.hpp"
#include "study/sweep/baseline.hpp"
#include "study/sweep/journal.hpp"
#include "study/sweep/runner.hpp"

namespace faultline::study {

struct SweepSummary {
  /// A case that needs a look: one that moved if there is a baseline, and otherwise one that did not pass.
  struct Finding {
    std::size_t index;
    std::vector<std::string> lines;  ///< its largest differences, and why it does not pass
  };
  static constexpr std::size_t findings_kept = 20;

  std::size_t resumed = 0;                         ///< cases taken over from an interrupted sweep
  std::vector<std::array<std::size_t, 4>> counts;  ///< for each variant, by CaseStatus
  std::vector<Metric> columns;                     ///< the metrics of results.csv, with their units
  std::vector<Metric> margins;                     ///< and its checks
  std::size_t errors = 0;                          ///< how many of the flagged cases could not be run
  std::size_t unstable = 0;                        ///< cases in which a mode grows, whether they pass or not
  std::size_t first_unstable = 0;
  std::size_t flagged = 0;           ///< how many cases need a look
  std::vector<Finding> findings;     ///< the first of them, those that newly fail before the rest
  std::vector<std::string> dropped;  ///< cases of the baseline that the sweep no longer has

  std::size_t count(CaseStatus status) const;
  /// Whether no case could be run.
  bool in_vain() const { return count(CaseStatus::pass) + count(CaseStatus::fail) == 0; }
};

/// From a journal that holds every case.
SweepSummary summarise(const SweepPlan& plan, Journal& journal, Baseline* baseline);

/// Writes results.csv, junit.xml and, with a baseline, moved.csv.
void write_tables(const CaseRunner& runner, Journal& journal, Baseline* baseline, const SweepSummary& summary,
                  OutputFolder& folder);

}  // namespace faultline::study
