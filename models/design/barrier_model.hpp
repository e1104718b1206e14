#pragma once

#include "models/converter/filter.hpp"
#include "models/converter/sensor_settings.hpp"
#include "santw/linear/linalg.hpp"

/// The mathematics of models/laws/barrier.h: its coefficients, and the loop that it closes while it acts.
/// Space vectors are in per unit and in the stationary frame, and time is in samples.
namespace faultline::models {

struct BarrierPlant {
  Filter filter;
  SensorSettings sensors;
  double period = 0;
  int delay = 0;
};

/// What is free in a barrier.
struct BarrierChoice {
  double bandwidth = 0;            ///< rad/s, of the poles that it gives the filter
  double lead = 0;                 ///< share of a surprise in the voltage that is taken to go on
  double kick = 0;                 ///< the same just after a step
  double unbalance_bandwidth = 0;  ///< rad/s, at which it learns the voltage's negative sequence
  double reserve = 0;              ///< pu of current by which the threshold falls in a deep dip
};

struct BarrierLaw {
  BarrierLaw(const BarrierPlant& plant, const BarrierChoice& choice);

  BarrierPlant plant;
  BarrierChoice choice;
  double unbalance_gain = 0;

  // One sample of the filter. Its states are i1, vc and i2, or the one inductor's current.
  santw::Matrix a;
  santw::Vector by_bridge, by_ramp;
  santw::ComplexVector by_voltage;  ///< which turns forwards

  // The bridge voltage that steers the grid-side current to zero.
  santw::Vector on_states, on_queue;
  Complex on_voltage, on_unbalance;
  double on_ramp = 0;

  /// How far from that voltage one must go, for a unit of current at the base frequency.
  double volt_per_current = 0;
};

/// The barrier on a real filter and grid while it acts, with the allowed current r as its input.
class BarrierLoop {
 public:
  BarrierLoop(const BarrierLaw& law, const Filter& filter, double grid_reactance);

  /// The rightmost pole in 1/s, once each is moved to the right by that share of its frequency.
  Complex worst_pole(double damping = 0) const;
  /// The sum of the sizes of the impulse response from r to the limited current: that current over the threshold is at
  /// most this. Infinite if the loop is unstable.
  double bound() const;
  /// The mean current that a unit step of each sequence of the grid's voltage causes over a cycle.
  double intrusion() const;

 private:
  santw::ComplexMatrix a_;
  santw::ComplexVector b_, by_grid_;
  santw::Index limited_ = 0;
  double period_, angle_;
};

}  // namespace faultline::models
