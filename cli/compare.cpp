#include <fmt/core.h>

#include <algorithm>
#include <exception>
#include <fstream>
#include <functional>

#include "base/atomic_file.hpp"
#include "base/output_folder.hpp"
#include "base/threads.hpp"
#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "cli/process.hpp"
#include "cli/steps.hpp"
#include "input/scenario_file.hpp"
#include "study/report/comparison.hpp"
#include "study/sweep/input_files.hpp"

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

/// The variants are designed side by side, and what there is to say of them is said in order.
void design_all(std::vector<study::Outcome>& outcomes, const Arguments& arguments) {
  study::DesignCache designs;
  study::StabilityCache points;
  const int threads_each = std::max(1, processors() / static_cast<int>(outcomes.size()));
  std::vector<std::exception_ptr> failures(outcomes.size());
  Progress progress;
  const study::SiteOptions options = on_console(
      {{.thorough = true, .cache = &designs, .threads = threads_each}, {.cache = &points}}, arguments, progress);
  // With more threads than processors, three long designs on two end together, and no processor waits for the last.
  for_each_index(outcomes.size(), 2 * processors(), [&](std::size_t k) {
    try {
      if (outcomes[k].failure.empty()) outcomes[k].design = study::design_for_site(outcomes[k].scenario, options);
    } catch (const NumericalError&) {
      failures[k] = std::current_exception();
    }
  });
  with_each(outcomes, [&](study::Outcome& outcome) {
    if (const std::exception_ptr& failure = failures[&outcome - outcomes.data()]) std::rethrow_exception(failure);
    say_notes(outcome.design, outcome.scenario);
    warn_of_instability(outcome.design, outcome.scenario);
  });
  stop_if_asked();
}

std::string file_of(const std::string& variant) { return study::file_stem(variant) + ".h5"; }

/// Takes the files of a comparison by a release that kept no list for earlier results.
void adopt_unlisted(OutputFolder& folder, const std::filesystem::path& metrics) {
  if (!folder.unlisted() || !std::filesystem::is_regular_file(metrics)) return;
  const auto earlier = Json::parse(std::ifstream(metrics), nullptr, false);
  if (!earlier.contains("faultline") || !earlier.contains("variants")) return;
  for (const auto& variant : earlier["variants"].items()) folder.adopt(file_of(variant.key()));
  for (const char* name : {"metrics.json", "report.html"}) folder.adopt(name);
}

/// Clears the folder, and leaves a metrics.json in which nothing passes, in case the command is stopped or killed.
void begin(OutputFolder& folder, const std::vector<study::Outcome>& outcomes) {
  std::vector<std::filesystem::path> inputs;
  std::vector<study::Outcome> unfinished;
  for (const study::Outcome& outcome : outcomes) {
    std::ranges::move(study::input_files(outcome.scenario), std::back_inserter(inputs));
    unfinished.push_back({.failure = "the comparison did not finish"});
    unfinished.back().scenario.variant = outcome.scenario.variant;
  }
  folder.begin(inputs);
  write_file(folder.claim("metrics.json"), study::metrics_json(unfinished));
}

Json comparison_json(const std::vector<study::Outcome>& outcomes, const std::filesystem::path& folder) {
  Json variants = Json::object();
  bool passed = true;
  for (const study::Outcome& outcome : outcomes) {
    Json& variant = variants[name_of(outcome)] = study::summary_of(outcome);
    if (outcome.failure.empty()) variant["file"] = outcome.file.filename().string();
    passed = passed && variant["passed"].get<bool>();
  }
  return {{"passed", passed}, {"variants", std::move(variants)}, {"output", folder.string()}};
}

}  // namespace

int compare(const Arguments& arguments) {
  std::vector<study::Outcome> outcomes;
  for (input::Scenario& scenario :
       input::ScenarioFile(arguments.scenario, arguments.settings, arguments.variants).resolve_all())
    outcomes.push_back({.scenario = std::move(scenario)});
  const std::filesystem::path path = arguments.output_or("");
  // A mistake in the last variant must show before the first replaces an earlier result.
  with_each(outcomes, [](study::Outcome& outcome) { check_first(outcome.scenario, true); });
  OutputFolder folder(path, "compare");
  adopt_unlisted(folder, path / "metrics.json");
  begin(folder, outcomes);
  design_all(outcomes, arguments);
  with_each(outcomes, [&](study::Outcome& outcome) {
    const std::string file = file_of(name_of(outcome));
    simulate_to(folder.claim(file), outcome, arguments);
    folder.keep(file);
  });
  const auto finished = [](const study::Outcome& outcome) { return outcome.failure.empty(); };
  write_file(path / "metrics.json", study::metrics_json(outcomes));
  study::write_comparison_report(outcomes, folder.claim("report.html"));
  if (std::ranges::any_of(outcomes, finished)) say_outcomes(outcomes);
  say("\nwrote " + path.string());
  const bool whole = std::ranges::all_of(outcomes, finished);
  if (whole) folder.finish();
  say_json(comparison_json(outcomes, path));
  if (!whole) return run_failed;
  return std::ranges::all_of(outcomes, study::all_passed, &study::Outcome::checks) ? fine : check_failed;
}

}  // namespace faultline::cli
