#include "study/sweep/boundary.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>

#include "base/text.hpp"
#include "base/threads.hpp"
#include "output/csv.hpp"

namespace faultline::study {
namespace {

constexpr int intervals = 16;
constexpr double precision = 1e-3;  // of the value

Boundary search(const CaseRunner& runner, std::size_t index, const PathRange& range) {
  Boundary found{.fails = Boundary::above};
  const auto passes = [&](double value) {
    CaseRecord record = runner.run(index, false, {range.at(value)});
    if (record.status == CaseStatus::pass) return true;
    found.failure = std::move(record);
    return false;
  };
  double start = range.low, end = range.high;
  if (!passes(start)) {
    std::swap(start, end);
    found.fails = Boundary::below;
    if (!passes(start)) return {.fails = Boundary::always, .failure = found.failure};
  }
  // Passing need not be monotonic, so the first failure is sought before it is narrowed down.
  double good = start;
  std::optional<double> bad;
  for (int k = 1; k <= intervals && !bad; ++k) {
    const double value = range.between(start, end, static_cast<double>(k) / intervals);
    if (value == good || passes(value))
      good = value;
    else
      bad = value;
  }
  if (!bad) return {};
  const double least = range.whole ? 1 : precision * std::max(std::abs(*bad), precision * (range.high - range.low));
  while (std::abs(*bad - good) > least) {
    const double middle = range.between(good, *bad, 0.5);
    if (middle == good || middle == *bad) break;
    (passes(middle) ? good : *bad) = middle;
  }
  found.value = good;
  return found;
}

}  // namespace

std::string_view Boundary::word() const { return std::array{"above", "below", "never", "at both ends"}.at(fails); }

std::vector<Boundary> find_boundaries(const CaseRunner& runner, const PathRange& range,
                                      const std::function<void(std::size_t)>& progress) {
  const SweepPlan& plan = runner.plan();
  for (std::size_t index = 0; index < plan.variants().size(); ++index)
    if (runner.file().resolve(plan.variants()[index], plan.settings(index)).checks.empty())
      throw InputError(runner.variants()[index].where,
                       "--critical finds where the checks start to fail, and there are none: add "
                       "'checks: [{metric: pole_slips, max: 0}]' or the like");
  for (const Axis& axis : plan.axes())
    if (same_letters(axis.name, range.written.key) && axis.points.size() > 1)
      throw InputError(range.written.where,
                       fmt::format("'{0}' is also swept: take it out with --set sweep.{0}=null", axis.name));
  std::vector<Boundary> found(plan.size());
  std::size_t finished = 0;
  std::mutex mutex;
  for_each_index(found.size(), runner.options().threads, [&](std::size_t index) {
    found[index] = search(runner, index, range);
    const std::scoped_lock lock(mutex);
    progress(++finished);
  });
  return found;
}

std::string boundaries_csv(const SweepPlan& plan, const PathRange& range, const std::vector<Boundary>& boundaries) {
  std::string text = "case,variant";
  for (const Axis& axis : plan.axes()) text += ',' + output::csv_cell(axis.name);
  text += ",path,critical,unit,fails,status,message\n";
  for (std::size_t index = 0; index < boundaries.size(); ++index) {
    const Boundary& boundary = boundaries[index];
    text += fmt::format("{},{}", index + 1, output::csv_cell(plan.variants()[plan.variant_of(index)]));
    for (const std::string& label : plan.labels(index)) text += ',' + output::csv_cell(label);
    text += fmt::format(",{},{},{},{},{},{}\n", output::csv_cell(range.written.key),
                        boundary.value ? quantity_text(*boundary.value, "") : "", range.unit, boundary.word(),
                        status_name(boundary.failure.status), output::csv_cell(boundary.failure.message));
  }
  return text;
}

}  // namespace faultline::study
