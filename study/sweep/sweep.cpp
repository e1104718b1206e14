#include "study/sweep/sweep.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>
#include <new>

#include "base/output_folder.hpp"
#include "base/threads.hpp"
#include "study/sweep/journal.hpp"
#include "study/sweep/sweep_report.hpp"

namespace faultline::study {
namespace {

namespace fs = std::filesystem;

void for_each_case(const CaseRunner& runner, const std::vector<std::size_t>& cases,
                   const std::function<void(std::size_t)>& work) {
  const int threads = runner.options().threads;
  for_each_index(
      cases.size(), threads, [&](std::size_t k) { work(cases[k]); }, cases_in_a_row(cases.size(), threads));
}

/// Takes the files of a sweep by a release that kept no list for earlier results.
void adopt_unlisted(OutputFolder& folder, const fs::path& path) {
  std::error_code absent;
  const bool finished = fs::exists(path / "results.csv", absent) && fs::exists(path / "junit.xml", absent);
  if (!folder.unlisted() || !(finished || fs::exists(path / "sweep.journal", absent))) return;
  for (const char* name : {"results.csv", "junit.xml", "moved.csv", "report.html"})
    if (finished) folder.adopt(name);
  for (const auto& entry : fs::directory_iterator(path / "cases", absent)) {
    const std::string name = entry.path().filename().string();
    const std::size_t end = name.find_first_not_of("0123456789");
    if (end > 0 && end < name.size() && name.substr(end) == ".h5") folder.adopt("cases/" + name);
  }
}

/// Calls `work`, and says how to go on if that is cut short.
void resumably(const Journal& journal, const CaseRunner& runner, const std::function<void()>& work) {
  const auto state = [&] { return fmt::format("after {} of {} cases", journal.finished(), runner.plan().size()); };
  try {
    work();
  } catch (const Interrupted&) {
    throw Interrupted(fmt::format("interrupted {}; the same command resumes the sweep", state()));
  } catch (const std::bad_alloc&) {
    if (runner.options().threads == 1) throw;
    throw OutputError(fmt::format("out of memory {}; the same command with a lower -j resumes the sweep", state()));
  }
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
  const bool keeps_all = options.waveforms == KeptWaveforms::all;
  const auto waveforms = [&](std::size_t index) { return options.folder / waveforms_name(index); };
  OutputFolder folder(options.folder, "sweep");
  adopt_unlisted(folder, options.folder);
  Journal journal(options.folder / "sweep.journal", cases, [&](const CaseRecord& record) {
    return (!keeps_all || fs::exists(waveforms(record.index))) && runner.is_current(record);
  });
  const std::size_t resumed = journal.finished();
  std::vector<std::size_t> pending;
  std::vector<fs::path> spared = runner.inputs();
  for (std::size_t index = 0; index < cases; ++index) {
    if (!journal.has(index)) pending.push_back(index);
    if (journal.has(index) && keeps_all) spared.push_back(waveforms(index));
  }
  runner.arrange(pending);
  folder.begin(spared);
  for (const std::size_t index : pending)
    if (keeps_all) folder.claim(waveforms_name(index));

  SweepSummary summary;
  resumably(journal, runner, [&] {
    std::mutex mutex;
    dispatch(runner, pending, [&](const CaseRecord& record) {
      const std::scoped_lock lock(mutex);
      journal.add(record);
      if (keeps_all && record.status != CaseStatus::error) folder.keep(waveforms_name(record.index));
      progress(journal.finished());
    });
    summary = summarise(runner.plan(), journal, baseline);
    if (options.waveforms != KeptWaveforms::failed) return;
    std::vector<std::size_t> failed;
    for (const SweepSummary::Finding& finding : summary.findings) failed.push_back(finding.index);
    for (const std::size_t index : failed) folder.claim(waveforms_name(index));
    for_each_case(runner, failed, [&](std::size_t index) { runner.run(index, true); });
  });
  summary.resumed = resumed;
  // The tables come last: results.csv may be the baseline, which a resumed sweep needs as it was.
  folder.claim("report.html");
  write_sweep_report(runner, journal, baseline, summary);
  write_tables(runner, journal, baseline, summary, folder);
  std::set<std::string> diverged;
  for (std::size_t index = 0; index < cases && summary.count(CaseStatus::error) > 0; ++index)
    if (journal.read(index).status == CaseStatus::error) diverged.insert(waveforms_name(index));
  if (!summary.in_vain()) folder.finish(diverged);
  journal.remove();
  return summary;
}

}  // namespace faultline::study
