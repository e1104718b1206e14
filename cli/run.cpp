#include "cli/commands.hpp"
#include "cli/steps.hpp"
#include "input/scenario_file.hpp"

namespace faultline::cli {

int run(const Arguments& arguments) {
  std::vector<study::Outcome> outcomes(1);
  study::Outcome& outcome = outcomes.front();
  outcome.scenario = input::ScenarioFile(arguments.scenario, arguments.settings).resolve(arguments.variant);
  const std::filesystem::path file = arguments.output_or(".h5");
  check_first(outcome.scenario);
  outcome.designs = design_and_warn(outcome.scenario);
  simulate_to(file, outcome, arguments);
  say_outcomes(outcomes);
  say("\nwrote " + file.string());
  return study::all_passed(outcome.checks) ? fine : check_failed;
}

}  // namespace faultline::cli
