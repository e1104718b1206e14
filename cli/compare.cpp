#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "base/atomic_file.hpp"
#include "cli/commands.hpp"
#include "cli/steps.hpp"
#include "input/scenario_file.hpp"
#include "study/report/comparison.hpp"

namespace faultline::cli {

namespace {

std::string name_of(const study::Outcome& outcome) {
  return outcome.scenario.variant.empty() ? "default" : outcome.scenario.variant;
}

/// Takes one step with each variant that has not failed. After a numerical failure the others are still worth having.
void with_each(std::vector<study::Outcome>& outcomes, const std::function<void(study::Outcome&)>& step) {
  for (study::Outcome& outcome : outcomes) {
    try {
      if (outcome.failure.empty()) step(outcome);
    } catch (const NumericalError& error) {
      complain(fmt::format("error: in the variant '{}': {}", name_of(outcome), error.what()));
      outcome.failure = error.what();
    }
  }
}

}  // namespace

int compare(const Arguments& arguments) {
  std::vector<study::Outcome> outcomes;
  for (input::Scenario& scenario : input::ScenarioFile(arguments.scenario, arguments.settings).resolve_all())
    outcomes.push_back({.scenario = std::move(scenario)});
  const std::filesystem::path folder = arguments.output_or("");
  // A mistake in the last variant must show before the first replaces an earlier result.
  study::DesignCache cache;
  with_each(outcomes, [](study::Outcome& outcome) { check_first(outcome.scenario, true); });
  make_folder(folder);
  with_each(outcomes,
            [&](study::Outcome& outcome) { outcome.designs = design_and_warn(outcome.scenario, &cache, true); });
  with_each(outcomes, [&](study::Outcome& outcome) {
    simulate_to(folder / (study::file_stem(name_of(outcome)) + ".h5"), outcome, arguments);
  });
  const auto finished = [](const study::Outcome& outcome) { return outcome.failure.empty(); };
  if (std::ranges::none_of(outcomes, finished)) return run_failed;
  write_file(folder / "metrics.json", study::metrics_json(outcomes));
  study::write_comparison_report(outcomes, folder / "report.html");
  say_outcomes(outcomes);
  say("\nwrote " + folder.string());
  if (!std::ranges::all_of(outcomes, finished)) return run_failed;
  return std::ranges::all_of(outcomes, study::all_passed, &study::Outcome::checks) ? fine : check_failed;
}

}  // namespace faultline::cli
