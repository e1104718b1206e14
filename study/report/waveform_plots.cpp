#include "study/report/waveform_plots.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "base/text.hpp"
#include "output/result_file.hpp"
#include "study/report/plot_plan.hpp"

namespace faultline::study {
namespace {

using namespace output::report;

constexpr std::size_t most_points_per_trace = 5000;
constexpr std::size_t most_variants_plotted = 21;  // as many as colours and dashes tell apart
constexpr std::size_t most_intervals = 50;

/// A fault lasts until its last pole opens, which only the run can tell.
void add_intervals(const input::Scenario& scenario, const std::vector<output::TimedEvent>& events,
                   std::vector<Interval>& intervals) {
  for (const auto& [name, component] : scenario.description.components) {
    if (!component.is(models::Role::disturbance)) continue;
    const double start = component.parameters.number("start");
    Interval interval{start, start + component.parameters.number_or("duration", HUGE_VAL), component.type};
    for (const output::TimedEvent& event : events) {
      if (event.component == name) interval.to = std::max(interval.to, event.time);
    }
    interval.to = std::min(interval.to, scenario.simulation.stop);
    if (interval.from < interval.to) intervals.push_back(interval);
  }
}

std::vector<Interval> merged(std::vector<Interval> intervals) {
  std::ranges::sort(intervals, {}, &Interval::from);
  std::vector<Interval> result;
  for (const Interval& interval : intervals) {
    if (!result.empty() && interval.from <= result.back().to) {
      result.back().to = std::max(result.back().to, interval.to);
    } else if (result.size() < most_intervals) {
      result.push_back(interval);
    }
  }
  return result;
}

Plot& plot_for(Page& page, const PlannedPlot& planned) {
  auto group = std::ranges::find(page.groups, planned.group, &PlotGroup::title);
  if (group == page.groups.end()) group = page.groups.insert(group, {planned.group});
  auto& plots = group->plots;
  const auto known = std::ranges::find(plots, planned.plot.title, &Plot::title);
  if (known == plots.end()) return plots.emplace_back(planned.plot);
  for (const Level& limit : planned.plot.limits) {
    if (std::ranges::count(known->limits, limit.value, &Level::value) == 0) known->limits.push_back(limit);
  }
  if (known->per_unit != planned.plot.per_unit) known->per_unit = 0;  // variants of different ratings share only SI
  return *known;
}

/// The plots of one variant, and only the signals that they need: a wind farm's result holds thousands.
struct Reading {
  output::Waveforms result;
  std::vector<PlannedPlot> plan;

  Reading(const Outcome& outcome, const std::vector<std::string>& subjects) {
    const std::vector<output::Channel> all = output::read_result(outcome.file).channels;
    plan = plan_plots(outcome.scenario, subjects, all);
    std::set<std::string> needed;
    for (const PlannedPlot& planned : plan) {
      const output::Channel& channel = all[planned.channels.front()];
      needed.insert(channel.name.substr(0, channel.name.find('.', channel.circuit.size() + 1)));
    }
    result = output::read_result(outcome.file, [&](const std::string& signal) { return needed.contains(signal); });
    for (PlannedPlot& planned : plan) {
      for (std::size_t& index : planned.channels) {
        index = std::ranges::find(result.channels, all[index].name, &output::Channel::name) - result.channels.begin();
      }
    }
  }

  std::size_t traces() const {
    std::size_t count = 0;
    for (const PlannedPlot& planned : plan) count += planned.largest ? 1 : planned.channels.size();
    return count;
  }

  void add_traces(Page& page, std::size_t variant, const Buckets& buckets) const {
    std::vector<Decimator> decimators(traces());
    result.each_row([&](const double* row) {
      const std::size_t bucket = buckets.index(row[0]);
      auto decimator = decimators.begin();
      for (const PlannedPlot& planned : plan) {
        double largest = 0;
        for (const std::size_t channel : planned.channels) {
          largest = std::max(largest, std::abs(row[channel + 1]));
          if (!planned.largest) (decimator++)->add(bucket, row[0], row[channel + 1]);
        }
        if (planned.largest) (decimator++)->add(bucket, row[0], largest);
      }
    });
    auto decimator = decimators.begin();
    for (const PlannedPlot& planned : plan) {
      Plot& plot = plot_for(page, planned);
      for (std::size_t k = 0; k < (planned.largest ? 1 : planned.channels.size()); ++k) {
        plot.traces.push_back({variant, planned.largest ? "" : lower(result.channels[planned.channels[k]].phase),
                               (decimator++)->finish()});
      }
    }
  }
};

}  // namespace

void add_waveforms(Page& page, const std::vector<Outcome>& outcomes) {
  std::size_t omitted = 0;
  const std::vector<std::string> subjects = choose_subjects(outcomes, omitted);
  std::map<std::size_t, Reading> readings;
  std::size_t traces = 0;
  double stop = 0;
  double output_step = HUGE_VAL;
  for (std::size_t k = 0; k < std::min(outcomes.size(), most_variants_plotted); ++k) {
    if (outcomes[k].file.empty()) continue;
    const Reading& reading = readings.try_emplace(k, outcomes[k], subjects).first->second;
    add_intervals(outcomes[k].scenario, reading.result.events, page.shaded);
    traces += reading.traces();
    stop = std::max(stop, outcomes[k].scenario.simulation.stop);
    output_step = std::min(output_step, outcomes[k].scenario.simulation.output_step);
  }
  page.shaded = merged(std::move(page.shaded));
  if (traces == 0) {
    page.plots_caption = readings.empty() ? "No run finished." : "The scenario's 'record' keeps no signal.";
    return;
  }

  const Interval first = page.shaded.empty() ? Interval{} : page.shaded.front();
  const double length = first.to - first.from;
  const Buckets buckets(stop, first.from - length / 4, first.to + length,
                        std::min(most_points_per_trace, point_budget / traces));
  for (const auto& [variant, reading] : readings) reading.add_traces(page, variant, buckets);
  for (PlotGroup& group : page.groups) {
    // Narrow plots stand in pairs.
    for (auto plot = group.plots.begin(); plot != group.plots.end(); ++plot) {
      if (plot->wide) continue;
      if (plot + 1 == group.plots.end() || plot[1].wide) {
        plot->wide = true;
      } else {
        ++plot;
      }
    }
  }

  page.plots_caption = "Drag to zoom, shift-drag to pan, double-click for the whole run.";
  if (buckets.widest() > 2 * output_step) {
    page.plots_caption += fmt::format(" Each stretch of up to {:.2g} ms is drawn by its lowest and highest sample.",
                                      buckets.widest() * 1e3);
  }
  if (omitted > 0)
    page.plots_caption += fmt::format(" The other {} converters or plants are in the result files only.", omitted);
  if (outcomes.size() > most_variants_plotted)
    page.plots_caption += fmt::format(" Only the first {} variants are plotted.", most_variants_plotted);
}

}  // namespace faultline::study
