#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "base/atomic_file.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/json.hpp"
#include "cli/process.hpp"
#include "study/sweep/path_range.hpp"
#include "study/tune/tuner.hpp"

namespace faultline::cli {
namespace {

using Cases = std::vector<std::size_t>;
using Rows = std::vector<std::vector<std::string>>;

bool passes(const study::Trial& trial) { return trial.failure.empty() && study::all_passed(trial.checks); }

/// The median and the worst. A run that did not finish is the worst.
std::array<double, 2> spread_of(const study::Goal& goal, const std::vector<study::Trial>& trials, const Cases& cases) {
  const double sign = goal.step < 0 ? -1 : 1;
  std::vector<double> values;
  for (const std::size_t k : cases)
    if (const double value =
            trials[k].failure.empty() ? sign * study::value_of(trials[k], goal.metric, sign < 0) : HUGE_VAL;
        !std::isnan(value))
      values.push_back(value);
  if (values.empty()) return {std::nan(""), std::nan("")};
  std::ranges::sort(values);
  return {sign * (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2, sign * values.back()};
}

void add_comparison(Rows& rows, const std::string& title, const Cases& cases, const study::Cost& cost,
                    const std::vector<study::Trial>& before, const std::vector<study::Trial>& after) {
  if (cases.empty()) return;
  rows.emplace_back();
  rows.push_back({fmt::format("{} {}", cases.size(), title), "before", "after", ""});
  for (const study::Goal& goal : cost.goals()) {
    const auto was = spread_of(goal, before, cases), is = spread_of(goal, after, cases);
    for (const std::size_t k : {0U, 1U})
      rows.push_back({fmt::format("  {}, {}", goal.metric, k == 0 ? "median" : "worst"), study::metric_text(was.at(k)),
                      study::metric_text(is.at(k)), goal.unit});
  }
  const auto passing = [&](const std::vector<study::Trial>& trials) {
    return std::to_string(std::ranges::count_if(cases, [&](std::size_t k) { return passes(trials[k]); }));
  };
  rows.push_back({"  cases that pass their checks", passing(before), passing(after), ""});
}

void say_tuning(const study::Tuning& tuning, const std::vector<study::Knob>& knobs, const study::Cost& cost,
                const std::vector<study::Trial>& before, const Cases& unseen) {
  const std::vector<double>& values = tuning.best.values;
  say(fmt::format("{} after {} trials; it is stable in every case, idle and limiting\n",
                  values.empty() ? "nothing beats the design as written" : "tuned", tuning.evaluations));
  Rows rows{{"setting", "before", "after", "", "range"}};
  for (std::size_t k = 0; k < knobs.size(); ++k) {
    const study::Knob& knob = knobs[k];
    rows.push_back({"  " + knob.name(), study::metric_text(knob.start),
                    study::metric_text(values.empty() ? knob.start : values[k]), knob.unit,
                    fmt::format("{:.4g} to {:.4g}", knob.low, knob.high)});
  }
  add_comparison(rows, "cases trained on", tuning.trained, cost, before, tuning.after);
  add_comparison(rows, "unseen cases", unseen, cost, before, tuning.after);
  for (std::vector<std::string>& row : rows) row.resize(5);
  say_table(rows, 1, 3);
}

Json comparison_json(const Cases& cases, const study::Cost& cost, const std::vector<study::Trial>& before,
                     const std::vector<study::Trial>& after) {
  Json json{{"cases", cases.size()}};
  for (const auto& [when, trials] : {std::pair{"before", &before}, {"after", &after}}) {
    Json& side = json[when] = {{"passing", 0}, {"metrics", Json::object()}};
    side["passing"] = std::ranges::count_if(cases, [&all = *trials](std::size_t k) { return passes(all[k]); });
    for (const study::Goal& goal : cost.goals()) {
      const auto [median, worst] = spread_of(goal, *trials, cases);
      side["metrics"][goal.metric] = {{"median", median}, {"worst", worst}, {"unit", goal.unit}};
    }
  }
  return json;
}

Json settings_json(const std::vector<study::Knob>& knobs, const std::vector<double>& values) {
  Json settings = Json::object();
  for (std::size_t k = 0; k < knobs.size(); ++k) {
    const study::Knob& knob = knobs[k];
    settings[knob.name()] = {{"before", knob.start},
                             {"after", values.empty() ? knob.start : values[k]},
                             {"low", knob.low},
                             {"high", knob.high},
                             {"unit", knob.unit}};
  }
  return settings;
}

}  // namespace

int tune(const Arguments& arguments) {
  const input::ScenarioFile file(arguments.scenario, arguments.settings);
  const std::filesystem::path path = arguments.output_or("-tuned.yaml");
  Progress progress;
  progress.show("designing");
  const study::Trials trials(file, {arguments.variant, study::goal_names(arguments.metrics),
                                    sweep_options(arguments).threads, arguments.allow_external_code, &cancel_flag()});
  std::vector<Diagnostic> warnings = trials.original().designed.warnings;
  const std::vector<study::Knob> knobs = study::find_knobs(arguments.free, file, trials.original().designed, warnings);
  warn(warnings);
  for (const study::Axis& axis : trials.plan().axes())
    for (const input::Setting& swept : axis.points.front().settings)
      if (swept.key.starts_with("repeat.") || std::ranges::count(knobs, swept.key, &study::Knob::name) > 0)
        throw InputError(
            swept.where,
            fmt::format(
                "'{}' cannot be swept while tuning; take it out of the sweep, or choose other settings with --free",
                swept.key));
  AtomicFile output(path);  // before the search, so that its time is not spent on a file that cannot be written
  const auto write = [&](const study::Candidate& candidate) {
    output.write(file.standalone(candidate.designed, candidate.settings, path.parent_path()));
    output.commit();
  };

  Cases all(trials.size());
  std::iota(all.begin(), all.end(), 0);
  const std::vector<study::Trial> before = trials.run(trials.original(), all, true);
  const study::Cost cost(arguments.metrics, trials.original().designed, before);
  std::optional<study::Candidate> so_far;
  study::Tuning tuning;
  try {
    tuning = study::tune(trials, knobs, cost, before,
                         {arguments.cases, arguments.evaluations,
                          [&](const std::string& task, double done) { progress.show(task, done); },
                          [&](const study::Candidate& candidate) { so_far = candidate; }});
  } catch (const Interrupted&) {
    if (!so_far) throw;
    write(*so_far);
    throw Interrupted(
        fmt::format("interrupted; the best so far is in {}. It may not have been tried on every case", path.string()));
  }
  if (!tuning.instability.empty()) {
    const std::string message = "no stable design was found, so nothing is written: " + tuning.instability;
    say_json_error("numerical", message);
    const Location place{trials.original().designed.where.source};
    complain(describe({place, message}, "error"));
    return check_failed;
  }
  write(tuning.best);
  Cases unseen = all;
  std::erase_if(unseen, [&](std::size_t k) { return std::ranges::count(tuning.trained, k) > 0; });
  say_tuning(tuning, knobs, cost, before, unseen);
  say("\nwrote " + path.string());
  const bool passed = std::ranges::all_of(tuning.after, passes);
  say_json({{"passed", passed},
            {"improved", !tuning.best.values.empty()},
            {"evaluations", tuning.evaluations},
            {"settings", settings_json(knobs, tuning.best.values)},
            {"trained", comparison_json(tuning.trained, cost, before, tuning.after)},
            {"unseen", comparison_json(unseen, cost, before, tuning.after)},
            {"output", path.string()}});
  return passed ? fine : check_failed;
}

}  // namespace faultline::cli
