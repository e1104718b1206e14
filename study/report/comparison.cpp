#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/text.hpp"
#include "models/converter/converter_record.hpp"
#include "study/report/comparison.hpp"
#include "study/report/waveform_plots.hpp"
#include "study/report/wording.hpp"
#include "study/run/verdict.hpp"

namespace faultline::study {
namespace {

using namespace output::report;
using namespace wording;

constexpr std::size_t most_designs = 16;
constexpr std::size_t most_metrics_listed = 100;

/// In the units of the converter that owns it.
Cell cell_of(const Outcome& outcome, const Metric& metric) {
  const models::Description& description = outcome.scenario.description;
  std::optional<models::Base> base = description.base;
  const auto owner = description.components.find(metric.name.substr(0, metric.name.rfind('.')));
  if (owner != description.components.end() && owner->second.parameters.has("converter")) {
    base = models::converter_base(description, description.target(owner->second, "converter"));
  }
  return metric_cell(metric.name, metric.value, metric.unit, base ? &*base : nullptr);
}

/// The one number by which variants are compared, and its name.
std::pair<const Metric*, const char*> lead_metric(const Outcome& outcome) {
  if (const Metric* peak = largest_metric(outcome, "peak_grid_current")) return {peak, "peak grid-side current"};
  return {largest_metric(outcome, "peak_violation_y"), "largest excess over a limit"};
}

/// Checks decide where there are any, but cannot make an unstable scenario good.
Cell judge(const Outcome& outcome) {
  const Verdict verdict = verdict_of(outcome);
  if (!outcome.failure.empty()) return {"could not be run to the end", Tone::bad, verdict.reason};
  const std::string trouble = !verdict.bad ? "" : verdict.word == "unstable" ? "is unstable" : verdict.word;
  const std::string note = trouble.empty() ? verdict.caution : trouble;
  const std::size_t checks = outcome.checks.size();
  if (const std::size_t failed = checks - std::ranges::count_if(outcome.checks, &CheckResult::passed); failed > 0)
    return {fmt::format("fails {} of {}", failed, counted(checks, "check")), Tone::bad, note};
  if (verdict.word == "unstable") return {trouble, Tone::bad, verdict.reason};
  if (checks > 0) {
    return {checks == 1   ? "passes its check"
            : checks == 2 ? "passes both checks"
                          : fmt::format("passes all {} checks", checks),
            note.empty() ? Tone::good : Tone::warning, note.empty() ? "" : "but " + note};
  }
  if (verdict.bad) return {trouble, Tone::bad, verdict.caution.empty() ? verdict.remedy : verdict.caution};
  if (!verdict.caution.empty()) return {verdict.caution, Tone::bad};
  const Metric* above = largest_metric(outcome, "time_above_limit");
  const std::string excess =
      above != nullptr && above->value > 0 ? value_text(above->value, "s") + " above the limit" : "";
  const Metric* recovery = largest_metric(outcome, "recovery_time");
  return {recovery != nullptr ? "recovers in " + value_text(recovery->value, "s") : verdict.word, Tone::plain, excess};
}

/// Which variant has the lowest peak, and how much lower than the first.
std::string compare_peaks(const std::vector<Outcome>& outcomes, const Page& page) {
  std::optional<std::size_t> best;
  const auto peak = [&](std::size_t k) { return lead_metric(outcomes[k]).first; };
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    // Tripping keeps a peak low too.
    const bool rivals = page.cards[k].outcome.tone != Tone::bad || outcomes.size() == 1;
    if (rivals && peak(k) != nullptr && (!best || peak(k)->value < peak(*best)->value)) best = k;
  }
  if (!best) return {};
  const std::string value = value_text(peak(*best)->value, peak(*best)->unit);
  const char* what = lead_metric(outcomes[*best]).second;
  if (outcomes.size() == 1) return fmt::format("The {} is {}", what, value);
  const double gain = peak(0) == nullptr ? 0 : 1 - peak(*best)->value / peak(0)->value;
  return fmt::format("‘{}’ holds the {} to {}{}", page.variants[*best], what, value,
                     gain >= 0.005 ? fmt::format(", {:.0f} % below ‘{}’", 100 * gain, page.variants[0]) : "");
}

/// Whether its waveforms are likely to dwarf the others'. A supply goes on charging the DC link after a trip.
bool runs_away(const Outcome& outcome) {
  const std::string word = verdict_of(outcome).word;
  const Metric* highest = largest_metric(outcome, "highest_dc_voltage");
  const Metric* lowest = largest_metric(outcome, "lowest_dc_voltage");
  if (word == "trips") return highest != nullptr && lowest != nullptr && highest->value > 2 * lowest->value;
  return word == "unstable" || word == "loses synchronism";
}

void add_verdict(Page& page, const std::vector<Outcome>& outcomes) {
  std::vector<std::string> troubles;
  for (const Outcome& outcome : outcomes) {
    const auto [metric, what] = lead_metric(outcome);
    Card& card = page.cards.emplace_back(Card{variant_name(outcome.scenario.variant), {}, judge(outcome)});
    if (runs_away(outcome)) page.troubled.push_back(page.cards.size() - 1);
    if (metric != nullptr) card.figure = cell_of(outcome, *metric);
    if (metric != nullptr) card.figure.note = what;
    if (card.outcome.tone == Tone::bad) troubles.push_back(fmt::format("‘{}’ {}.", card.variant, card.outcome.text));
  }
  const std::size_t count = outcomes.size();
  const std::size_t sound = count - troubles.size();
  const bool checked =
      std::ranges::all_of(outcomes, [](const Outcome& outcome) { return !outcome.scenario.checks.empty(); });
  const std::string peaks = compare_peaks(outcomes, page);
  page.verdict.tone = sound == 0 ? Tone::bad : sound < count ? Tone::warning : checked ? Tone::good : Tone::plain;
  const bool peaks_lead = !checked && troubles.empty() && !peaks.empty();
  if (peaks_lead) {
    page.verdict.text = peaks;
  } else if (count == 1) {
    page.verdict.text = "The scenario " + page.cards[0].outcome.text;
    troubles.clear();
  } else if (checked) {
    page.verdict.text = fmt::format("{} of {} variants pass{} every check", sound, count, sound == 1 ? "es" : "");
  } else if (troubles.size() == 1) {
    page.verdict.text = troubles[0].substr(0, troubles[0].size() - 1);
    troubles.clear();
  } else {
    page.verdict.text =
        troubles.empty() ? "Every variant ran to the end" : fmt::format("{} of {} variants fail", count - sound, count);
  }
  if (!peaks_lead && !peaks.empty()) troubles.push_back(peaks + '.');
  if (!checked) troubles.emplace_back("The scenario has no checks.");
  page.verdict.note = join(troubles, " ");
}

void add_troubles(Page& page, const std::vector<Outcome>& outcomes) {
  Table table{.title = "What went wrong", .head = {"Variant", "Verdict", "Cause", "Likely remedy"}, .text_columns = 4};
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    if (const Verdict verdict = verdict_of(outcomes[k]); verdict.bad && outcomes[k].failure.empty())
      table.rows.push_back({{page.variants[k]}, {verdict.word, Tone::bad}, {verdict.reason}, {verdict.remedy}});
  }
  if (!table.rows.empty()) page.tables.push_back(std::move(table));
}

Table table_by_variant(const Page& page, const std::string& title, const std::vector<std::string>& head) {
  Table table{.title = title, .head = head, .text_columns = head.size()};
  table.head.insert(table.head.end(), page.variants.begin(), page.variants.end());
  return table;
}

/// The row that starts with these cells, added if it is new.
std::vector<Cell>& row_for(Table& table, std::vector<Cell> start) {
  for (auto& row : table.rows) {
    if (std::equal(start.begin(), start.end(), row.begin(),
                   [](const Cell& a, const Cell& b) { return a.text == b.text; }))
      return row;
  }
  start.resize(table.head.size(), {"–"});
  return table.rows.emplace_back(std::move(start));
}

void add_metrics(Page& page, const std::vector<Outcome>& outcomes) {
  Table table = table_by_variant(page, "Metrics", {"Metric"});
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    const std::vector<Metric>& metrics = outcomes[k].result.metrics;
    const bool crowded = metrics.size() > most_metrics_listed;
    if (crowded) table.caption = "The largest value among the converters; metrics.json has each.";
    const std::vector<std::string> names = short_names(metrics);
    std::map<std::string, double> highest;
    for (std::size_t m = 0; m < metrics.size(); ++m) {
      const Metric& metric = metrics[m];
      const std::string name = crowded ? metric.name.substr(metric.name.rfind('.') + 1) : names[m];
      const auto [known, is_new] = highest.emplace(name, metric.value);
      if (!is_new && !(metric.value > known->second) && !std::isnan(known->second)) continue;
      known->second = metric.value;
      Cell& cell = row_for(table, {{metric_label(name), Tone::plain, name}})[k + 1] = cell_of(outcomes[k], metric);
      for (const CheckResult& check : outcomes[k].checks) {
        if (check.metric.name == metric.name && !check.passed()) cell.tone = Tone::bad;
      }
    }
  }
  std::erase_if(table.rows, [](const std::vector<Cell>& row) {
    return std::all_of(row.begin() + 1, row.end(),
                       [](const Cell& cell) { return cell.text == "–" && cell.tone == Tone::plain; });
  });
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    if (outcomes[k].failure.empty()) row_for(table, {{"Solver"}})[k + 1] = {outcomes[k].result.solver};
  }
  if (!table.rows.empty()) page.tables.push_back(std::move(table));
}

std::string bounds_text(const CheckResult& check) {
  const auto text = [&](double bound) { return value_text(bound, check.metric.unit); };
  if (check.min && check.max) return text(*check.min) + " to " + text(*check.max);
  return check.min ? "at least " + text(*check.min) : "at most " + text(check.max.value_or(0));
}

void add_checks(Page& page, const std::vector<Outcome>& outcomes) {
  Table table = table_by_variant(page, "Checks", {"Check", "Bound"});
  table.caption = "Each cell is the margin to the bound; a negative one fails.";
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    for (const CheckResult& check : outcomes[k].checks) {
      const bool is_count = check.metric.name.ends_with("tripped") || check.metric.name.ends_with("pole_slips");
      const char* const word = check.passed() ? "passes" : "fails";
      const std::string margin = is_count                         ? word
                                 : std::isinf(check.metric.value) ? "never"
                                                                  : value_text(check.margin, check.metric.unit);
      row_for(table, {{check.name}, {bounds_text(check)}})[k + 2] = {margin, check.passed() ? Tone::good : Tone::bad};
    }
  }
  if (!table.rows.empty()) page.tables.push_back(std::move(table));
}

Design describe_design(const DesignReport& report) {
  Design design{.title = report.component,
                .subtitle = report.designed ? "Designed by " + report.method : "Supplied gains",
                .findings = report.findings,
                .gains = {.title = "Largest singular value", .unit = "gain"}};
  const bool unproved = std::ranges::any_of(
      report.findings, [](const std::string& line) { return line.find("unproved") != std::string::npos; });
  design.status = report.unstable ? Cell{"unstable", Tone::bad}
                  : unproved      ? Cell{"stability unproved", Tone::warning}
                                  : Cell{"no instability found", Tone::good};
  if (!std::isnan(report.gamma))
    design.figures.push_back({std::isinf(report.gamma) ? "∞" : metric_text(report.gamma), Tone::plain, "gamma"});
  for (const auto& [key, label] : {std::pair{"gamma_optimal", "optimal gamma"},
                                   {"worst_pole", "worst pole, 1/s"},
                                   {"sensitivity", "peak sensitivity"}}) {
    if (report.figures.contains(key))
      design.figures.push_back({value_text(report.figures.at(key), ""), Tone::plain, label});
  }
  for (const GainCurve& curve : report.curves) {
    design.gains.traces.push_back({design.gains.series.size(),
                                   "",
                                   {{curve.omega.begin(), curve.omega.end()}, {curve.gain.begin(), curve.gain.end()}}});
    design.gains.series.push_back(curve.label);
  }
  return design;
}

/// Variants often share a design, and so do the converters of a farm. Unstable ones come first.
void add_designs(Page& page, const std::vector<Outcome>& outcomes) {
  struct Shared {
    const DesignReport* report;
    std::vector<std::string> variants, unstable_in;
    std::size_t copies = 0;
  };
  std::vector<Shared> distinct;
  std::map<std::vector<std::string>, std::size_t> by_findings;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    for (const DesignReport& report : outcomes[k].design.reports) {
      const auto [place, is_new] = by_findings.emplace(report.findings, distinct.size());
      Shared& shared = is_new ? distinct.emplace_back(Shared{&report}) : distinct[place->second];
      if (shared.variants.empty() || shared.variants.back() != page.variants[k]) {
        shared.variants.push_back(page.variants[k]);
        if (outcomes[k].design.stability.grows()) shared.unstable_in.push_back("‘" + page.variants[k] + "’");
      }
      shared.copies += shared.variants.size() == 1 ? 1 : 0;
    }
  }
  std::stable_partition(distinct.begin(), distinct.end(), [](const Shared& shared) { return shared.report->unstable; });
  if (distinct.size() > most_designs) {
    page.designs_caption = fmt::format("The first {} of {} different designs; 'faultline design' reports on all.",
                                       most_designs, distinct.size());
    distinct.resize(most_designs);
  }
  for (const Shared& shared : distinct) {
    Design& design = page.designs.emplace_back(describe_design(*shared.report));
    if (!shared.report->unstable && !shared.unstable_in.empty())
      design.status = {"the scenario is unstable in " + join(shared.unstable_in), Tone::bad};
    if (shared.copies > 1) design.title += fmt::format(" and {} like it", shared.copies - 1);
    if (outcomes.size() > 1) design.subtitle += "; used in " + join(shared.variants);
  }
}

}  // namespace

void write_comparison_report(const std::vector<Outcome>& outcomes, const std::filesystem::path& path) {
  Page page = titled_page(outcomes.front().scenario);
  for (const Outcome& outcome : outcomes) page.variants.push_back(variant_name(outcome.scenario.variant));
  add_verdict(page, outcomes);
  add_troubles(page, outcomes);
  add_metrics(page, outcomes);
  add_checks(page, outcomes);
  add_waveforms(page, outcomes);
  add_designs(page, outcomes);
  write_page(page, path);
}

}  // namespace faultline::study
