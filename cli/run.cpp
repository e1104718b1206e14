#include <fmt/core.h>

#include <set>

#include "base/text.hpp"
#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "cli/steps.hpp"
#include "input/scenario_file.hpp"

namespace faultline::cli {
namespace {

/// Any name will do for a result, unless it promises another format.
void check_name(const std::filesystem::path& file) {
  static const std::set<std::string> waveforms{".csv", ".cfg", ".cff"};
  static const std::set<std::string> reports{".html", ".htm", ".json"};
  static const std::set<std::string> others{".txt", ".tsv", ".lvm", ".yaml",    ".yml", ".xml", ".md",
                                            ".svg", ".png", ".jpg", ".jpeg",    ".pdf", ".xls", ".xlsx",
                                            ".ods", ".npy", ".npz", ".parquet", ".zip"};
  const std::string extension = lower(file.extension().string());
  std::error_code absent;
  const bool in_record =
      extension == ".dat" &&
      std::filesystem::exists(
          std::filesystem::path(file).replace_extension(file.extension() == ".DAT" ? ".CFG" : ".cfg"), absent);
  const char* advice = waveforms.contains(extension) || in_record ? "; 'faultline convert' makes CSV or COMTRADE of it"
                       : reports.contains(extension) ? "; 'faultline compare' writes report.html and metrics.json"
                                                     : "";
  if (*advice != '\0' || others.contains(extension))
    throw InputError(fmt::format("-o {}: 'run' writes HDF5, so name the result .h5{}", file.string(), advice));
}

}  // namespace

int run(const Arguments& arguments) {
  std::vector<study::Outcome> outcomes(1);
  study::Outcome& outcome = outcomes.front();
  outcome.scenario = input::ScenarioFile(arguments.scenario, arguments.settings).resolve(arguments.variant);
  const std::filesystem::path file = arguments.output_or(".h5");
  check_name(file);
  check_first(outcome.scenario);
  outcome.design = design_and_warn(outcome.scenario, arguments, {.stability = {.lasting_faults = false}});
  simulate_to(file, outcome, arguments);
  say_outcomes(outcomes);
  say("\nwrote " + file.string());
  Json document = study::summary_of(outcome);
  document["output"] = file.string();
  say_json(document);
  return study::all_passed(outcome.checks) ? fine : check_failed;
}

}  // namespace faultline::cli
