#pragma once

#include "input/scenario_file.hpp"
#include "models/design/reshaping.hpp"

/// What tuning may move.
namespace faultline::study {

struct Knob {
  std::string component, key;
  std::string unit;
  double start = 0, low = 0, high = 0;
  double models::Reshaping::*shape = nullptr;  ///< if it is one of a compensator's gains, and no key

  std::string name() const { return component + (shape != nullptr && key != "cross" ? ".gains, " : ".") + key; }
  /// At a share of its range, which is geometric if it is positive. It has four digits, so that it can be written down.
  double at(double share) const;
  double share_of(double value) const;
};

/// From texts PATH or PATH=LOW..HIGH, or else the usual ones. `designed` has its gains. Throws InputError.
std::vector<Knob> find_knobs(const std::vector<std::string>& wanted, const input::ScenarioFile& file,
                             const input::Scenario& designed, std::vector<Diagnostic>& warnings);

}  // namespace faultline::study
