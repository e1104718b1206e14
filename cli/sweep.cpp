#include <fmt/core.h>
#include <sched.h>

#include <algorithm>
#include <optional>

#include "cli/commands.hpp"
#include "cli/process.hpp"
#include "cli/steps.hpp"

namespace faultline::cli {
namespace {

using study::CaseStatus;

/// Those that this process may use, which under a batch system are fewer than the machine has.
int processors() {
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

void say_summary(const study::SweepSummary& summary, const study::SweepPlan& plan, bool has_baseline) {
  if (summary.resumed > 0)
    say(fmt::format("resumed: {} of {} cases were already done\n", summary.resumed, plan.size()));
  std::vector<std::vector<std::string>> rows{{"", "pass", "fail", "invalid", "error"}};
  for (std::size_t k = 0; k < plan.variants().size(); ++k) {
    rows.push_back({plan.variants()[k].empty() ? "cases" : plan.variants()[k]});
    for (const std::size_t count : summary.counts[k]) rows.back().push_back(std::to_string(count));
  }
  say_table(rows, 1, rows.front().size());
  if (has_baseline) say(fmt::format("\n{} of {} cases moved from the baseline", summary.flagged, plan.size()));
  if (!has_baseline && summary.flagged > 0) say("");
  for (const auto& [index, text] : summary.findings)
    say(fmt::format("case {} ({}): {}", index + 1, plan.describe(index), text));
  if (summary.flagged > summary.findings.size())
    say(fmt::format("and {} more, in {}", summary.flagged - summary.findings.size(),
                    has_baseline ? "moved.csv" : "results.csv"));
  if (!summary.dropped.empty())
    say(fmt::format("{} cases of the baseline are no longer in the sweep, such as its {}", summary.dropped.size(),
                    summary.dropped.front()));
}

Status status_of(const study::SweepSummary& summary, bool has_baseline) {
  if (has_baseline) return summary.flagged + summary.dropped.size() > 0 ? check_failed : fine;
  if (summary.count(CaseStatus::error) > 0) return run_failed;
  if (summary.count(CaseStatus::invalid) > 0) return bad_input;
  return summary.flagged > 0 ? check_failed : fine;
}

}  // namespace

study::SweepOptions sweep_options(const Arguments& arguments) {
  using study::KeptWaveforms;
  return {.folder = arguments.output_or("-sweep"),
          .baseline = arguments.baseline,
          .threads = arguments.jobs > 0 ? arguments.jobs : processors(),
          .redesign = arguments.redesign,
          .waveforms = arguments.waveforms == "all"    ? KeptWaveforms::all
                       : arguments.waveforms == "none" ? KeptWaveforms::none
                                                       : KeptWaveforms::failed,
          .allow_external_code = arguments.allow_external_code,
          .cancel = &cancel_flag()};
}

int sweep_with(const Arguments& arguments, const study::Dispatch& dispatch) {
  const input::ScenarioFile file(arguments.scenario, arguments.settings);
  study::CaseRunner runner(file, sweep_options(arguments));
  const study::SweepPlan& plan = runner.plan();
  study::Tolerances tolerances = study::read_tolerances(file, plan);
  std::optional<study::Baseline> baseline;
  if (!arguments.baseline.empty()) baseline.emplace(arguments.baseline, plan, std::move(tolerances));
  Progress progress;
  warn(runner.design(design_progress(progress)));
  const study::SweepSummary summary =
      study::run_sweep(runner, baseline ? &*baseline : nullptr, dispatch, [&](std::size_t finished) {
        progress.show(fmt::format("{} of {} cases", finished, plan.size()),
                      static_cast<double>(finished) / static_cast<double>(plan.size()));
      });
  if (summary.unstable > 0)
    complain(fmt::format(
        "warning: {} of {} cases are unstable, such as case {} ({}); the messages in results.csv name their modes",
        summary.unstable, plan.size(), summary.first_unstable + 1, plan.describe(summary.first_unstable)));
  say_summary(summary, plan, baseline.has_value());
  say("\nwrote " + runner.options().folder.string());
  return status_of(summary, baseline.has_value());
}

int sweep(const Arguments& arguments) { return sweep_with(arguments, study::dispatch_to_threads); }

}  // namespace faultline::cli
