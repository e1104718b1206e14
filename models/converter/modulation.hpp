#pragma once

#include "models/assembly.hpp"
#include "models/converter/bridge.hpp"
#include "models/converter/dead_time.hpp"

namespace faultline::models {

using Resume = std::function<void(engine::Frame&)>;

/// Compares a held modulation with the carrier. The edges follow in closed form.
/// Without `gates` there is no dead time.
void add_sampled_pwm(const Bridge& bridge, double carrier, const std::optional<Gates>& gates, engine::System& system);

/// Compares a continuous controller's modulation with the carrier. The edges are found as roots.
/// Returns what sets the drive again, when the bridge has been blocked.
Resume add_natural_pwm(const std::string& name, const Bridge& bridge, double carrier, const std::optional<Gates>& gates,
                       engine::System& system);

/// m = Re(phasor exp(j omega t)) in phase a.
struct OpenLoop {
  Complex phasor;
  double omega = 0;

  Complex at(double time) const { return phasor * std::polar(1.0, omega * time); }
};

/// Makes an averaged bridge follow it continuously, with rotating drives that it adds to `waves`.
Resume add_continuous_modulation(const std::string& name, const Bridge& bridge, const OpenLoop& modulation,
                                 engine::System& system, std::vector<engine::Link::Tap>& waves);

}  // namespace faultline::models
