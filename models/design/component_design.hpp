#pragma once

#include <functional>
#include <string>

#include "models/description.hpp"
#include "models/design/report.hpp"

/// Design and safety analysis of one `hinf_power` or `antiwindup`. Mistakes are InputErrors that point at it.
/// The controller of an `antiwindup` must have its gains first, except for problem_key().
namespace faultline::models {

/// How far an assessment goes.
enum class Depth {
  poles,     ///< a screen of a few milliseconds
  thorough,  ///< also norms, certificates and curves
  patient,   ///< also a regional certificate for a large loop
};

/// Bytes that are equal for components that pose the same problem, supplied gains included. Checks the keys.
std::string problem_key(const Description& description, const Component& component);

Gains design_gains(const Description& description, const Component& component,
                   const std::function<void(double)>& progress);

/// Of the component's `gains`. The report does not name the component, so equal problems can share it.
DesignReport assess_gains(const Description& description, const Component& component, Depth depth);

}  // namespace faultline::models
