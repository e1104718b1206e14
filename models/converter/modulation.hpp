#pragma once

#include "models/assembly.hpp"
#include "models/converter/bridge.hpp"

namespace faultline::models {

/// Compares a held modulation with the carrier. The edges follow in closed form.
void add_sampled_pwm(const Bridge& bridge, double carrier, engine::System& system);

/// Compares a continuous controller's modulation with the carrier. The edges are found as roots.
void add_natural_pwm(const std::string& name, const Bridge& bridge, double carrier, engine::System& system);

/// m = Re(phasor exp(j omega t)) in phase a.
struct OpenLoop {
  Complex phasor;
  double omega = 0;

  Complex at(double time) const { return phasor * std::polar(1.0, omega * time); }
};

/// Makes an averaged bridge follow it continuously, and returns the leg voltages.
ThreePhase add_continuous_modulation(const std::string& name, const Bridge& bridge, const OpenLoop& modulation,
                                     engine::System& system, std::vector<engine::Drive>& drives);

}  // namespace faultline::models
