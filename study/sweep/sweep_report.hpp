#pragma once

#include "study/sweep/tables.hpp"

namespace faultline::study {

/// The page on a sweep whose journal holds every case, as report.html in its folder. `baseline` may be null.
void write_sweep_report(const CaseRunner& runner, Journal& journal, Baseline* baseline, const SweepSummary& summary);

}  // namespace faultline::study
