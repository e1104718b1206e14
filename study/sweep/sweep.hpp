#pragma once

#include <functional>
#include <vector>

#include "study/sweep/runner.hpp"
#include "study/sweep/tables.hpp"

namespace faultline::study {

/// Takes a finished case. Any thread may call it.
using Deliver = std::function<void(const CaseRecord&)>;
/// Gets the pending cases run, somewhere, and delivers each.
using Dispatch = std::function<void(const CaseRunner&, const std::vector<std::size_t>& pending, const Deliver&)>;

void dispatch_to_threads(const CaseRunner& runner, const std::vector<std::size_t>& pending, const Deliver& deliver);

/// The scenario's `tolerances`, checked against the metrics of its variants and of a sample of its cases.
Tolerances read_tolerances(const input::ScenarioFile& file, const SweepPlan& plan);

/// Runs the cases that the folder's journal lacks and writes the tables. `progress` gets the number of finished cases,
/// on one thread at a time. After Interrupted or an OutputError, the same call goes on where this one stopped.
SweepSummary run_sweep(const CaseRunner& runner, Baseline* baseline, const Dispatch& dispatch,
                       const std::function<void(std::size_t finished)>& progress);

}  // namespace faultline::study
