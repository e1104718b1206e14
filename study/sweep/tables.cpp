#include "study/sweep/tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "base/atomic_file.hpp"
#include "base/text.hpp"
#include "output/csv.hpp"
#include "study/stability/explanation.hpp"

namespace faultline::study {
namespace {

namespace fs = std::filesystem;
using output::csv_cell;

/// Metrics or margins in the order of their first appearance, since cases need not all have the same.
class Columns {
 public:
  explicit Columns(const std::vector<Metric>& metrics = {}) { include(metrics); }

  void include(const std::vector<Metric>& metrics) {
    for (const Metric& metric : metrics)
      if (places_.emplace(metric.name, list_.size()).second) list_.push_back(metric);
  }

  const std::vector<Metric>& list() const { return list_; }

  std::string header(const std::string& prefix) const {
    std::string text;
    for (const Metric& column : list_) text += "," + csv_cell(prefix + column.name);
    return text;
  }

  std::string cells(const std::vector<Metric>& metrics) const {
    std::vector<std::string> cells(list_.size() + 1);
    for (const Metric& metric : metrics)  // adding 0 turns -0 into 0
      if (!std::isnan(metric.value)) cells[places_.at(metric.name) + 1] = fmt::format("{:.9g}", metric.value + 0.0);
    return join(cells, ",");
  }

 private:
  std::vector<Metric> list_;
  std::unordered_map<std::string, std::size_t> places_;
};

std::string case_header(const SweepPlan& plan) {
  std::string text = "case,variant";
  for (const Axis& axis : plan.axes()) text += "," + csv_cell(axis.name);
  return text;
}

std::string case_cells(const SweepPlan& plan, std::size_t index) {
  std::string text = fmt::format("{},{}", index + 1, csv_cell(plan.variants()[plan.variant_of(index)]));
  for (const std::string& label : plan.labels(index)) text += "," + csv_cell(label);
  return text;
}

std::string xml_text(std::string_view text) {
  std::string escaped;
  for (const unsigned char c : text) {
    if (c == '&' || c == '<' || c == '>' || c == '"')
      escaped += fmt::format("&#{};", int{c});
    else
      escaped += c < ' ' ? ' ' : static_cast<char>(c);
  }
  return escaped;
}

std::string describe(const std::vector<Move>& moves) {
  std::vector<std::string> parts;
  for (const Move& move : moves) {
    parts.push_back(fmt::format("{} {} -> {}", move.what, move.before, move.after));
    if (move.change)
      parts.back() += fmt::format(" ({:+.3g}{}{})", *move.change, move.unit.empty() ? "" : " ", move.unit);
  }
  return join(parts, "; ");
}

/// `finding` is empty for a case that passes.
std::string test_case(const std::string& suite, const std::string& name, const std::string& finding, bool is_error) {
  const std::string start = fmt::format(R"(    <testcase classname="{}" name="{}")", xml_text(suite), xml_text(name));
  if (finding.empty()) return start + "/>\n";
  return fmt::format("{}><{} message=\"{}\"/></testcase>\n", start, is_error ? "error" : "failure", xml_text(finding));
}

struct Judged {
  CaseRecord record;
  std::vector<Move> moves;
  std::string finding;
  bool is_error = false;

  bool newly_fails() const {
    return record.status != CaseStatus::pass && std::ranges::count(moves, "status", &Move::what) > 0;
  }
};

/// Against a baseline, a case that fails as it did before is no news.
Judged judge(CaseRecord record, Baseline* baseline) {
  Judged judged{.record = std::move(record)};
  const CaseStatus status = judged.record.status;
  if (baseline != nullptr) judged.moves = baseline->compare(judged.record);
  judged.finding = describe(judged.moves);
  if (status != CaseStatus::pass && (baseline == nullptr || !judged.moves.empty()))
    judged.finding += (judged.finding.empty() ? "" : "; ") + judged.record.message;
  judged.is_error = !judged.finding.empty() && (status == CaseStatus::invalid || status == CaseStatus::error);
  return judged;
}

/// For the terminal. What is no mere change of a number comes first, then the largest changes.
std::vector<std::string> in_brief(const Judged& judged) {
  constexpr std::size_t most_moves = 3;
  std::vector<Move> moves = judged.moves;
  std::ranges::stable_sort(moves, {}, [](const Move& move) {
    return std::pair{move.change.has_value(), -move.share()};
  });
  std::vector<std::string> lines;
  for (std::size_t k = 0; k < std::min(moves.size(), most_moves); ++k) lines.push_back(describe({moves[k]}));
  if (moves.size() > most_moves) lines.push_back(fmt::format("and {} more, in moved.csv", moves.size() - most_moves));
  if (judged.record.status == CaseStatus::pass) return lines;
  const std::string& message = judged.record.message;
  for (std::size_t start = 0, end = 0; start < message.size(); start = end + 2) {
    end = std::min(message.find("; ", start), message.size());
    lines.push_back(message.substr(start, end - start));
  }
  return lines;
}

/// Earlier results are kept if they are the baseline that the new ones moved from, or if no new case could be run.
void preserve_earlier(const SweepOptions& options, const SweepSummary& summary, const OutputFolder& folder) {
  fs::path earlier = options.folder / "results.csv";
  std::error_code no_such_file;
  const bool moved =
      summary.flagged + summary.dropped.size() > 0 && fs::equivalent(options.baseline, earlier, no_such_file);
  if (!fs::exists(earlier, no_such_file)) earlier = folder.earlier("results.csv");
  if (moved || (summary.in_vain() && fs::is_regular_file(earlier, no_such_file)))
    write_file(options.folder / "results.previous.csv", read_bytes(earlier, fs::file_size(earlier)));
}

}  // namespace

std::size_t SweepSummary::count(CaseStatus status) const {
  std::size_t total = 0;
  for (const auto& variant : counts) total += variant.at(static_cast<std::size_t>(status));
  return total;
}

SweepSummary summarise(const SweepPlan& plan, Journal& journal, Baseline* baseline) {
  SweepSummary summary{.counts = decltype(summary.counts)(plan.variants().size())};
  Columns metrics;
  Columns margins;
  std::ptrdiff_t newly_failing = 0;
  for (std::size_t index = 0; index < plan.size(); ++index) {
    const Judged judged = judge(journal.read(index), baseline);
    metrics.include(judged.record.metrics);
    margins.include(judged.record.margins);
    ++summary.counts[plan.variant_of(index)].at(static_cast<std::size_t>(judged.record.status));
    summary.errors += judged.is_error ? 1 : 0;
    if (judged.record.message.find(unstable_warning) != std::string::npos && summary.unstable++ == 0)
      summary.first_unstable = index;
    if (judged.finding.empty()) continue;
    ++summary.flagged;
    auto& findings = summary.findings;
    const auto place = judged.newly_fails() ? std::min(newly_failing++, std::ssize(findings)) : std::ssize(findings);
    findings.insert(findings.begin() + place, {index, in_brief(judged)});
    if (findings.size() > SweepSummary::findings_kept) findings.pop_back();
  }
  summary.columns = metrics.list();
  summary.margins = margins.list();
  if (baseline != nullptr) summary.dropped = baseline->unseen();
  return summary;
}

void write_tables(const CaseRunner& runner, Journal& journal, Baseline* baseline, const SweepSummary& summary,
                  OutputFolder& folder) {
  const SweepPlan& plan = runner.plan();
  const fs::path& path = runner.options().folder;
  const Columns metrics(summary.columns);
  const Columns margins(summary.margins);
  AtomicFile results(path / "results.csv");
  AtomicFile junit(path / "junit.xml");
  AtomicFile moved(path / "moved.csv");
  const std::string suite = runner.file().path().stem().string();
  const std::string totals =
      fmt::format(R"(tests="{}" failures="{}" errors="{}")", plan.size() + summary.dropped.size(),
                  summary.flagged - summary.errors + summary.dropped.size(), summary.errors);
  results.write(case_header(plan) + ",status" + metrics.header("") + margins.header("margin.") + ",message\n");
  moved.write(case_header(plan) + ",what,baseline,now,change,unit\n");
  junit.write(
      fmt::format("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {0}>\n  <testsuite name=\"{1}\" {0}>\n",
                  totals, xml_text(suite)));
  for (std::size_t index = 0; index < plan.size(); ++index) {
    const auto [record, moves, finding, is_error] = judge(journal.read(index), baseline);
    const std::string cells = case_cells(plan, index);
    results.write(fmt::format("{},{}{}{},{}\n", cells, status_name(record.status), metrics.cells(record.metrics),
                              margins.cells(record.margins), csv_cell(record.message)));
    junit.write(test_case(suite, plan.describe(index), finding, is_error));
    for (const Move& move : moves)
      moved.write(fmt::format("{},{},{},{},{},{}\n", cells, csv_cell(move.what),
                              move.what == "status" ? csv_cell(move.before) : move.before, move.after,
                              move.change ? fmt::format("{:.6g}", *move.change) : "", csv_cell(move.unit)));
  }
  for (const std::string& description : summary.dropped)
    junit.write(test_case(suite, "baseline " + description, "the sweep no longer has this case", false));
  junit.write("  </testsuite>\n</testsuites>\n");
  preserve_earlier(runner.options(), summary, folder);
  const auto commit = [&](AtomicFile& file, const char* name) {
    folder.claim(name);
    file.commit();
  };
  if (baseline != nullptr) commit(moved, "moved.csv");
  commit(junit, "junit.xml");
  commit(results, "results.csv");
}

}  // namespace faultline::study
