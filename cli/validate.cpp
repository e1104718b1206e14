#include <fmt/core.h>

#include "base/text.hpp"
#include "cli/commands.hpp"
#include "cli/steps.hpp"
#include "input/scenario_file.hpp"

namespace faultline::cli {
namespace {

/// Of each variant's cases: enough to try every swept value of an ordinary sweep.
constexpr std::size_t cases_checked = 100;

}  // namespace

int validate(const Arguments& arguments) {
  const input::ScenarioFile file(arguments.scenario, arguments.settings);
  input::Mistakes mistakes;
  std::optional<study::SweepPlan> plan;
  mistakes.attempt([&] { plan.emplace(file); });
  const std::vector<std::string> variants =
      arguments.variant.empty() ? file.variants() : std::vector{arguments.variant};
  std::size_t components = 0;
  for (const std::string& variant : variants) {
    mistakes.attempt([&] {
      const input::Scenario scenario = file.resolve(variant);
      warn(scenario.warnings);
      warn(study::check_scenario(scenario));
      components = std::max(components, scenario.description.order.size());
    });
  }
  mistakes.raise();
  std::string summary = fmt::format("{} is valid: {} components", arguments.scenario, components);
  if (!variants.front().empty()) summary += "; variants " + join(variants);
  if (plan && !plan->axes().empty() && arguments.variant.empty()) {
    for (std::size_t k = 0; k < variants.size(); ++k)
      for (const std::size_t index : plan->sample(k, cases_checked))
        mistakes.attempt([&] { file.resolve(variants[k], plan->settings(index)); });
    summary += fmt::format("; a sweep of {} cases", plan->size());
  }
  if (plan) mistakes.attempt([&] { study::read_tolerances(file, *plan); });
  mistakes.raise();
  say(summary);
  return fine;
}

}  // namespace faultline::cli
