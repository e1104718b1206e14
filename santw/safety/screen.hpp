#pragma once

#include <optional>
#include <string>

#include "santw/linear/loop.hpp"

namespace faultline::santw {

/// The worst pole of one loop with one pattern frozen.
struct PatternPole {
  Complex pole{-HUGE_VAL, 0};  ///< rad/s, in continuous time; +infinity if the algebraic loop is ill-posed
  size_t loop = 0;
  Pattern pattern;
};

/// The poles of a compensated loop over its saturation patterns. An unstable one shows that a design is unsafe;
/// stable ones do not prove that it is safe.
struct Screen {
  Complex compensator_pole{-HUGE_VAL, 0};  ///< the compensator's own worst
  PatternPole worst;
  /// A pattern with saturated inputs that has no fewer unstable poles without the compensator. `worst` leaves it out.
  std::optional<PatternPole> inherent;
  size_t patterns = 0;   ///< examined on the design model
  double tolerance = 0;  ///< rad/s; a real part within it counts as zero

  bool compensator_stable() const { return compensator_pole.real() <= tolerance; }
  bool patterns_stable() const { return worst.pole.real() <= tolerance; }
  bool passed() const { return compensator_stable() && patterns_stable(); }
};

/// A `quick` screen takes only saturated outputs on loops other than the design model. Of more than 64 patterns it
/// takes those with none, one or all channels saturated.
Screen screen(const ControlSystem& system, const StateSpace& compensator, bool quick = false);

/// The real part, in rad/s, within which a pole of this system counts as lying on the imaginary axis.
double axis_tolerance(const ControlSystem& system);

/// The plant's own poles if the pattern cuts an input off, since no compensator can then be sure to move them.
ComplexVector immovable_poles(const Loop& loop, const Pattern& pattern);

/// The other poles, in continuous time, of a compensated_loop() with that pattern frozen.
std::vector<Complex> frozen_poles(const StateSpace& compensated, const Loop& loop, const Pattern& pattern,
                                  double typical_omega);

}  // namespace faultline::santw
