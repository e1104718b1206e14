#pragma once

#include <optional>

#include "models/description.hpp"

namespace faultline::models {

inline bool is_barrier(const Component& compensator) { return compensator.parameters.text("method") == "barrier"; }

/// The components of one controlled converter. It points into a description.
struct ConverterRecord {
  const Component& controller;
  const Component& bridge;
  const Component& filter;
  const Component* pll;          ///< null if the controller has none
  const Component* compensator;  ///< likewise
  const Component* link;         ///< null if the DC voltage is stiff
  Base base;                     ///< with the converter's rating as its power
  /// The current limit that is written on its compensator, even a disabled one, or else on its controller; in A.
  std::optional<double> limit;

  /// Of a built-in controller: 0 if it is continuous.
  double period() const;
  int delay() const { return period() == 0 ? 0 : controller.parameters.integer("delay"); }
  /// In pu, at a modulation of 1 and the nominal DC voltage.
  double leg_voltage() const { return bridge.parameters.number("vdc") / 2 / base.peak_voltage(); }
  bool remote_pll() const { return pll != nullptr && pll->parameters.text("bus") != filter.parameters.text("to"); }
  /// By its reactive power. Where a controller forms the grid, `v_ref` is its internal voltage instead.
  bool holds_voltage() const { return controller.parameters.has("v_ref") && !controller.parameters.has("droop"); }
  /// In pu, where its compensator starts to act. Throws InputError.
  double threshold() const;
  bool guarded() const { return compensator != nullptr && is_barrier(*compensator); }
  bool space_vector() const { return bridge.parameters.text("zero_sequence") == "space_vector"; }
};

/// Of a component that modulates a bridge. Throws InputError.
ConverterRecord converter_of(const Description& description, const Component& controller);

/// The scenario's base, with the bridge's rating as its power.
Base converter_base(const Description& description, const Component& bridge);

}  // namespace faultline::models
