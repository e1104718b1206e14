#pragma once

#include <functional>
#include <string>

#include "models/description.hpp"
#include "models/design/report.hpp"

/// Design and safety analysis of one component's gains. Mistakes are InputErrors that point at it.
/// The controller of a compensator must have its gains first, except for problem_key().
namespace faultline::models {

/// How one kind of gains is designed. A component's type points to its designer.
struct Designer {
  /// The keys that steer the design and nothing else.
  std::vector<Key> (*keys)();
  std::string (*fingerprint)(const Description&, const Component&);
  Gains (*design)(const Description&, const Component&, const std::function<void(double)>& progress);
  DesignReport (*assess)(const Description&, const Component&, const Gains&, Depth);
};

/// For a law whose regulator takes `gains`, and for a compensator.
extern const Designer nominal_designer, antiwindup_designer;

/// Bytes that are equal for components that pose the same problem, supplied gains included. Checks the keys.
std::string problem_key(const Description& description, const Component& component);

Gains design_gains(const Description& description, const Component& component,
                   const std::function<void(double)>& progress);

/// Of the component's `gains`. The report does not name the component, so equal problems can share it.
DesignReport assess_gains(const Description& description, const Component& component, Depth depth);

}  // namespace faultline::models
