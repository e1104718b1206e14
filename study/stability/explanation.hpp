#pragma once

#include <string>

#include "study/stability/stability.hpp"

/// Modes in words, for the terminal, warnings and reports alike.
namespace faultline::study {

/// "DC offset" and the like; empty for an ordinary mode.
std::string kind_text(const Mode& mode);

/// "line 37 %, pll 32 %, filter 22 %"
std::string shares_text(const Mode& mode);

/// "a mode of 66.2 Hz (16.2 and 116 Hz in the phases)"
std::string frequency_text(const PlacedMode& placed);

/// "a mode of 66.2 Hz (16.2 and 116 Hz in the phases) grows at 17.8 1/s at the start, led by ..."
std::string mode_text(const PlacedMode& placed);

/// Whether it is a swing of a PLL against a weak grid.
bool is_led_by_pll(const PlacedMode& placed, const models::Description& description);

/// What is likeliest to cure a growing mode.
std::string remedy_text(const PlacedMode& placed, const models::Description& description);

/// Why a point has no modes.
std::string finding_text(const ExaminedPoint& point);

/// "stable", "unstable", "no operating point" or "not examined", then the reason.
struct StabilityVerdict {
  std::string word;
  std::string reason;
  std::string remedy;  ///< if it is unstable

  bool is_bad() const { return word == "unstable" || word == "no operating point"; }
};
StabilityVerdict stability_verdict(const Stability& stability, const models::Description& description);

/// Starts every warning of a growing mode.
inline constexpr std::string_view unstable_warning = "the scenario is unstable";

/// One for a growing mode, and one for each point that does not settle.
std::vector<Diagnostic> stability_warnings(const Stability& stability, const input::Scenario& scenario);

}  // namespace faultline::study
