#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>

#include "base/atomic_file.hpp"
#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "cli/steps.hpp"
#include "input/gains_file.hpp"
#include "input/scenario_file.hpp"
#include "study/stability/explanation.hpp"

namespace faultline::cli {
namespace {

/// Beyond this many, as in a wind farm, equal reports are printed once.
constexpr std::size_t most_reports_listed = 16;

void say_reports(const std::vector<study::DesignReport>& reports) {
  for (auto report = reports.begin(); report != reports.end(); ++report) {
    const auto alike = [&](const study::DesignReport& other) {
      return reports.size() > most_reports_listed && other.findings == report->findings;
    };
    if (std::any_of(reports.begin(), report, alike)) continue;
    const auto more = std::count_if(report + 1, reports.end(), alike);
    say(fmt::format("{} ({}){}", report->component, report->designed ? report->method : "gains supplied",
                    more > 0 ? fmt::format(", and {} more like it", more) : ""));
    for (const std::string& finding : report->findings) say("  " + finding);
  }
}

Json design_json(const study::DesignReport& report, const models::Gains& gains) {
  return {{"method", report.method},
          {"designed", report.designed},
          {"unstable", report.unstable},
          {"gamma", report.gamma},
          {"figures", report.figures},
          {"findings", report.findings},
          {"gains", {{"a", gains.a}, {"b", gains.b}, {"c", gains.c}, {"d", gains.d}}}};
}

}  // namespace

int design(const Arguments& arguments) {
  input::Scenario scenario = input::ScenarioFile(arguments.scenario, arguments.settings).resolve(arguments.variant);
  const std::filesystem::path path = arguments.output_or("-gains.yaml");
  warn(scenario.warnings);
  study::check_design(scenario);
  const auto any = [&](const auto& fits) {
    return std::ranges::any_of(scenario.description.components, [&](const auto& entry) { return fits(entry.second); });
  };
  const bool has_gains = any([](const models::Component& each) { return each.kind().designer != nullptr; });
  const bool examined = any([&](const models::Component& each) {
    return each.is(arguments.allow_external_code ? models::Role::modulates : models::Role::exportable);
  });
  if (!has_gains && !examined)
    throw InputError({scenario.where.source},
                     "there is nothing to design: no built-in controller or antiwindup is enabled");
  std::optional<AtomicFile> file;
  if (has_gains)
    file.emplace(path);  // before the design, so that its time is not spent on a file that cannot be written
  const study::SiteDesign found = design_site(scenario, arguments, {{.thorough = true, .patient = true}, {}, examined});
  const std::vector<study::DesignReport>& reports = found.reports;
  if (examined) say_stability(found.stability, scenario);
  if (examined && has_gains) say("");
  Status status = found.stability.grows() ? check_failed : fine;
  if (status != fine) complain(describe(study::stability_warnings(found.stability, scenario).front(), "error"));
  Json designs = Json::object();
  const auto conclude = [&] {
    say_json({{"passed", status == fine},
              {"designs", designs},
              {"stability", examined ? stability_json(found.stability, scenario) : Json()},
              {"output", file ? Json(path.string()) : Json()}});
    return status;
  };
  if (!file) return conclude();
  say_reports(reports);
  std::deque<models::Gains> gains;
  std::vector<std::pair<std::string, const models::Gains*>> entries;
  for (const study::DesignReport& report : reports) {
    if (report.unstable) complain(describe({report.where, report.instability}, "error"));
    if (report.unstable) status = check_failed;
    // Supplied gains are written too, since the output may replace the file that they came from.
    gains.push_back(scenario.description.components.at(report.component).parameters.gains("gains"));
    if (!report.designed && !std::isnan(report.gamma)) gains.back().figures["gamma"] = report.gamma;
    entries.emplace_back(report.component, &gains.back());
    designs[report.component] = design_json(report, gains.back());
  }
  file->write(input::gains_file_text(entries));
  file->commit();
  say("\nwrote " + path.string());
  return conclude();
}

}  // namespace faultline::cli
