#include <fmt/core.h>

#include <algorithm>

#include "base/atomic_file.hpp"
#include "cli/commands.hpp"
#include "cli/steps.hpp"
#include "study/report/reports.hpp"
#include "study/scenario_file.hpp"

namespace faultline::cli {

int compare(const Arguments& arguments) {
  std::vector<study::Outcome> outcomes;
  for (study::Scenario& scenario : study::ScenarioFile(arguments.scenario, arguments.settings).resolve_all()) {
    check_first(scenario);
    outcomes.push_back({.scenario = std::move(scenario)});
  }
  const std::filesystem::path folder = arguments.output_or("");
  make_folder(folder);
  study::DesignCache cache;
  Status status = fine;
  for (study::Outcome& outcome : outcomes) {
    const std::string name = outcome.scenario.variant.empty() ? "default" : outcome.scenario.variant;
    try {
      outcome.designs = design_and_warn(outcome.scenario, &cache, true);
      simulate_to(folder / (study::file_stem(name) + ".h5"), outcome, arguments);
      if (!study::all_passed(outcome.checks)) status = std::max(status, check_failed);
    } catch (const NumericalError& error) {  // the other variants are still worth having
      complain(fmt::format("error: in the variant '{}': {}", name, error.what()));
      outcome.failure = error.what();
      status = run_failed;
    }
  }
  write_file(folder / "metrics.json", study::metrics_json(outcomes));
  study::write_comparison_report(outcomes, folder / "report.html");
  say_outcomes(outcomes);
  say("\nwrote " + folder.string());
  return status;
}

}  // namespace faultline::cli
