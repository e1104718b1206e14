#include "study/export/export.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "cli/steps.hpp"
#include "input/scenario_file.hpp"

namespace faultline::cli {

int export_c(const Arguments& arguments) {
  input::Scenario scenario = input::ScenarioFile(arguments.scenario, arguments.settings).resolve(arguments.variant);
  const std::string controller = study::controller_to_export(scenario, arguments.controller);
  const std::filesystem::path folder = arguments.output_or("-firmware");
  std::error_code no_such_file;
  if (std::filesystem::equivalent(folder / "loopback.yaml", arguments.scenario, no_such_file)) {
    throw InputError(
        fmt::format("exporting to '{}' would overwrite the scenario; choose another folder", folder.string()));
  }
  warn(scenario.warnings);
  warn(study::check_scenario(scenario));
  const study::SiteDesign design = design_and_warn(scenario, arguments, {.always_examine = true});
  say_stability(design.stability, scenario);
  warn(study::export_controller(scenario, controller, folder, arguments.precision == "float", arguments.fmu));
  say(fmt::format("wrote '{}' in {} precision to {}; 'make test' there runs its test vectors", controller,
                  arguments.precision == "float" ? "single" : "double", folder.string()));
  const bool unstable = design.stability.grows() || std::ranges::any_of(design.reports, &study::DesignReport::unstable);
  say_json({{"passed", !unstable},
            {"controller", controller},
            {"stability", stability_json(design.stability, scenario)},
            {"output", folder.string()}});
  return unstable ? check_failed : fine;
}

}  // namespace faultline::cli
