#pragma once

#include <array>
#include <vector>

#include "models/model.hpp"
#include "models/network/interpolant.hpp"

namespace faultline::models {

/// The record's angular frequency to about 10 %, from its swings; `expected` unless they clearly say otherwise.
double rough_omega(const Recording& record, double expected);

/// A record's fundamental over a sliding cycle, and what that tells.
class RecordSurvey final : public Rotation {
 public:
  RecordSurvey(const Interpolant& record, double rough_omega);

  /// Over its first cycles.
  double initial_omega() const { return omega_; }
  /// Whether its phases follow in the order a, c, b.
  bool reversed() const { return reversed_; }
  /// From the first dip, swell or phase jump to the end of the last that starts before `stop`. Empty if there is none.
  Interval disturbance(const Interpolant& record, double nominal_peak, double stop) const;

  double angle(double time) const override { return omega_ * time + drift_[window_around(time)]; }
  double omega(double time) const override { return omega_ + slip_[window_around(time)]; }

 private:
  using Phasors = std::array<Complex, 3>;

  void slide(const Interpolant& record, double until);
  Complex leading_sequence(std::size_t window) const;
  std::vector<double> slips() const;
  void follow_angle();
  std::size_t window_around(double time) const;
  double period() const;
  double hop() const;

  double omega_;
  bool reversed_ = false;
  std::vector<Phasors> windows_;  ///< of the phases, over the cycle from each hop on
  /// For each window, the angle and the rate that the positive sequence has gained on `omega_`.
  std::vector<double> drift_, slip_;
};

}  // namespace faultline::models
