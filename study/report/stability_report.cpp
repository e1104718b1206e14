#include "study/report/stability_report.hpp"

#include <fmt/core.h>

#include "study/report/stability_charts.hpp"
#include "study/report/wording.hpp"
#include "study/stability/explanation.hpp"

namespace faultline::study {
namespace {

using namespace output::report;
using namespace wording;

constexpr std::size_t most_rows = 15;

Card card_of(const ExaminedPoint& point) {
  const Stability alone{{point}};
  const StabilityVerdict verdict = stability_verdict(alone, {});
  Card card{capitalised(point.cause),
            {"–"},
            {verdict.word, verdict.is_bad()           ? Tone::bad
                           : verdict.word == "stable" ? Tone::good
                                                      : Tone::warning}};
  if (point.finding == PointModes::tripped) card.outcome = {"a converter trips", Tone::warning};
  if (const auto rightmost = alone.rightmost()) {
    const Mode& mode = rightmost->mode;
    card.figure = {value_text(mode.rate, "") + " 1/s", Tone::plain,
                   mode.frequency < 0.005 ? "the rightmost mode, which is real"
                                          : fmt::format("the rightmost mode, at {:.4g} Hz", mode.frequency)};
  }
  return card;
}

Table table_of(const ExaminedPoint& point) {
  Table table{.title = "Modes " + point.cause};
  if (point.finding != PointModes::examined) return {table.title, sentence(finding_text(point))};
  table.caption =
      fmt::format("{}Those that decay faster than {:.4g} 1/s are not seen.",
                  point.modes.size() > most_rows
                      ? fmt::format("The rightmost {} of {}; modes.csv has all. ", most_rows, point.modes.size())
                      : "",
                  -point.floor);
  for (const std::string& note : point.notes) table.caption += " " + sentence(note);
  table.head = {"Who takes part", "Rate, 1/s", "Frequency, Hz", "In the phases, Hz", "Damping"};
  for (const Mode& mode : point.modes) {
    if (table.rows.size() == most_rows) break;
    const std::string phases = point.frequency == 0               ? "–"
                               : mode.kind == Mode::zero_sequence ? fmt::format("{:.1f}", mode.frequency)
                               : mode.frequency < 0.05
                                   ? fmt::format("{:.1f}", point.frequency)
                                   : fmt::format("{:.1f} and {:.1f}", std::abs(mode.frequency - point.frequency),
                                                 mode.frequency + point.frequency);
    table.rows.push_back({{mode.shares.empty() ? "not known" : shares_text(mode), Tone::plain, kind_text(mode)},
                          {fmt::format("{}{:.2f}", mode.rate < 0 ? "−" : "+", std::abs(mode.rate)),
                           mode.grows() ? Tone::bad : Tone::plain},
                          {fmt::format("{:.2f}", mode.frequency)},
                          {phases},
                          {fmt::format("{}{:.1f} %", mode.damping() < 0 ? "−" : "", std::abs(100 * mode.damping()))}});
  }
  return table;
}

}  // namespace

void write_stability_report(const StabilityStudy& study, const std::filesystem::path& path) {
  Page page = titled_page(
      study.scenario, "small-signal stability" +
                          (study.scenario.variant.empty() ? "" : " of the variant ‘" + study.scenario.variant + "’"));
  const StabilityVerdict verdict = stability_verdict(study.stability, study.scenario.description);
  const std::size_t points = study.stability.points.size();
  const bool all_stable = verdict.word == "stable" && study.stability.first(PointModes::tripped) == nullptr;
  page.verdict = {
      all_stable && points > 1 ? fmt::format("Stable at all {} operating points", points) : capitalised(verdict.word),
      verdict.is_bad()           ? Tone::bad
      : verdict.word == "stable" ? Tone::good
                                 : Tone::warning,
      sentence(verdict.reason) + (verdict.remedy.empty() ? "" : " Likely remedy: " + verdict.remedy + ".")};
  if (verdict.word == "stable" && study.scan && study.scan->unstable_poles.value_or(0) > 0)
    page.verdict = {"Unstable", Tone::bad, sentence(nyquist_text(*study.scan))};
  for (const ExaminedPoint& point : study.stability.points) {
    page.cards.push_back(card_of(point));
    page.tables.push_back(table_of(point));
  }
  if (study.stability.rightmost(true)) page.charts.push_back(mode_charts(study.stability));
  if (study.locus) page.charts.push_back(locus_charts(*study.locus));
  if (study.scan) page.charts.push_back(scan_charts(*study.scan));
  write_page(page, path);
}

}  // namespace faultline::study
