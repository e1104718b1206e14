#include "study/sweep/critical.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "study/stability/explanation.hpp"

namespace faultline::study {
namespace {

constexpr int intervals = 16;
constexpr double precision = 2e-5;  // of the value

enum class Side { stable, unstable, unknown };

Side side_of(const Locus::Sample& sample) {
  const Stability& stability = sample.stability;
  if (stability.grows() || stability.first(PointModes::unsettled) != nullptr) return Side::unstable;
  return stability.points.empty() || stability.first(PointModes::unexamined) != nullptr ? Side::unknown : Side::stable;
}

std::vector<std::string> findings_of(const Locus& locus) {
  const auto text = [&](double value) { return quantity_text(value, locus.unit, 5); };
  std::vector<std::string> findings;
  findings.reserve(locus.crossings.size() + 1);
  for (const auto& [value, above, reason] : locus.crossings)
    findings.push_back(
        fmt::format("critical value: {} = {}; {} it {}", locus.path, text(value), above ? "above" : "below", reason));
  const auto count = [&](Side side) { return std::ranges::count(locus.samples, side, side_of); };
  const std::string span = fmt::format("of {} values from {} to {}", locus.samples.size(),
                                       text(locus.samples.front().value), text(locus.samples.back().value));
  if (count(Side::unknown) > 0)
    findings.push_back(fmt::format("{}: {} {} could not be examined", locus.path, count(Side::unknown), span));
  else if (findings.empty())
    findings.push_back(fmt::format("{} has no critical value: the scenario is {} at each {}", locus.path,
                                   count(Side::stable) > 0 ? "stable" : "unstable", span));
  return findings;
}

}  // namespace

Locus find_critical(const input::ScenarioFile& file, const input::Scenario& designed, const PathRange& range,
                    StabilityOptions options, const std::function<void(double)>& progress) {
  DesignCache cache;
  const bool redesigns = only_steers_design(range.written, designed);
  const auto sample = [&](double value) {
    Locus::Sample found{value};
    input::Mistakes().attempt([&] {
      input::Scenario scenario = file.resolve(designed.variant, {range.at(value)});
      if (!redesigns) take_design(scenario, designed);
      design(scenario, {.cache = &cache});
      found.stability = examine_stability(scenario, options);
    });
    return found;
  };
  Locus locus{range.written.key, range.unit};
  for (int k = 0; k <= intervals; ++k) {
    progress(0.5 * k / intervals);
    const double value = range.between(range.low, range.high, static_cast<double>(k) / intervals);
    if (k == 0 || value > locus.samples.back().value) locus.samples.push_back(sample(value));
  }
  for (std::size_t k = 1; k < locus.samples.size(); ++k) {
    progress(0.5 + 0.5 * static_cast<double>(k) / intervals);
    Locus::Sample stable = locus.samples[k - 1], unstable = locus.samples[k];
    const bool above = side_of(stable) == Side::stable;
    if (!above) std::swap(stable, unstable);
    if (side_of(stable) != Side::stable || side_of(unstable) != Side::unstable) continue;
    const double least = range.whole ? 1 : precision * std::max({std::abs(stable.value), std::abs(unstable.value)});
    while (std::abs(unstable.value - stable.value) > least) {
      Locus::Sample middle = sample(range.between(stable.value, unstable.value, 0.5));
      if (side_of(middle) == Side::unknown || middle.value == stable.value || middle.value == unstable.value) break;
      (side_of(middle) == Side::stable ? stable : unstable) = std::move(middle);
    }
    const auto mode = unstable.stability.grows() ? unstable.stability.rightmost() : std::nullopt;
    locus.crossings.push_back({stable.value, above,
                               mode
                                   ? fmt::format("{} grows {}{}", frequency_text(*mode), mode->point.cause,
                                                 mode->mode.shares.empty() ? "" : ", led by " + shares_text(mode->mode))
                                   : finding_text(*unstable.stability.first(PointModes::unsettled))});
  }
  locus.findings = findings_of(locus);
  return locus;
}

}  // namespace faultline::study
