#include "output/comtrade/time_axis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace faultline::output::comtrade {
namespace {

/// Undoes the wrapping of a 32-bit counter and counts in seconds from the first stamp.
void to_seconds(std::vector<double>& stamps, double unit) {
  constexpr double turn = 4294967296.0;
  double offset = -stamps.front();
  double previous = stamps.front();
  for (double& stamp : stamps) {
    if (stamp < previous - turn / 2) offset += turn;
    if (!std::isnan(stamp)) previous = stamp;
    stamp = (stamp + offset) / (1 / unit);
  }
}

/// The step after each sample, at the rate of the sample's own segment.
std::vector<double> declared_steps(const std::vector<Segment>& segments, std::size_t samples) {
  std::vector<double> steps;
  for (const Segment& segment : segments)
    steps.resize(std::clamp(segment.last, steps.size(), samples), 1 / segment.rate);
  steps.resize(samples, 1 / segments.back().rate);
  return steps;
}

}  // namespace

std::vector<double> time_axis(const std::string& name, Configuration& record, std::vector<double> stamps) {
  const std::size_t samples = stamps.size();
  to_seconds(stamps, record.stamp_unit);
  if (std::ranges::any_of(record.segments, [](const Segment& segment) { return segment.rate == 0; })) {
    // A simulator writes two rows at an event, but stamps that mostly stand still give no time.
    std::size_t rising = 0;
    for (std::size_t k = 1; k < samples; ++k) rising += stamps[k] > stamps[k - 1];
    const bool may_repeat = 3 * rising >= samples;
    for (std::size_t k = 0; k < samples; ++k) {
      if (std::isfinite(stamps[k]) &&
          (k == 0 || stamps[k] > stamps[k - 1] || (may_repeat && stamps[k] == stamps[k - 1])))
        continue;
      throw InputError(fmt::format("'{}' declares no sample rate, and the time stamp of sample {} {}", name, k + 1,
                                   std::isnan(stamps[k]) ? "is missing" : "is not later than the one before"));
    }
    return stamps;
  }

  const std::vector<double> steps = declared_steps(record.segments, samples);
  const double rounding = 1.01 * record.stamp_unit;
  std::size_t agreeing = 0;
  for (std::size_t k = 1; k < samples; ++k) {
    const double step = stamps[k] - stamps[k - 1];
    agreeing += step > 0 && std::abs(step - steps[k - 1]) <= 0.1 * steps[k - 1] + rounding;
  }
  const bool stamps_hold = 5 * agreeing >= 4 * (samples - 1);

  std::vector<double> time(samples);
  std::size_t run_start = 0;  // multiplying from the start of a run of equal steps keeps rounding from adding up
  std::size_t gaps = 0;
  for (std::size_t k = 1; k < samples; ++k) {
    const double stamped = stamps[k] - stamps[k - 1];
    // One stamp that is wrong jumps forth and back; after a pause the stamps go on rising.
    const bool lasts = (k + 1 == samples || stamps[k + 1] > stamps[k]) && (k < 2 || stamps[k - 1] > stamps[k - 2]);
    const bool gap =
        stamps_hold && lasts && std::isfinite(stamped) && stamped > 1.5 * std::max(steps[k - 1], steps[k]) + rounding;
    time[k] = gap ? time[k - 1] + stamped : time[run_start] + static_cast<double>(k - run_start) * steps[k - 1];
    if (gap || steps[k] != steps[k - 1]) run_start = k;
    gaps += gap;
  }
  auto& warnings = record.description.warnings;
  if (gaps > 0)
    warnings.push_back({{}, fmt::format("'{}' pauses {} time(s); the time column keeps the gaps", name, gaps)});
  if (stamps.back() > 0 && std::abs(stamps.back() - time.back()) > 0.01 * time.back() + rounding) {
    warnings.push_back({{},
                        fmt::format("'{}' lasts {:.6g} s by its sample rates but {:.6g} s by its time stamps; the "
                                    "rates are used",
                                    name, time.back(), stamps.back())});
  }
  return time;
}

}  // namespace faultline::output::comtrade
