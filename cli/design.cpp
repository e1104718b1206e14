#include <fmt/core.h>

#include <cmath>
#include <deque>

#include "base/atomic_file.hpp"
#include "cli/commands.hpp"
#include "cli/steps.hpp"
#include "input/gains_file.hpp"
#include "input/scenario_file.hpp"

namespace faultline::cli {

int design(const Arguments& arguments) {
  input::Scenario scenario = input::ScenarioFile(arguments.scenario, arguments.settings).resolve(arguments.variant);
  const std::filesystem::path path = arguments.output_or("-gains.yaml");
  warn(scenario.warnings);
  study::check_design(scenario);
  AtomicFile file(path);  // before the design, so that its time is not spent on a file that cannot be written
  Progress progress;
  const std::vector<study::DesignReport> reports =
      study::design(scenario, {.thorough = true, .patient = true, .progress = design_progress(progress)});
  if (reports.empty())
    throw InputError({scenario.where.source}, "there is nothing to design: no hinf_power or antiwindup is enabled");
  Status status = fine;
  std::deque<models::Gains> gains;
  std::vector<std::pair<std::string, const models::Gains*>> entries;
  for (const study::DesignReport& report : reports) {
    say(fmt::format("{} ({})", report.component, report.designed ? report.method : "gains supplied"));
    for (const std::string& finding : report.findings) say("  " + finding);
    if (report.unstable) complain(describe({report.where, report.instability}, "error"));
    if (report.unstable) status = check_failed;
    // Supplied gains are written too, since the output may replace the file that they came from.
    gains.push_back(scenario.description.components.at(report.component).parameters.gains("gains"));
    if (!report.designed && !std::isnan(report.gamma)) gains.back().figures["gamma"] = report.gamma;
    entries.emplace_back(report.component, &gains.back());
  }
  file.write(input::gains_file_text(entries));
  file.commit();
  say("\nwrote " + path.string());
  return status;
}

}  // namespace faultline::cli
