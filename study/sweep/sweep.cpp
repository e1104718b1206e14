#include "study/sweep/sweep.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>

#include "base/atomic_file.hpp"
#include "study/sweep/journal.hpp"
#include "study/sweep/sweep_report.hpp"

namespace faultline::study {
namespace {

void for_each_case(const CaseRunner& runner, const std::vector<std::size_t>& cases,
                   const std::function<void(std::size_t)>& work) {
  std::atomic<std::size_t> next = 0;
  const auto threads = std::min<std::ptrdiff_t>(runner.options().threads, std::ssize(cases));
  on_threads(static_cast<int>(threads), [&](const std::atomic<bool>& stop) {
    for (std::size_t k = next++; k < cases.size() && !stop; k = next++) work(cases[k]);
  });
}

}  // namespace

void dispatch_to_threads(const CaseRunner& runner, const std::vector<std::size_t>& pending, const Deliver& deliver) {
  for_each_case(runner, pending, [&](std::size_t index) {
    deliver(runner.run(index, runner.options().waveforms == KeptWaveforms::all));
  });
}

Tolerances read_tolerances(const input::ScenarioFile& file, const SweepPlan& plan) {
  const input::Node section = file.section("tolerances");
  std::vector<Metric> metrics;
  std::optional<models::Base> base;
  for (std::size_t variant = 0; variant < plan.variants().size() && !section.is_nothing(); ++variant) {
    for (const std::size_t index : plan.sample(variant, 32)) {
      input::Mistakes().attempt([&] {  // a case that is invalid is reported when it is run
        const input::Scenario scenario = file.resolve(plan.variants()[variant], plan.settings(index));
        base = scenario.description.base;
        std::ranges::move(validate(scenario).metrics, std::back_inserter(metrics));
      });
    }
  }
  return {section, metrics, base};
}

SweepSummary run_sweep(const CaseRunner& runner, Baseline* baseline, const Dispatch& dispatch,
                       const std::function<void(std::size_t finished)>& progress) {
  const SweepOptions& options = runner.options();
  const std::size_t cases = runner.plan().size();
  make_folder(options.folder);
  Journal journal(options.folder / "sweep.journal", cases,
                  [&](const CaseRecord& record) { return runner.is_current(record); });
  const std::size_t resumed = journal.finished();
  std::vector<std::size_t> pending;
  for (std::size_t index = 0; index < cases; ++index)
    if (!journal.has(index)) pending.push_back(index);
  std::mutex mutex;
  try {
    dispatch(runner, pending, [&](const CaseRecord& record) {
      const std::scoped_lock lock(mutex);
      journal.add(record);
      progress(journal.finished());
    });
  } catch (const Interrupted&) {
    throw Interrupted(
        fmt::format("interrupted after {} of {} cases; the same command resumes the sweep", journal.finished(), cases));
  }
  SweepSummary summary = write_tables(runner, journal, baseline);
  summary.resumed = resumed;
  write_sweep_report(runner, journal, baseline, summary);
  if (options.waveforms == KeptWaveforms::failed) {
    std::vector<std::size_t> failed;
    for (const SweepSummary::Finding& finding : summary.findings) failed.push_back(finding.index);
    for_each_case(runner, failed, [&](std::size_t index) { runner.run(index, true); });
  }
  journal.remove();
  return summary;
}

}  // namespace faultline::study
