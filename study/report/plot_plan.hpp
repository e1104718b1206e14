#pragma once

#include <string>
#include <vector>

#include "output/report/page.hpp"
#include "output/waveforms.hpp"
#include "study/run/run.hpp"

namespace faultline::study {

/// One variant's share of a plot. Those with the same group and title are drawn over each other.
struct PlannedPlot {
  std::string group;
  output::report::Plot plot;          ///< without traces
  std::vector<std::size_t> channels;  ///< of the variant's result
  bool largest = false;               ///< one trace, of the largest magnitude among the channels
};

/// The converters and linear plants that get plots: a few, those with the highest peaks. Sets `omitted`.
std::vector<std::string> choose_subjects(const std::vector<Outcome>& outcomes, std::size_t& omitted);

/// What to plot of one variant, among the channels that it recorded.
std::vector<PlannedPlot> plan_plots(const input::Scenario& scenario, const std::vector<std::string>& subjects,
                                    const std::vector<output::Channel>& channels);

}  // namespace faultline::study
