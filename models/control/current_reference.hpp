#pragma once

#include <algorithm>
#include <cmath>

#include "models/control/converter.hpp"
#include "models/three_phase.hpp"

namespace faultline::models {

/// Grid currents in pu, each in the frame of its own sequence.
struct CurrentReference {
  Complex positive, negative;
};

/// Power is turned into current at no less than this voltage.
inline constexpr double least_reference_voltage = 0.1;

/// The negative-sequence current leads its voltage by 95 degrees, the middle of what IEEE 2800 allows.
/// The frame turns backwards, so a lead is a negative angle in it.
inline constexpr Complex negative_lead{-0.08715574274765817, -0.9961946980917455};

/// Keeps |positive| + |negative|, which bounds every phase's peak, within the limit.
inline CurrentReference limit_reference(const ConverterSpec& spec, const CurrentReference& wanted) {
  const double limit = spec.current_limit;
  const double negative = spec.k_negative == 0 ? 0 : std::sqrt(squared(wanted.negative));
  const double total = std::sqrt(squared(wanted.positive)) + negative;
  if (total <= limit) return wanted;
  if (spec.priority == Priority::proportional)
    return {limit / total * wanted.positive, limit / total * wanted.negative};

  double active = wanted.positive.real();
  const double reactive = std::abs(wanted.positive.imag());
  double share = 0;  // that is kept of both reactive currents
  if (spec.priority == Priority::reactive) {
    share = std::min(1.0, limit / (reactive + negative));
    const double rest = limit - share * negative;
    // Once reactive current fills the limit nothing is left, and the root would only magnify rounding.
    active = share < 1 ? 0 : std::copysign(std::sqrt(std::max(0.0, rest * rest - reactive * reactive)), active);
  } else if (const double room = limit * limit - active * active; room > 0) {
    // The root of sqrt(active^2 + (share reactive)^2) + share negative = limit.
    share = room / (limit * negative + std::sqrt(negative * negative * active * active + reactive * reactive * room));
  } else {
    active = std::copysign(limit, active);
  }
  return {{active, share * wanted.positive.imag()}, share * wanted.negative};
}

/// `power` is P - jQ, `voltage` the filtered voltage, and the last two are the sequences of the PLL's voltage.
inline CurrentReference current_reference(const ConverterSpec& spec, Complex power, double voltage, Complex positive,
                                          Complex negative) {
  CurrentReference wanted{power / std::max(voltage, least_reference_voltage), 0};
  if (spec.supports_voltage()) {
    const double dip = 1 - std::sqrt(squared(positive));
    wanted.positive -= Complex(0, spec.k_positive * (dip - std::clamp(dip, -spec.deadband, spec.deadband)));
    wanted.negative = spec.k_negative * times(negative_lead, negative);
  }
  return limit_reference(spec, wanted);
}

}  // namespace faultline::models
