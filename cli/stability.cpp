#include <fmt/core.h>

#include <algorithm>

#include "base/atomic_file.hpp"
#include "base/output_folder.hpp"
#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "cli/process.hpp"
#include "cli/steps.hpp"
#include "models/model.hpp"
#include "study/report/stability_report.hpp"
#include "study/stability/explanation.hpp"
#include "study/stability/mode_tables.hpp"
#include "study/sweep/critical.hpp"

namespace faultline::cli {
namespace {

constexpr std::size_t modes_listed = 6;
constexpr std::size_t most_modes_traced = 60;  // with more, a root locus follows only the rightmost

void say_modes(const study::ExaminedPoint& point) {
  say("");
  say(point.finding == study::PointModes::examined ? "modes " + point.cause : study::finding_text(point));
  if (point.finding != study::PointModes::examined) return;
  std::vector<std::vector<std::string>> rows{{"", "rate, 1/s", "Hz", "damping", "who takes part"}};
  for (std::size_t k = 0; k < std::min(modes_listed, point.modes.size()); ++k) {
    const study::Mode& mode = point.modes[k];
    const std::string kind = study::kind_text(mode);
    rows.push_back({"", fmt::format("{:+.3f}", mode.rate), fmt::format("{:.3f}", mode.frequency),
                    fmt::format("{:.1f} %", 100 * mode.damping()),
                    study::shares_text(mode) + (kind.empty() ? "" : " (" + kind + ")")});
  }
  if (!point.modes.empty()) say_table(rows, 1, 4);
  if (point.modes.size() > modes_listed)
    say(fmt::format("  and {} more, in modes.csv", point.modes.size() - modes_listed));
  say(fmt::format("  modes that decay faster than {:.4g} 1/s are not seen", -point.floor));
  for (const std::string& note : point.notes) say("  note: " + note);
}

Json critical_json(const study::Locus& locus) {
  Json crossings = Json::array();
  for (const auto& [value, unstable_above, reason] : locus.crossings)
    crossings.push_back({{"value", value}, {"unstable", unstable_above ? "above" : "below"}, {"reason", reason}});
  return {
      {"path", locus.path}, {"unit", locus.unit}, {"crossings", std::move(crossings)}, {"findings", locus.findings}};
}

Json scan_json(const study::Scan& scan) {
  return {{"controller", scan.controller},
          {"unstable_poles", scan.unstable_poles ? Json(*scan.unstable_poles) : Json()},
          {"findings", Json::array({study::passivity_text(scan), study::nyquist_text(scan)})}};
}

}  // namespace

int stability(const Arguments& arguments) {
  const input::ScenarioFile file(arguments.scenario, arguments.settings);
  study::StabilityStudy found{file.resolve(arguments.variant)};
  input::Scenario& scenario = found.scenario;
  warn(scenario.warnings);
  study::check_design(scenario);
  const models::Model model =
      models::assemble(scenario.description, {.stop = scenario.simulation.stop, .to_run = false});
  warn(model.warnings);
  for (const auto& [name, component] : scenario.description.components)
    if (component.is(models::Role::modulates) && !component.is(models::Role::exportable) &&
        !arguments.allow_external_code)
      throw InputError(
          component.parameters.where(),
          fmt::format("'{}' is examined by running its library: pass --allow-external-code if you trust it", name));
  std::optional<study::PathRange> range;
  if (!arguments.critical.empty()) range.emplace(arguments.critical, file, arguments.variant);
  if (!arguments.scan.empty()) study::controller_to_scan(scenario.description, arguments.scan);
  const std::filesystem::path path = arguments.output_or("-stability");
  OutputFolder folder(path, "stability");
  folder.begin(study::input_files(scenario));

  found.stability =
      design_site(scenario, arguments, {.stability = {.all_modes = true}, .always_examine = true}).stability;
  write_file(folder.claim("modes.csv"), study::modes_csv(found.stability, scenario.description));
  folder.keep("modes.csv");
  say_stability(found.stability, scenario);
  for (const study::ExaminedPoint& point : found.stability.points) say_modes(point);

  Progress progress;
  const auto show = [&progress](const char* task) {
    return [&progress, task](double done) {
      stop_if_asked();
      progress.show(task, done);
    };
  };
  if (range) {
    const bool few = std::ranges::all_of(found.stability.points,
                                         [](const auto& point) { return point.modes.size() <= most_modes_traced; });
    found.locus = study::find_critical(
        file, scenario, *range, {.all_modes = few, .libraries = arguments.allow_external_code, .pulse = stop_if_asked},
        show("seeking critical values"));
    say("");
    for (const std::string& finding : found.locus->findings) say(finding);
  }
  Status status = study::stability_verdict(found.stability, scenario.description).is_bad() ? check_failed : fine;
  Json document = stability_json(found.stability, scenario);
  if (found.locus) document["critical"] = critical_json(*found.locus);
  if (!arguments.scan.empty()) {
    try {
      found.scan = study::scan_converter(scenario, arguments.scan, arguments.allow_external_code, show("scanning"));
      write_file(folder.claim("admittance.csv"), study::admittance_csv(*found.scan));
      say("");
      say(study::passivity_text(*found.scan));
      say(study::nyquist_text(*found.scan));
      document["scan"] = scan_json(*found.scan);
      if (found.scan->unstable_poles.value_or(0) > 0) status = check_failed;
    } catch (const NumericalError& error) {
      complain(fmt::format("error: {}", error.what()));
      document["scan"] = {{"error", error.what()}};
      if (status == fine) status = run_failed;
    }
  }
  study::write_stability_report(found, folder.claim("report.html"));
  folder.finish();
  say("\nwrote " + path.string());
  // Not knowing must not pass for stable.
  if (status == fine && found.stability.first(study::PointModes::unexamined) != nullptr) status = run_failed;
  document["passed"] = status == fine;
  document["output"] = path.string();
  say_json(document);
  return status;
}

}  // namespace faultline::cli
